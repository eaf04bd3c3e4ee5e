package eval

import (
	"math"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/stdlib/builtin"
)

// A frame holds the dummy indices of a declaration or command that is being evaluated, and its scratch tuples.
type frame []atom

// An action is a compiled statement, or a part of one.
type action func(frame)

// An expr is an expression compiled to closures. Its kind says which of them is set;
// the compiler's number, scalar and condition methods add the others.
type expr struct {
	pos  ast.Pos
	kind kind

	num  func(frame) float64
	atom func(frame) atom
	test func(frame) bool

	// An expression in variables has a node, the function as written. Its num or test is its current value.
	node func(frame) factor.Node
	// add adds a multiple of the expression to the row being built. Without it, the node is added.
	add func(f frame, scale float64)

	set func(frame) *set
	has func(frame, []atom) bool // tests membership without building the set; may be nil
	dim int                      // of a set; anyDim for {}

	literal bool // the value needs no frame and never changes
}

type kind uint8

const (
	numeric  kind = iota
	symbolic      // a number or a string
	logical
	setKind
)

const anyDim = -1

func (k kind) String() string {
	return [...]string{"a number", "a string or number", "a condition", "a set"}[k]
}

// A compiler resolves the names of one declaration or command, and turns its expressions into closures.
type compiler struct {
	*Session
	scope []dummy
	slots int     // the size of the frame
	deps  []*cell // what the expressions compiled so far depend on

	// symbolic says that variables stand for themselves, as in a constraint, and not for their current values.
	symbolic bool
	// bodies says that a constraint's name stands for its body.
	bodies  bool
	written bool // and that body is as written, for an enclosure
	// owner is the constraint or objective being declared, to which to_come refers.
	owner *component
	// ode is the block being declared, whose time and states have names.
	ode *odeScope

	loops     []string // the labels of the loops around a command
	lowest    int      // the lowest slot that has been read; -1 after a random function
	depth     int
	height    int         // the greatest depth
	iterating []*indexing // of the iterated items around the one being compiled
}

type dummy struct {
	name string
	slot int
	set  func(frame) *set // what it runs over, if that has one dimension
}

func (s *Session) newCompiler() *compiler { return &compiler{Session: s} }

func (c *compiler) allocate(n int) (first int) {
	c.slots += n
	return c.slots - n
}

func (c *compiler) newFrame() frame { return make(frame, c.slots) }

func (c *compiler) dummy(name string) *dummy {
	for i := len(c.scope) - 1; i >= 0; i-- {
		if c.scope[i].name == name {
			return &c.scope[i]
		}
	}
	return nil
}

// closeScope forgets the dummies that came after the first n.
func (c *compiler) closeScope(n int) { c.scope = c.scope[:n] }

func (c *compiler) dependOn(source *cell) {
	if n := len(c.deps); n == 0 || c.deps[n-1] != source {
		c.deps = append(c.deps, source)
	}
}

// takeDeps returns the dependencies since it was last called.
func (c *compiler) takeDeps() []*cell {
	deps := c.deps
	c.deps = nil
	return deps
}

func (c *compiler) expr(e ast.Expr) *expr {
	c.depth++
	c.height = max(c.height, c.depth)
	firstSlot, lowest := c.slots, c.lowest
	c.lowest = math.MaxInt
	x := c.dispatch(e)
	x.pos = e.Start()
	if _, named := e.(*ast.Ref); x.set != nil && !named && c.lowest >= firstSlot {
		x.set = c.remembered(x.set)
	}
	c.lowest = min(c.lowest, lowest)
	c.depth--
	return x
}

// remembered keeps the value of a set expression without free dummies until something changes.
func (s *Session) remembered(compute func(frame) *set) func(frame) *set {
	var value *set
	epoch := -1
	return func(f frame) *set {
		if epoch != s.epoch {
			value = compute(f)
			epoch = s.epoch
		}
		return value
	}
}

func (c *compiler) dispatch(e ast.Expr) *expr {
	switch e := e.(type) {
	case *ast.Number:
		return numberLiteral(e.Value)
	case *ast.String:
		a := c.stringAtom(e.Value)
		return &expr{kind: symbolic, literal: true, atom: func(frame) atom { return a }}
	case *ast.OptionRef:
		s := c.Session
		c.dependOn(&s.anything)
		return &expr{kind: symbolic, atom: func(frame) atom { return s.optionAtom(e.Name) }}
	case *ast.Ref:
		return c.ref(e)
	case *ast.Call:
		return c.call(e)
	case *ast.Unary:
		return c.unary(e)
	case *ast.Binary:
		return c.binary(e)
	case *ast.Sum:
		return c.sum(e)
	case *ast.Range:
		return c.rangeSet(e)
	case *ast.Interval:
		return c.interval(e, false)
	case *ast.Conditional:
		return c.conditional(e)
	case *ast.Braces:
		return c.braces(e)
	case *ast.Iterated:
		return c.iterated(e)
	case *ast.Piecewise:
		return c.piecewise(e)
	}
	failWithHint(e.Start(), "a decimal point is a dot, and a set is written in braces", "a tuple cannot stand here")
	return nil
}

func numberLiteral(v float64) *expr {
	return &expr{literal: true, num: func(frame) float64 { return v }}
}

func (c *compiler) unary(e *ast.Unary) *expr {
	switch e.Op {
	case "not":
		return c.not(c.condition(e.X))
	case "-":
		return c.negate(c.number(e.X))
	}
	return c.number(e.X)
}

func (c *compiler) binary(e *ast.Binary) *expr {
	switch e.Op {
	case "and", "or":
		return c.connective(e)
	case "<", "<=", "=", "<>", ">=", ">":
		return c.comparison(e.Op, c.scalar(e.X), c.scalar(e.Y))
	case "in", "not in", "within", "not within":
		return c.inclusion(e)
	case "union", "inter", "diff", "symdiff":
		return c.setOperation(e)
	case "cross":
		return c.cross(e)
	case "&":
		return c.concatenation(e)
	}
	return c.arithmetic(e)
}

func (c *compiler) iterated(e *ast.Iterated) *expr {
	if e.Op == "" {
		failWithHint(e.Pos, `to add the members, put "sum" before the braces`, "an iterated item stands where one value is needed")
	}
	defer c.closeScope(len(c.scope))
	over := c.indexing(e.Indexing)
	switch e.Op {
	case "sum":
		return c.iteratedSum(e.Pos, over, c.number(e.Body))
	case "prod", "min", "max":
		body := c.number(e.Body)
		return c.reduction(e.Pos, e.Op, body.node != nil, func(f frame, visit func(*expr)) {
			if body.node != nil {
				over.keep(f, func() { visit(body) })
			} else {
				over.each(f, func() bool { visit(body); return true })
			}
		})
	case "forall", "exists":
		return c.quantifier(e.Op == "forall", over, c.condition(e.Body))
	case "setof":
		return c.setOf(over, c.member(e.Body))
	}
	return c.iteratedSetOperation(e, over)
}

func wrongKind(x *expr, want kind) { fail(x.pos, "expected %s here, but this is %s", want, x.kind) }

// number compiles an expression whose num is needed.
func (c *compiler) number(e ast.Expr) *expr { return c.asNumber(c.expr(e)) }

func (c *compiler) asNumber(x *expr) *expr {
	s, y := c.Session, *x
	switch y.kind = numeric; x.kind {
	case numeric:
		return x
	case symbolic:
		y.atom, y.literal = nil, false
		y.num = func(f frame) float64 { return s.numberOf(x.pos, x.atom(f)) }
	case logical:
		y.num = func(f frame) float64 { return truth(x.test(f)) }
	default:
		wrongKind(x, numeric)
	}
	return &y
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// numberOf returns a as a number. A string that holds one is converted, as in MathProg.
func (s *Session) numberOf(pos ast.Pos, a atom) float64 {
	if !a.isString() {
		return a.number()
	}
	v, err := builtin.ToNumber(s.valueOf(a))
	if err != nil {
		fail(pos, "expected a number, but found the string %s", s.literal(a))
	}
	return v
}

// scalar compiles an expression whose atom is needed.
func (c *compiler) scalar(e ast.Expr) *expr { return c.asScalar(c.expr(e)) }

func (c *compiler) asScalar(x *expr) *expr {
	if x.kind == setKind {
		wrongKind(x, symbolic)
	}
	if x.atom == nil {
		x = c.asNumber(x)
		num := x.num
		x.atom = func(f frame) atom { return numberAtom(num(f)) }
	}
	return x
}

// condition compiles an expression whose test is needed. A number is true unless it is zero.
func (c *compiler) condition(e ast.Expr) *expr {
	x := c.expr(e)
	if x.kind == logical {
		return x
	}
	if x.kind == setKind {
		wrongKind(x, logical)
	}
	x = c.asNumber(x)
	return &expr{pos: x.pos, kind: logical, node: x.node, test: func(f frame) bool { return x.num(f) != 0 }}
}

// constant refuses an x that depends on variables, where they stand for themselves. Elsewhere x is its current value.
func (c *compiler) constant(x *expr, what string) *expr {
	if x.node != nil && c.symbolic {
		fail(x.pos, "%s cannot depend on variables", what)
	}
	return x
}

func (c *compiler) constantScalar(e ast.Expr, what string) *expr {
	return c.constant(c.scalar(e), what)
}

func (c *compiler) constantNumber(e ast.Expr, what string) func(frame) float64 {
	return c.constant(c.number(e), what).num
}

// text compiles an expression that is needed as a string.
func (c *compiler) text(e ast.Expr) func(frame) string {
	s, x := c.Session, c.constantScalar(e, "a string")
	return func(f frame) string { return s.env.Text(s.valueOf(x.atom(f))) }
}

// function compiles e as a function of the variables, even in a command.
func (c *compiler) function(e ast.Expr) *expr {
	defer func(symbolic, bodies bool) { c.symbolic, c.bodies = symbolic, bodies }(c.symbolic, c.bodies)
	if !c.symbolic {
		c.dependOn(&c.anything)
	}
	c.symbolic, c.bodies = true, true
	return c.number(e)
}

// nodeOf returns the closure that puts a number or condition into the graph.
func (c *compiler) nodeOf(x *expr) func(frame) factor.Node {
	if x.node != nil {
		return x.node
	}
	s, num := c.Session, c.asNumber(x).num
	return func(f frame) factor.Node { return s.graph.Const(num(f)) }
}

// adderOf returns the closure that adds a multiple of a number to the row being built.
func (c *compiler) adderOf(x *expr) func(frame, float64) {
	s := c.Session
	switch {
	case x.add != nil:
		return x.add
	case x.node != nil:
		return func(f frame, scale float64) { n := x.node(f); s.row.addNode(s.graph, n, scale) }
	}
	return func(f frame, scale float64) { v := x.num(f); s.row.constant += float64(scale * v) }
}

// list compiles items that may be iterated or grouped in parentheses. It calls leaf for each plain one, and returns
// the action that runs the leaves' actions in order.
func (c *compiler) list(items []ast.Expr, leaf func(ast.Expr) action) action {
	actions := make([]action, len(items))
	for i, item := range items {
		if tuple, ok := item.(*ast.Tuple); ok {
			actions[i] = c.list(tuple.Items, leaf)
		} else if it, ok := item.(*ast.Iterated); ok && it.Op == "" {
			actions[i] = c.forEach(it.Indexing, func() action { return c.list([]ast.Expr{it.Body}, leaf) })
		} else {
			actions[i] = leaf(item)
		}
	}
	if len(actions) == 1 {
		return actions[0]
	}
	return func(f frame) {
		for _, act := range actions {
			act(f)
		}
	}
}

// forEach compiles a body in the scope of an indexing expression, which may be nil, and runs it for each member.
func (c *compiler) forEach(indexing *ast.Braces, compileBody func() action) action {
	if indexing == nil {
		return compileBody()
	}
	defer c.closeScope(len(c.scope))
	return c.loop(c.indexing(indexing), compileBody)
}

func (c *compiler) loop(over *indexing, compileBody func() action) action {
	outer := c.iterating
	c.iterating = append(outer[:len(outer):len(outer)], over)
	body := compileBody()
	c.iterating = outer
	return func(f frame) { over.keep(f, func() { body(f) }) }
}
