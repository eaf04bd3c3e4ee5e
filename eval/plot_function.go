package eval

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/contract"
	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/factor/mccormick"
	"github.com/mdl-lang/mdl/factor/ode"
	"github.com/mdl-lang/mdl/internal/figure"
)

// This file draws functions with their enclosures, and the solutions of differential equations.

// narrowedBounds returns the bounds, narrowed by the constraints unless those conflict.
func narrowedBounds(p *factor.Problem) []interval.Interval {
	relaxed := *p
	relaxed.Vars = make([]factor.Variable, len(p.Vars))
	if box := contract.Bounds(p); contract.NewHC4(&relaxed, 0.01).Contract(box) {
		return box
	}
	return contract.Bounds(p)
}

// moving returns the variables whose ranges are more than a point.
func (b *bounding) moving() []int {
	return slices.DeleteFunc(indices(len(b.box)), func(j int) bool { return b.box[j].Lo == b.box[j].Hi })
}

func (s *Session) functionFigure(b *bounding) figure.Figure {
	moving := b.moving()
	name := func(j int) string { return s.nameOf(b.variables[j]) }
	if loose := slices.DeleteFunc(slices.Clone(moving), func(j int) bool { return b.box[j].IsBounded() }); len(loose) > 0 {
		failWithHint(b.pos, "give it bounds, or name those that are to vary: plot f over (x);", "a plot needs finite bounds on %s", namesOf(loose, name))
	}
	x := make([]float64, len(b.box))
	for j, side := range b.box {
		x[j] = side.Mid()
	}
	axis := func(k int) figure.Axis {
		return figure.Axis{Label: name(moving[k]), Min: b.box[moving[k]].Lo, Max: b.box[moving[k]].Hi}
	}
	switch {
	case len(moving) == 1:
		return s.curveFigure(b, moving[0], x, axis(0))
	case len(b.roots) == 2 && len(moving) > 1:
		return s.imageFigure(b)
	case len(b.roots) == 1 && len(moving) == 2:
		p := figure.Panel{X: axis(0), Y: axis(1)}
		p.Layers = s.newField(p.X, p.Y, b.resolution(161), func(at []float64) float64 {
			x[moving[0]], x[moving[1]] = at[0], at[1]
			value, _ := b.graph.Eval(b.roots[0], x, nil)
			return value
		}).contours("")
		p.Layers[0].Kind, p.Layers[0].Colour, p.Layers[1].Colour = figure.Lines, figure.Blue, figure.Black
		return single("Contours of "+b.functions[0].name, p)
	}
	failWithHint(b.pos, "name those that are to vary: plot f over (x);", "a plot needs one or two variables that vary, but there are %d", len(moving))
	return figure.Figure{}
}

// resolution is lower where each value takes an integration or an outside program.
func (b *bounding) resolution(n int) int {
	if callsOutside(b.graph) {
		return n / 6
	}
	return n
}

func (s *Session) curveFigure(b *bounding, j int, x []float64, axis figure.Axis) figure.Figure {
	p, places := figure.Panel{X: axis}, spaced(axis.Min, axis.Max, b.resolution(301))
	curve := func(value func() float64) (path []figure.Point) {
		for _, x[j] = range places {
			s.stopIfDone()
			path = append(path, figure.Point{X: x[j], Y: value()})
		}
		return path
	}
	for i, root := range b.roots {
		path := curve(func() float64 { value, _ := b.graph.Eval(root, x, nil); return value })
		p.Layers = append(p.Layers, layer(figure.Lines, figure.Colour(i%7), b.functions[i].name, path))
	}
	if len(b.roots) > 1 {
		return single("", p)
	}
	p.Y.Label = b.functions[0].name
	level := func(x interval.Interval) [][]figure.Point {
		return [][]figure.Point{{{X: axis.Min, Y: x.Lo}, {X: axis.Max, Y: x.Lo}}, {{X: axis.Min, Y: x.Hi}, {X: axis.Max, Y: x.Hi}}}
	}
	if b.best == nil {
		b.run()
	}
	natural := make([]interval.Enclosure, 1)
	interval.NewEvaluator(b.graph, b.roots...).Eval(natural, b.box, nil)
	if !callsOutside(b.graph) {
		relax, relaxed := mccormick.NewEvaluator(b.graph, b.roots...), make([]mccormick.Relaxation, 1)
		p.Layers = slices.Insert(p.Layers, 0,
			layer(figure.Dashes, figure.Orange, "convex relaxation", curve(func() float64 { relax.Eval(relaxed, b.box, x, nil); return relaxed[0].Convex })),
			layer(figure.Dashes, figure.Green, "concave relaxation", curve(func() float64 { relax.Eval(relaxed, b.box, x, nil); return relaxed[0].Concave })))
	}
	guides := []figure.Layer{layer(figure.Guides, figure.Red, "enclosure by bound", level(b.best[0].Interval)...)}
	if natural[0].Interval != b.best[0].Interval {
		guides = append(guides, layer(figure.Guides, figure.Black, "interval enclosure", level(natural[0].Interval)...))
	}
	p.Layers = append(guides, p.Layers...)
	return single("", p)
}

// imageFigure draws where two functions take a set, inside the enclosures.
func (s *Session) imageFigure(b *bounding) figure.Figure {
	if b.best == nil {
		b.run()
	}
	p := figure.Panel{X: figure.Axis{Label: b.functions[0].name}, Y: figure.Axis{Label: b.functions[1].name}}
	p.Layers = append(p.Layers, layer(figure.Dashes, figure.Orange, "box", figure.Rectangle(b.best[0].Lo, b.best[0].Hi, b.best[1].Lo, b.best[1].Hi)))
	if b.joint != nil {
		e, outline := b.joint(), []figure.Point(nil)
		first := math.Sqrt(e.Shape[0]) // of the shape's Cholesky factor
		mixed := e.Shape[1] / max(first, 1e-300)
		second := math.Sqrt(max(0, e.Shape[3]-mixed*mixed))
		for _, angle := range spaced(0, 2*math.Pi, 121) {
			sin, cos := math.Sincos(angle)
			outline = append(outline, figure.Point{X: e.Center[0] + first*cos, Y: e.Center[1] + mixed*cos + second*sin})
		}
		p.Layers = append([]figure.Layer{layer(figure.Lines, figure.Green, "ellipsoid", outline)}, p.Layers...)
	}
	var image []figure.Point
	draw := b.sampler(rand.New(rand.NewPCG(s.seedOf(b.request), 1)))
	for k := range b.resolution(1000) {
		x := draw(k)
		u, _ := b.graph.Eval(b.roots[0], x, nil)
		v, _ := b.graph.Eval(b.roots[1], x, nil)
		image = append(image, figure.Point{X: u, Y: v})
		s.stopIfDone()
	}
	p.Layers = append(p.Layers, layer(figure.Dots, figure.Blue, "image of the set", image))
	return single("", p)
}

// flowFigure draws the states at the current values. Behind them is the reach tube for the variables' bounds, if those are finite.
func (s *Session) flowFigure(r *request, block *odeBlock, f frame, over func(frame) (*region, map[member]bool)) figure.Figure {
	const mostStates = 6
	flow := s.flowOf(block)
	var given []labelled
	for _, n := range flow.Args() {
		given = append(given, labelled{node: n})
	}
	b := s.newBounding(r, given, f, over)
	var tube []ode.Stretch
	title, ranges, sides := block.name, make([]interval.Enclosure, len(given)), make([]interval.Interval, len(given))
	interval.NewEvaluator(b.graph, b.roots...).Eval(ranges, b.box, nil)
	for k, x := range ranges {
		sides[k] = x.Interval
	}
	if len(b.moving()) > 0 && !slices.ContainsFunc(sides, func(x interval.Interval) bool { return !x.IsBounded() }) {
		var err error
		if tube, err = flow.Tube(sides); err != nil {
			title += "; the reach tube ends where validated integration broke down"
		}
	}
	p, paths := figure.Panel{X: figure.Axis{Label: block.time}}, s.trajectories(r, block, mostStates)
	for i := range paths {
		area := clipped(layer(figure.Areas, figure.Colour(i), "reach of "+flow.StateName(i)))
		area.Seamless = true
		for _, step := range tube {
			times := step.From.Hull(step.To)
			area.Paths = append(area.Paths, figure.Rectangle(times.Lo, times.Hi, step.During[i].Lo, step.During[i].Hi))
		}
		area.Clipped = title != block.name // it may have blown up
		p.Layers = append(p.Layers, area)
	}
	for i, path := range paths {
		p.Layers = append(p.Layers, layer(figure.Lines, figure.Colour(i), flow.StateName(i), path))
	}
	return single(title, p)
}

// trajectories integrates from one time to the next, and returns the paths of the first few states as far as they exist.
func (s *Session) trajectories(r *request, block *odeBlock, most int) [][]figure.Point {
	s.settleValues()
	value := func(n factor.Node) float64 { return s.valueOfNode(r.pos, n, func() string { return block.name }) }
	sys, g := block.system, factor.NewGraph()
	n, times := len(sys.States), spaced(value(sys.From), value(sys.To), 241)
	// In the copy, the states come first and then the time; the start values and the two times are further variables.
	step, rates, state := ode.System{Name: sys.Name, Time: n, From: g.Var(2*n + 1), To: g.Var(2*n + 2), Stop: sys.Stop}, []factor.Node(nil), make([]float64, 2*n+3)
	for i, st := range sys.States {
		rates, state[n+1+i] = append(rates, st.Rate), value(st.Start)
	}
	for i, rate := range g.Import(s.graph, rates, func(id int) factor.Node {
		switch {
		case id == timeID:
			return g.Var(n)
		case id >= stateID(n-1):
			return g.Var(stateID(id))
		}
		return g.Const(s.x[id])
	}) {
		step.States = append(step.States, ode.State{Name: sys.States[i].Name, Var: i, Start: g.Var(n + 1 + i), Rate: rate})
	}
	flow, err := ode.New(g, step)
	must(r.pos, err)
	paths, args := make([][]figure.Point, min(n, most)), make([]float64, len(flow.Args()))
	for k, t := range times {
		for i := range paths {
			paths[i] = append(paths[i], figure.Point{X: t, Y: state[n+1+i]})
		}
		state[2*n+1], state[2*n+2] = t, times[min(k+1, len(times)-1)]
		for a, node := range flow.Args() {
			args[a], _ = g.Eval(node, state, nil)
		}
		must(r.pos, flow.Eval(state[n+1:2*n+1], args))
	}
	return paths
}
