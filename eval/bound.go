package eval

import (
	"fmt"
	"slices"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/ellipsoid"
	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/factor/poly"
	"github.com/mdl-lang/mdl/internal/figure"
)

func boundCommands() []command {
	var methods []string
	for _, m := range boundMethods {
		methods = append(methods, m.name)
	}
	return []command{{
		verb: "bound", usage: "bound f, g;  bound f using chebyshev with order = 5;  bound f, g over E using ellipsoid;",
		help: "Encloses the values that expressions take while the variables run through their bounds, rounding errors included. " +
			"Without a method it shows them all, and keeps their intersection. A constraint stands for its body. " +
			"The results are in _lo[i] and _hi[i], and for a name also in .lo and .hi; the method ellipsoid leaves a joint enclosure in _center[i] and _shape[i,j]. " +
			"With over E, the variables of that ellipsoid run through it instead. With over (x, y), all others keep their current values.",
		methods: methods, over: true,
		settings: withCommon(
			setting{name: "order", whole: true, help: fmt.Sprintf("the total degree of taylor and chebyshev, from 1 to %d; 4, or less for many variables", poly.MaxOrder)},
			setting{name: "sums", text: true, help: `when ellipsoid makes its Minkowski sums: "postponed" to the end, or "eager" at each operation`}),
		compile: (*compiler).boundCommand,
	}}
}

// enclosures are what the last bound has found.
type enclosures struct {
	lo, hi []float64
	joint  func() ellipsoid.Ellipsoid // nil unless the method ellipsoid ran
}

// A bounding is the work of one command. It has a graph of its own, whose variables are numbered from 0.
type bounding struct {
	*request
	functions []labelled
	graph     *factor.Graph
	roots     []factor.Node
	variables []member
	box       []interval.Interval
	region    *region // may be nil; its variables come first
	holding   bool    // some variables keep their current values
	order     int

	attempts []attempt
	best     []interval.Enclosure
	joint    func() ellipsoid.Ellipsoid
}

func (c *compiler) boundCommand(cmd *ast.Command) action {
	needArgs(cmd, 1, anyNumber)
	s := c.Session
	c.written = true
	functions, over := c.functions(cmd.Args), c.overClause(cmd.Over)
	c.written = false
	return c.request(cmd, func(r *request, f frame) {
		checkBoundSettings(cmd, r)
		s.collectGraph()
		b := s.newBounding(r, functions(f), f, over)
		b.run()
		s.stopIfDone()
		s.keepEnclosures(b)
		s.explanation = func(r *request) { s.explainBound(r, b) }
		s.picture = func(r *request) figure.Figure { b.request = r; return s.functionFigure(b) }
		if !s.config.Quiet {
			s.reportBounds(b)
		}
	})
}

func (s *Session) newBounding(r *request, functions []labelled, f frame, over func(frame) (*region, map[member]bool)) *bounding {
	b := &bounding{request: r, functions: functions, graph: factor.NewGraph()}
	var moving map[member]bool
	b.region, moving = over(f)
	s.prepareBounding(b, moving)
	return b
}

func checkBoundSettings(cmd *ast.Command, r *request) {
	for _, given := range cmd.Settings {
		switch v := r.values[given.Name.Text]; {
		case given.Name.Text == "order" && (v.Number < 1 || v.Number > poly.MaxOrder):
			fail(given.Value.Start(), "order must be from 1 to %d, but it is %s", poly.MaxOrder, exact(v.Number))
		case given.Name.Text == "sums" && v.Text != "postponed" && v.Text != "eager":
			fail(given.Value.Start(), `sums must be "postponed" or "eager", but it is %q`, v.Text)
		}
	}
}

// overClause compiles at most one ellipsoid, and variables. If it lists none of those, the map is nil.
func (c *compiler) overClause(items []ast.Expr) func(frame) (*region, map[member]bool) {
	var set func(frame) *region
	var others []ast.Expr
	for _, item := range items {
		switch found := c.region(item); {
		case found == nil:
			others = append(others, item)
		case set != nil:
			failWithHint(item.Start(), "declare one with the variables of both", "bound takes only one ellipsoid")
		default:
			set = found
		}
	}
	variables := c.variables(others)
	return func(f frame) (r *region, moving map[member]bool) {
		if set != nil {
			r = set(f)
		}
		if others != nil {
			moving = map[member]bool{}
		}
		for _, m := range variables(f) {
			moving[m] = true
		}
		return r, moving
	}
}

// bodyAsWritten returns the body of a constraint with nothing multiplied out. Like .body, it lacks the constant that is
// moved to the bounds.
func (s *Session) bodyAsWritten(m member) factor.Node {
	written := s.rowAsWritten(m).Expr
	if m.rows.body == nil {
		return written
	}
	add := s.newCompiler().adderOf(m.rows.body)
	s.pushRow()
	constant := within(s, &m.entity, m.members.tuple(m.i), nil, func(f frame) float64 {
		add(f, 1)
		_, constant, _ := s.row.finish(s.graph)
		return constant
	})
	s.unwindRows(s.rowDepth - 1)
	return s.graph.Apply(factor.Sum, written, s.graph.Const(-constant))
}

// prepareBounding copies the functions, and finds the range of each of their variables.
// A variable that cannot move stays a variable, so that its rounding errors count.
func (s *Session) prepareBounding(b *bounding, moving map[member]bool) {
	numbers := map[int]int{}
	if r := b.region; r != nil {
		b.variables, b.box = slices.Clone(r.variables), make([]interval.Interval, len(r.variables))
		r.Box(b.box)
		for j, m := range r.variables {
			numbers[m.id()] = j
		}
	}
	for _, function := range b.functions {
		b.roots = append(b.roots, function.node)
	}
	b.roots = b.graph.Import(s.graph, b.roots, func(id int) factor.Node {
		if j, ok := numbers[id]; ok {
			return b.graph.Var(j)
		}
		m := s.memberOfID(id)
		bounds := s.declaredBounds(m)
		side := interval.New(bounds.Lower, bounds.Upper)
		if !moving[m] && (moving != nil || s.isOut(m)) {
			side, b.holding = interval.Point(s.value(b.pos, m)), true
		}
		b.variables, b.box = append(b.variables, m), append(b.box, side)
		return b.graph.Var(len(b.box) - 1)
	})
}

func (s *Session) keepEnclosures(b *bounding) {
	s.bounded = enclosures{joint: b.joint}
	for i, x := range b.best {
		lo, hi := x.Lo+0, x.Hi+0 // which have no negative zero
		s.bounded.lo, s.bounded.hi = append(s.bounded.lo, lo), append(s.bounded.hi, hi)
		if m := b.functions[i].of; m.component != nil {
			s.store(m, "lo", numberAtom(lo))
			s.store(m, "hi", numberAtom(hi))
		}
	}
	s.changed()
}

// An array is a generic name with subscripts that count from 1. Its values come row by row.
type array struct {
	dim    int
	values func(s *Session) (size int, values []float64)
	source string // says what sets it
}

func boundArrays() map[string]*array {
	const ranges, joint = "bound sets it", "bound sets it with the method ellipsoid"
	ofJoint := func(pick func(ellipsoid.Ellipsoid) []float64) func(*Session) (int, []float64) {
		return func(s *Session) (int, []float64) {
			n := len(s.bounded.lo)
			if s.bounded.joint == nil {
				return 0, nil
			} else if n > maxCoordinates {
				fail(s.at, "a joint enclosure has at most %d expressions, not %d", maxCoordinates, n)
			}
			return n, pick(s.bounded.joint())
		}
	}
	return map[string]*array{
		"_lo":     {1, func(s *Session) (int, []float64) { return len(s.bounded.lo), s.bounded.lo }, ranges},
		"_hi":     {1, func(s *Session) (int, []float64) { return len(s.bounded.hi), s.bounded.hi }, ranges},
		"_center": {1, ofJoint(func(e ellipsoid.Ellipsoid) []float64 { return e.Center }), joint},
		"_shape":  {2, ofJoint(func(e ellipsoid.Ellipsoid) []float64 { return e.Shape }), joint},
	}
}

func (a *array) members(s *Session) *set {
	size, _ := a.values(s)
	all, _ := productOf(slices.Repeat([]*set{countingSet(size)}, a.dim))
	return all
}

func (c *compiler) arrayRef(e *ast.Ref, a *array) *expr {
	s, subscripts := c.Session, c.subscripts(e, a.dim)
	return &expr{num: func(f frame) float64 {
		t := subscripts.get(f)
		size, values := a.values(s)
		k := a.members(s).find(t)
		if hint := "the last bound had " + count(size, "expression"); k < 0 {
			if size == 0 {
				hint = a.source
			}
			failWithHint(e.Pos, hint, "%s does not exist", s.subscripted(e.Name, t))
		}
		return values[k]
	}}
}
