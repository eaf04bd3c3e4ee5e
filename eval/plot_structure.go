package eval

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/internal/figure"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/tearing"
)

// This file draws patterns, graphs and trees.

func (s *Session) sparsityFigure(r *request) figure.Figure {
	in := s.instantiate(Collected, 0)
	if len(in.Constraints) == 0 {
		fail(r.pos, "the problem has no constraints to draw")
	}
	f := single("", sparsityPanel(in.Problem, indices(len(in.Constraints)), indices(len(in.Vars))))
	form, err := tearing.Solve(r.ctx, in.Problem, tearing.Options{})
	if err != nil || form.Parts == nil {
		return f
	}
	var rows, columns []int
	for _, part := range form.Parts {
		for _, b := range append(slices.Clip(part.Blocks), part.Border) {
			rows, columns = append(rows, b.Equations...), append(columns, b.Vars...)
		}
	}
	f.Panels, f.Columns = append(f.Panels, sparsityPanel(in.Problem, rows, columns)), 2
	f.Panels[0].Title, f.Panels[1].Title = "as written", fmt.Sprintf("torn, with a border of %d", form.Border)
	return f
}

// sparsityPanel draws a large pattern in coarser cells.
func sparsityPanel(p *factor.Problem, rows, columns []int) figure.Panel {
	const finest = 250
	place := make([]int, len(p.Vars))
	for k, j := range columns {
		place[j] = k + 1
	}
	wide, high := float64((len(columns)+finest-1)/finest), float64((len(rows)+finest-1)/finest)
	layers := []figure.Layer{layer(figure.Areas, figure.Blue, "linear"), layer(figure.Areas, figure.Red, "nonlinear")}
	seen := map[[3]float64]bool{}
	mark := func(kind, row int, j int32) {
		x, y := math.Floor(float64(place[j]-1)/wide)*wide+0.5, math.Floor(float64(row)/high)*high+0.5
		if key := [3]float64{float64(kind), x, y}; place[j] > 0 && !seen[key] {
			seen[key], layers[kind].Paths = true, append(layers[kind].Paths, figure.Rectangle(x+wide/10, x+0.9*wide, y+high/10, y+0.9*high))
		}
	}
	for k, i := range rows {
		for _, term := range p.Constraints[i].Terms {
			mark(0, k, term.Var)
		}
		if expr := p.Constraints[i].Expr; expr != factor.Zero {
			for _, j := range p.Graph.Variables(expr) {
				mark(1, k, j)
			}
		}
	}
	return figure.Panel{Layers: layers, X: figure.Axis{Label: "variable", Max: float64(len(columns) + 1)},
		Y: figure.Axis{Label: "constraint", Max: float64(len(rows) + 1), Reversed: true}}
}

func (c *compiler) plotGraphCommand(cmd *ast.Command) action {
	needArgs(cmd, 1, anyNumber)
	c.written = true
	functions := c.functions(cmd.Args)
	c.written = false
	return c.plotting(cmd, func(r *request, f frame) figure.Figure { return c.graphFigure(r, functions(f)) })
}

// graphFigure puts each node one level below its lowest user, and as near to its users as the others on that level allow.
func (s *Session) graphFigure(r *request, functions []labelled) figure.Figure {
	const mostNodes = 80
	g, roots := factor.NewGraph(), []factor.Node(nil)
	for _, f := range functions {
		roots = append(roots, f.node)
	}
	roots = g.Import(s.graph, roots, nil)
	if g.Len() > mostNodes {
		fail(r.pos, "the graph has %d nodes, and up to %d can be drawn", g.Len(), mostNodes)
	}
	// A constant is drawn once for each use, which spares many crossings.
	type vertex struct {
		node  factor.Node
		level int
		x     float64
		users []*vertex
	}
	shared, all := map[factor.Node]*vertex{}, []*vertex(nil)
	var visit func(n factor.Node) *vertex
	visit = func(n factor.Node) *vertex {
		if v := shared[n]; v != nil && g.Op(n) != factor.Const {
			return v
		}
		v := &vertex{node: n}
		for _, arg := range g.Args(n) {
			child := visit(arg)
			child.users = append(child.users, v)
		}
		shared[n], all = v, append(all, v)
		return v
	}
	for _, root := range roots {
		visit(root)
	}
	levels := map[int][]*vertex{}
	for _, v := range slices.Backward(all) {
		for _, user := range v.users {
			v.level = max(v.level, user.level+1)
		}
		levels[v.level] = slices.Insert(levels[v.level], 0, v)
	}
	pull := func(v *vertex) (x float64) {
		for _, user := range v.users {
			x += user.x / float64(len(v.users))
		}
		return x
	}
	labels, edges := figure.Layer{Kind: figure.Labels, Colour: figure.Black, Paths: make([][]figure.Point, 1)}, layer(figure.Guides, figure.Blue, "")
	point := func(v *vertex) figure.Point { return figure.Point{X: v.x, Y: -float64(v.level)} }
	for depth := range len(levels) {
		slices.SortStableFunc(levels[depth], func(a, b *vertex) int { return cmp.Compare(pull(a), pull(b)) })
		for k, v := range levels[depth] {
			v.x = (float64(k) + 0.5 + 0.12*float64((depth+1)%3-1)) / float64(len(levels[depth])) // so that a long edge misses the nodes between
			text := s.nodeLabel(g, v.node)
			if k := slices.Index(roots, v.node); k >= 0 && functions[k].of.component != nil && g.Op(v.node) != factor.Var {
				text = functions[k].name + ": " + text
			}
			labels.Paths[0], labels.Texts = append(labels.Paths[0], point(v)), append(labels.Texts, text)
			for _, user := range v.users {
				edges.Paths = append(edges.Paths, []figure.Point{point(user), point(v)})
			}
		}
	}
	return single("", figure.Panel{Bare: true, X: figure.Axis{Max: 1}, Layers: []figure.Layer{edges, labels}})
}

func (s *Session) nodeLabel(g *factor.Graph, n factor.Node) string {
	switch op := g.Op(n); op {
	case factor.Const:
		value, _ := g.Constant(n)
		return s.figure(value)
	case factor.Var:
		return s.nameOfID(g.Index(n))
	case factor.Call:
		callee, _, _ := g.Callee(n)
		return callee.Name()
	default:
		return cmp.Or(map[factor.Op]string{factor.Sum: "+", factor.Neg: "-", factor.Mul: "*", factor.Div: "/", factor.Pow: "^"}[op], op.String())
	}
}

func (s *Session) treeFigure(r *request) figure.Figure {
	in := s.instantiate(Collected, 1)
	p := s.linearized(r.ctx, r.pos, in)
	if p == nil || integerVariables(p) == nil {
		fail(r.pos, "the tree can be drawn for a linear problem with integer variables")
	}
	nodes, finished := textbookTree(r, p)
	if nodes == nil {
		fail(r.pos, "the tree can be drawn for up to %d variables and constraints, and the problem has %s", mostTreeSize, describeSize(p))
	}
	children := map[int][]solvers.Node{}
	for _, node := range nodes {
		children[node.Parent] = append(children[node.Parent], node)
	}
	edges, labels := layer(figure.Guides, figure.Black, ""), figure.Layer{Kind: figure.Labels, Colour: figure.Black, Paths: make([][]figure.Point, 1)}
	fates := []figure.Layer{solvers.Branched: layer(figure.Marks, figure.Blue, "fractional"), solvers.Integral: layer(figure.Marks, figure.Green, "integer solution"),
		solvers.Empty: layer(figure.Marks, figure.Purple, "infeasible"), solvers.Bounded: layer(figure.Marks, figure.Grey, "pruned by its bound"),
		solvers.Undecided: layer(figure.Marks, figure.Red, "undecided")}
	note := func(at figure.Point, text string) {
		if len(nodes) <= 25 {
			labels.Paths[0], labels.Texts = append(labels.Paths[0], at), append(labels.Texts, text)
		}
	}
	leaves := 0.0
	var draw func(node solvers.Node) figure.Point
	draw = func(node solvers.Node) figure.Point {
		at, own, below := figure.Point{X: leaves, Y: -float64(node.Depth)}, children[node.ID], []figure.Point(nil)
		slices.SortFunc(own, func(a, b solvers.Node) int { return cmp.Compare(a.Value, b.Value) })
		for _, child := range own {
			below = append(below, draw(child))
		}
		if below == nil {
			leaves++
		} else {
			at.X = (below[0].X + below[len(below)-1].X) / 2
		}
		for k, end := range below {
			edges.Paths = append(edges.Paths, []figure.Point{at, end})
			note(figure.Point{X: 0.35*at.X + 0.65*end.X, Y: at.Y - 0.62}, branchText(p, own[k]))
		}
		if node.Fate != solvers.Empty {
			note(figure.Point{X: at.X, Y: at.Y - 0.27}, s.figure(node.Bound))
		}
		fates[node.Fate].Paths = append(fates[node.Fate].Paths, []figure.Point{at})
		return at
	}
	draw(nodes[0])
	title := "Branch and bound"
	if !finished {
		title += ", the first " + count(len(nodes), "node")
	}
	return single(title, figure.Panel{Bare: true, X: figure.Axis{Min: -0.6, Max: leaves - 0.4}, Layers: slices.Concat([]figure.Layer{edges, labels}, fates)})
}
