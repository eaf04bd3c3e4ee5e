package eval

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/solvers/roots"
	"github.com/mdl-lang/mdl/stdlib/table"
)

// A pointList is what "solve all" leaves.
type pointList struct {
	*instance
	list     []roots.Point
	proofs   []proof // by point; nil if none has been tried
	complete bool
	over     []int              // the parameters of branches, whose boxes matter more than a point in each
	cloud    func() [][]float64 // of the manifold method; may be nil
	sampled  bool               // they are drawn from a region
	drawn    []int              // the variables that were drawn, and not solved for
	proved   bool               // the point that is loaded
}

// keepPoints makes these the points, and loads the first.
func (s *Session) keepPoints(in *instance, points []roots.Point) {
	if s.points = (pointList{instance: in, list: points}); len(points) > 0 {
		s.usePoint(s.at, 0)
	}
}

func (s *Session) usePoint(pos ast.Pos, k int) {
	in, x := s.points.instance, s.points.list[k].X
	for _, sp := range in.vars.spans {
		if s.domain(&sp.entity) != in.domains[sp.component] {
			fail(pos, "the indexing set of %s has changed since the points were found", sp.name)
		}
	}
	s.load(in, x)
	if s.points.proved = false; s.points.proofs != nil && s.points.proofs[k].box != nil {
		s.points.proved = s.points.proofs[k].reason == ""
		s.storeBox(in.vars, s.points.proofs[k].box)
		return
	}
	s.storeAll(in.vars, "lo", x)
	s.storeAll(in.vars, "hi", x)
}

func pointCommands() []command {
	return []command{
		{verb: "use point", usage: "use point k;", help: "Loads the k-th of the _npoints points into the variables. If _proved is then 1, the box in .lo and .hi holds exactly one solution.",
			compile: (*compiler).usePointCommand},
		{verb: "write points", usage: "write points file;", help: "Writes the points as a CSV or xlsx table: a row for each, and a column for each variable. " +
			"After over, or with undecided boxes, further columns hold .lo, .hi and _proved.",
			compile: (*compiler).writePointsCommand},
	}
}

func (c *compiler) usePointCommand(cmd *ast.Command) action {
	needArgs(cmd, 1, 1)
	s, number := c.Session, c.number(cmd.Args[0])
	return func(f frame) {
		k, n := number.num(f), len(s.points.list)
		if k < 1 || k > float64(n) || k != math.Floor(k) {
			failWithHint(number.pos, "_npoints is "+strconv.Itoa(n), "there is no point %s", exact(k))
		}
		s.usePoint(cmd.Pos, int(k)-1)
	}
}

// printPoints prints the points side by side, or one below the other if there are many.
func (s *Session) printPoints(in *instance, points []roots.Point) {
	const mostAcross, mostDown, someDown = 6, 40, 12
	sideBySide, most := len(points) <= mostAcross, mostAcross
	if sideBySide && len(in.Vars) <= mostDown {
		most = mostDown
	} else if sideBySide {
		most = someDown
	}
	vars, shown, format := telling(in, points, most), points[:min(len(points), mostDown)], s.cellFormat()
	var names, numbers []string
	for _, j := range vars {
		names = append(names, in.VarName(j))
	}
	for k := range shown {
		numbers = append(numbers, "point "+strconv.Itoa(k+1))
	}
	g, cell := grid{labels: names}, func(row, column int) float64 { return shown[column].X[vars[row]] }
	headings := numbers
	if !sideBySide {
		g.labels, headings, cell = numbers, names, func(row, column int) float64 { return shown[row].X[vars[column]] }
	}
	for column, heading := range headings {
		cells := make([]string, len(g.labels))
		for row := range cells {
			cells[row] = format(numberAtom(cell(row, column)))
		}
		g.add(heading, cells)
	}
	s.printGrid(g, "", "")
	worst := slices.MaxFunc(points, func(a, b roots.Point) int { return cmp.Compare(a.Residual, b.Residual) })
	var notes []string
	if worst.Hits > 0 { // a local method has found them
		notes = append(notes, fmt.Sprintf("The largest residual is %.1g.", worst.Residual))
	}
	if len(vars) < len(in.Vars) {
		notes = append(notes, fmt.Sprintf("Shown: %d of the %d variables.", len(vars), len(in.Vars)))
	}
	if len(shown) < len(points) {
		notes = append(notes, fmt.Sprintf("Shown: the first %d points.", len(shown)))
	}
	if notes != nil {
		s.printf("\n%s", strings.Join(notes, " "))
	}
	s.printf("\nTo load a point: use point 1;   To save them all: write points \"points.csv\";\n")
}

// telling picks at most so many variables: from each stretch of them, the one that tells the points apart best.
func telling(in *instance, points []roots.Point, most int) (vars []int) {
	separation := func(j int) float64 {
		values := make([]float64, len(points))
		for k, p := range points {
			values[k] = p.X[j]
		}
		slices.Sort(values)
		total := 0.0
		for k := 1; k < len(values); k++ {
			total += math.Sqrt(values[k] - values[k-1]) // greatest for even gaps
		}
		if width := in.Vars[j].Upper - in.Vars[j].Lower; width > 0 {
			return total / math.Sqrt(width)
		}
		return 0
	}
	n := len(in.Vars)
	most = min(most, n)
	for stretch := range most {
		best := stretch * n / most
		for j := best + 1; j < (stretch+1)*n/most; j++ {
			if separation(j) > separation(best) {
				best = j
			}
		}
		vars = append(vars, best)
	}
	return vars
}

func (c *compiler) writePointsCommand(cmd *ast.Command) action {
	needArgs(cmd, 1, 1)
	s, name, pos := c.Session, c.fileName(cmd.Args[0]), cmd.Args[0].Start()
	return func(f frame) {
		if s.points.instance == nil {
			failWithHint(cmd.Pos, "solve all; finds them", "there are no points to write")
		}
		t := &table.Table{}
		for j := range s.points.Vars {
			t.Header = append(t.Header, s.points.VarName(j))
		}
		boxes := s.points.over != nil || slices.ContainsFunc(s.points.proofs, func(p proof) bool { return p.box != nil && p.reason != "" })
		if boxes {
			for j := range s.points.Vars {
				t.Header = append(t.Header, s.points.VarName(j)+".lo", s.points.VarName(j)+".hi")
			}
			t.Header = append(t.Header, "_proved")
		}
		for k, p := range s.points.list {
			values := slices.Clip(p.X)
			if boxes {
				for _, side := range s.points.proofs[k].box {
					values = append(values, side.Lo, side.Hi)
				}
				values = append(values, truth(s.points.proofs[k].reason == ""))
			}
			var row table.Row
			for _, v := range values {
				row.Cells = append(row.Cells, s.tableCell(numberAtom(v)))
			}
			t.Rows = append(t.Rows, row)
		}
		s.saveTable(tableFile{pos: pos, name: name(f), workbook: extension(name(f)) == ".xlsx"}, t)
	}
}
