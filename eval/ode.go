package eval

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/ode"
)

// This file declares ode blocks. Outside its block a state is a defined variable, whose formula is a call of the
// block's flow. Within the rates, the states and the time are variables with ids that no real variable has.

// An odeBlock is a declared system of differential equations.
type odeBlock struct {
	entity
	time     string
	from, to func(frame) factor.Node
	states   []*state

	built    cell
	building bool
	system   ode.System // in the session's graph
	flow     *ode.Flow
}

// A state is one of the declarations in a block.
type state struct {
	*component
	block       *odeBlock
	start, rate func(frame) factor.Node
	first       int // the place of its first member in the system
}

const timeID = math.MaxInt32

func stateID(place int) int { return timeID - 1 - place }

func odeHelp() []command {
	return []command{{verb: "ode", usage: "ode name for t in [from, to] { state name {indexing} := start, rate expression; ... }",
		help: "Declares differential equations. Start values, rates and the horizon may depend on variables. " +
			"Outside the block, a state stands for its value at the end of the horizon, and is an expression like any other."}}
}

// An odeScope says what the time and the states of a block mean to the compiler.
type odeScope struct {
	*odeBlock
	refusing string // what is being compiled, unless it is a rate
}

func (s *Session) declareODE(decl *ast.ODE) {
	b := &odeBlock{time: decl.Time.Text}
	before, done := len(s.declared), false
	defer func() {
		if !done {
			for _, d := range s.declared[before:] {
				delete(s.names, d.base().name)
			}
			s.declared = s.declared[:before]
		}
	}()
	// The rates refer to each other's states, so all heads come first, and the compilers wait with their dummies.
	var own *compiler
	s.declare(b, "ode block", decl.Head, func(c *compiler) { own = c })
	compilers := make([]*compiler, len(decl.States))
	for k, d := range decl.States {
		st := &state{component: &component{role: variableRole, formula: &formula{}}, block: b}
		st.state, st.reshape = st, func(old *set) { s.migrate(st.component, old) }
		s.declare(st.component, "state", d.Head, func(c *compiler) { compilers[k] = c })
		if st.name == b.time {
			fail(d.Name.Pos, "%s is the name of the time in this block", st.name)
		}
		b.states = append(b.states, st)
	}
	b.from, b.to = own.odePart(b, decl.From, "the horizon"), own.odePart(b, decl.To, "the horizon")
	deps := own.finishODE(&b.entity)
	for k, d := range decl.States {
		st, c := b.states[k], compilers[k]
		st.start, st.rate = c.odePart(b, d.Initial, "a start value"), c.odePart(b, d.Rate, "")
		deps = append(append(deps, c.finishODE(&st.entity)...), &st.shape)
	}
	b.built.dependOn(append(deps, &s.graphNodes)...)
	for _, st := range b.states {
		st.formula.body = s.endValue(st)
		st.formula.built.dependOn(&b.built)
		s.addComponent(st.component)
	}
	done = true
}

func (c *compiler) odePart(b *odeBlock, e ast.Expr, refusing string) func(frame) factor.Node {
	c.symbolic, c.ode = true, &odeScope{b, refusing}
	return c.nodeOf(c.number(e))
}

// finishODE makes room in the frames of e for what has been compiled since its declaration.
func (c *compiler) finishODE(e *entity) (deps []*cell) {
	e.slots, e.height, e.frames = c.slots, c.height+1, nil
	return c.takeDeps()
}

// movingRef compiles the name of the time or of a state within their block, and returns nil for any other name.
func (c *compiler) movingRef(e *ast.Ref) *expr {
	s, b := c.Session, c.ode
	if b == nil {
		return nil
	}
	k := slices.IndexFunc(b.states, func(st *state) bool { return st.name == e.Name })
	id := func(frame) int { return timeID }
	switch {
	case k < 0 && e.Name != b.time:
		return nil
	case b.refusing != "" && k < 0:
		fail(e.Pos, "%s cannot depend on the time %s", b.refusing, e.Name)
	case b.refusing != "":
		fail(e.Pos, "%s cannot depend on %s, a state of the same block", b.refusing, e.Name)
	case e.Suffix != "":
		fail(e.Pos, "%s changes with the time here, and takes no suffix", e.Name)
	case k < 0:
		c.subscripts(e, 0)
	default:
		st, locate := b.states[k], c.place(e).locate
		id = func(f frame) int { return stateID(st.first + locate(f).i) }
	}
	return &expr{
		node: func(f frame) factor.Node { return s.graph.Var(id(f)) },
		num:  func(frame) float64 { panic(errorAt(e.Pos, "%s changes with the time, and cannot stand here", e.Name)) },
	}
}

// endValue compiles the value of a state at the end of the horizon.
func (s *Session) endValue(st *state) *expr {
	memberIn := func(f frame) member { return member{st.component, st.members.find(st.index.key(f, nil))} }
	return &expr{
		node: func(f frame) factor.Node {
			flow := s.flowOf(st.block)
			return s.graph.Call(flow, st.first+memberIn(f).i, flow.Args()...)
		},
		num: func(f frame) float64 {
			pos := st.block.head.Name.Pos
			n := s.formulaNode(pos, memberIn(f))
			s.settleValues()
			value, err := s.graph.Eval(n, s.x, nil)
			if err != nil {
				s.stopIfDone()
				failWithHint(pos, s.valuesIn(n), "%v", explained(s.graph, err))
			}
			return value
		},
	}
}

func (s *Session) flowOf(b *odeBlock) *ode.Flow {
	if b.built.fresh {
		return b.flow
	}
	if b.building {
		fail(b.head.Name.Pos, "%s is defined in terms of itself", b.name)
	}
	b.building = true
	defer func() { b.building = false }()
	sys, size := ode.System{Name: b.name, Time: timeID, Stop: s.watch.over}, 0
	for _, st := range b.states {
		st.first, size = size, size+s.domain(&st.entity).size
	}
	if size > maxStates {
		fail(b.head.Name.Pos, "%s has %d states, and the limit is %d", b.name, size, maxStates)
	}
	sys.From, sys.To = within(s, &b.entity, nil, nil, b.from), within(s, &b.entity, nil, nil, b.to)
	for _, st := range b.states {
		s.eachMember(&st.entity, nil, func(i int, f frame) {
			name := s.nameOf(member{st.component, i})
			sys.States = append(sys.States, ode.State{Name: name, Var: stateID(st.first + i), Start: st.start(f), Rate: st.rate(f)})
		})
	}
	flow, err := ode.New(s.graph, sys)
	must(b.head.Name.Pos, err)
	b.system, b.flow, b.built.fresh = sys, flow, true
	return flow
}

const maxStates = 1_000_000

// A watch lets an integration, on any goroutine, see the context of the command that it serves.
type watch struct {
	ctx atomic.Pointer[context.Context]
}

// follow makes ctx the one that counts, until the function that it returns is called.
func (w *watch) follow(ctx context.Context) (restore func()) {
	outer := w.ctx.Swap(&ctx)
	return func() { w.ctx.Store(outer) }
}

func (w *watch) over() bool {
	ctx := w.ctx.Load()
	return ctx != nil && (*ctx).Err() != nil
}
