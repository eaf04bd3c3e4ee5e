package eval

import (
	"math"
	"slices"
	"strconv"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/internal/figure"
	"github.com/mdl-lang/mdl/solvers/tableau"
)

// This file draws problems and functions in two variables.

// A field is a function on a grid.
type field struct {
	xs, ys []float64
	values [][]float64
}

func (s *Session) newField(x, y figure.Axis, n int, at func(x []float64) float64) field {
	f, point := field{xs: spaced(x.Min, x.Max, n), ys: spaced(y.Min, y.Max, n)}, make([]float64, 2)
	for _, point[1] = range f.ys {
		row := make([]float64, n)
		for j := range row {
			point[0] = f.xs[j]
			row[j] = at(point)
		}
		s.stopIfDone()
		f.values = append(f.values, row)
	}
	return f
}

func (f field) contour(level float64) [][]figure.Point {
	return figure.Contours(f.xs, f.ys, f.values, level)
}

// contours returns lines at round levels that part the plane about evenly, and their labels.
func (f field) contours(name string) []figure.Layer {
	values := slices.DeleteFunc(slices.Concat(f.values...), func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
	slices.Sort(values)
	lines, labels := layer(figure.Guides, figure.Grey, name), figure.Layer{Kind: figure.Labels, Colour: figure.Grey, Paths: make([][]figure.Point, 1)}
	shares := []float64{0.01, 0.05, 0.15, 0.3, 0.45, 0.6, 0.75, 0.9}
	for k := 0; k < len(shares) && len(values) > 0; k++ {
		at := func(share float64) float64 { return values[int(share*float64(len(values)))] }
		unit := math.Pow(10, math.Floor(math.Log10((at(shares[k]+0.04)-at(shares[k]))/0.7)))
		level := math.Round(at(shares[k])/unit) * unit
		text, paths := strconv.FormatFloat(level+0, 'g', 6, 64), f.contour(level)
		if len(paths) == 0 || slices.Contains(labels.Texts, text) {
			continue
		}
		longest := slices.MaxFunc(paths, func(a, b []figure.Point) int { return len(a) - len(b) })
		lines.Paths = append(lines.Paths, paths...)
		labels.Paths[0], labels.Texts = append(labels.Paths[0], longest[len(longest)*2/3]), append(labels.Texts, text)
	}
	return []figure.Layer{lines, labels}
}

func (s *Session) regionFigure(r *request) figure.Figure {
	if s.points.sampled && s.picture != nil {
		return s.pointsFigure(r)
	}
	in := s.instantiate(Collected, 1)
	if len(in.Vars) != 2 {
		failWithHint(r.pos, "fix the others, or draw points from the region: sample 1000; plot;", "the region can be drawn for two variables, and the problem has %d", len(in.Vars))
	}
	return s.planeFigure(r, in)
}

func (s *Session) planeFigure(r *request, in *instance) figure.Figure {
	const grid, mostNamed = 161, 6
	here, path := figure.Point{X: in.Vars[0].Start, Y: in.Vars[1].Start}, []figure.Point(nil)
	if in.IsLinear() && in.Objectives != nil && len(in.Constraints) <= 4*mostTableauSize {
		result, err := tableau.Solve(r.ctx, in.Problem, tableau.Options{})
		must(r.pos, err)
		for _, step := range result.Steps {
			path = append(path, figure.Point{X: step.X[0], Y: step.X[1]})
		}
	}
	p := figure.Panel{}
	p.X, p.Y = window(in.Problem, append(slices.Clip(path), here))
	p.Layers = append(p.Layers, s.feasibleArea(in.Problem, p.X, p.Y))
	if in.Objectives != nil {
		p.Layers = append(p.Layers, s.newField(p.X, p.Y, grid, func(x []float64) float64 { return objectiveAt(in.Problem, x) }).contours(in.ObjectiveName(0))...)
	}
	for i, c := range in.Constraints[:min(len(in.Constraints), mostNamed)] {
		body := s.newField(p.X, p.Y, grid, func(x []float64) float64 { return rowAt(in.Problem, c.Row, x) })
		kind := figure.Dashes
		if c.IsEquation() {
			kind, c.Upper = figure.Lines, math.NaN()
		}
		colours := [mostNamed]figure.Colour{figure.Blue, figure.Orange, figure.Green, figure.Purple, figure.Sky, figure.Grey}
		p.Layers = append(p.Layers, layer(kind, colours[i], in.ConstraintName(i), append(body.contour(c.Lower), body.contour(c.Upper)...)...))
	}
	if path = slices.Compact(path); len(path) > 1 {
		p.Layers = append(p.Layers, layer(figure.Lines, figure.Black, "simplex path", path))
	}
	if in.Vars[0].Integer && in.Vars[1].Integer {
		p.Layers = append(p.Layers, layer(figure.Dots, figure.Black, "integer points", lattice(in.Problem, p.X, p.Y)))
	}
	name := "current point"
	if s.solves > 0 && s.solveResult() == "solved" && violation(in.Problem, []float64{here.X, here.Y}) <= 1e-5 {
		name = "solution"
	}
	p.Layers = append(p.Layers, layer(figure.Marks, figure.Red, name, []figure.Point{here}))
	return single("", p)
}

// violation is at most 0 at a feasible point. It is NaN where a constraint is undefined.
func violation(p *factor.Problem, x []float64) float64 {
	worst := math.Inf(-1)
	for j, v := range p.Vars {
		worst = max(worst, v.Lower-x[j], x[j]-v.Upper)
	}
	for _, c := range p.Constraints {
		body := rowAt(p, c.Row, x)
		worst = max(worst, c.Lower-body, body-c.Upper)
	}
	return worst
}

// window returns axes that hold the given points, and the region as far as it is bounded.
func window(p *factor.Problem, points []figure.Point) (x, y figure.Axis) {
	box := narrowedBounds(p)
	const huge = 1e6
	for _, corner := range polygon(p, figure.Rectangle(max(box[0].Lo, -huge), min(box[0].Hi, huge), max(box[1].Lo, -huge), min(box[1].Hi, huge))) {
		if max(math.Abs(corner.X), math.Abs(corner.Y)) < 0.99*huge {
			points = append(points, corner)
		}
	}
	axis := func(j int, of func(figure.Point) float64) figure.Axis {
		lo, hi := of(points[0]), of(points[0])
		for _, point := range points {
			lo, hi = min(lo, of(point)), max(hi, of(point))
		}
		room := hi - lo
		if room <= 1e-9*(1+math.Abs(hi)) {
			room = max(2, math.Abs(hi))
		}
		beyond := func(end float64) float64 {
			if math.IsInf(end, 0) && !p.IsLinear() {
				return room
			} else if math.IsInf(end, 0) {
				return room / 2
			}
			return room / 8
		}
		return figure.Axis{Label: p.VarName(j), Min: lo - beyond(box[j].Lo), Max: hi + beyond(box[j].Hi)}
	}
	return axis(0, func(q figure.Point) float64 { return q.X }), axis(1, func(q figure.Point) float64 { return q.Y })
}

// polygon cuts a convex outline down by the bounds and the linear constraints (Sutherland and Hodgman).
func polygon(p *factor.Problem, outline []figure.Point) []figure.Point {
	keep := func(row factor.Row, limit, sign float64) {
		if math.IsInf(limit, 0) || row.Expr != factor.Zero {
			return
		}
		room := func(q figure.Point) float64 { return sign * (limit - rowAt(p, row, []float64{q.X, q.Y})) }
		var kept []figure.Point
		for k, a := range outline {
			b := outline[(k+1)%len(outline)]
			if room(a) >= 0 {
				kept = append(kept, a)
			}
			if t := room(a) / (room(a) - room(b)); room(a) >= 0 != (room(b) >= 0) {
				kept = append(kept, figure.Point{X: a.X + t*(b.X-a.X), Y: a.Y + t*(b.Y-a.Y)})
			}
		}
		outline = kept
	}
	rows := slices.Clip(p.Constraints)
	for j, v := range p.Vars {
		rows = append(rows, factor.Constraint{Row: factor.Row{Terms: []factor.Term{{Var: int32(j), Coef: 1}}}, Lower: v.Lower, Upper: v.Upper})
	}
	for _, c := range rows {
		keep(c.Row, c.Lower, -1)
		keep(c.Row, c.Upper, 1)
	}
	return outline
}

// feasibleArea is exact for linear constraints, and otherwise made of thin strips.
func (s *Session) feasibleArea(p *factor.Problem, x, y figure.Axis) figure.Layer {
	if !slices.ContainsFunc(p.Constraints, func(c factor.Constraint) bool { return c.Expr != factor.Zero }) {
		outline := polygon(p, figure.Rectangle(x.Min, x.Max, y.Min, y.Max))
		return layer(figure.Areas, figure.Sky, "feasible", append(outline, outline[:min(1, len(outline))]...))
	}
	const n = 481
	f, area := s.newField(x, y, n, func(x []float64) float64 { return violation(p, x) }), layer(figure.Areas, figure.Sky, "feasible")
	area.Seamless = true
	dx, dy := (x.Max-x.Min)/n/2, (y.Max-y.Min)/n/2
	for i, row := range f.values {
		for j := 0; j < n; j++ {
			first := j
			for ; j < n && row[j] <= 0; j++ {
			}
			if j > first {
				area.Paths = append(area.Paths, figure.Rectangle(f.xs[first]-dx, f.xs[j-1]+dx, f.ys[i]-dy, f.ys[i]+dy))
			}
		}
	}
	return area
}

// lattice returns the feasible integer points, unless there are too many to see.
func lattice(p *factor.Problem, x, y figure.Axis) (points []figure.Point) {
	if max(x.Max-x.Min, y.Max-y.Min) > 80 || max(math.Abs(x.Min), math.Abs(y.Min)) > 1e12 {
		return nil
	}
	for u := math.Ceil(x.Min); u <= x.Max; u++ {
		for v := math.Ceil(y.Min); v <= y.Max; v++ {
			if violation(p, []float64{u, v}) <= 1e-9 {
				points = append(points, figure.Point{X: u, Y: v})
			}
		}
	}
	return points
}
