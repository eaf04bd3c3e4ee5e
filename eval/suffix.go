package eval

import (
	"maps"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/factor"
)

// A suffix is a value that members of components have beside their own.
type suffix struct {
	name     string
	symbolic bool
	roles    roleSet

	// compute, if it is not nil, gives the value where none is stored. Otherwise that is 0, or "" for a symbolic one.
	compute  func(s *Session, pos ast.Pos, m member) atom
	readOnly bool
	// prepare, if it is not nil, stores the values when they are first asked for.
	prepare func(s *Session, pos ast.Pos)

	// Of a declared suffix:
	decl         *ast.Declaration
	restrictions []func(frame, atom) string
	slots        int
}

type roleSet uint8

const (
	onVariables roleSet = 1 << iota
	onConstraints
	onObjectives
)

// noValue marks a member for which nothing is stored.
const noValue atom = 0x7ffd << 48

func builtinSuffixes() map[string]*suffix {
	all := map[string]*suffix{}
	computed := func(name string, roles roleSet, value func(s *Session, pos ast.Pos, m member) float64) {
		all[name] = &suffix{name: name, roles: roles, readOnly: true,
			compute: func(s *Session, pos ast.Pos, m member) atom { return numberAtom(checkedSum(pos, value(s, pos, m))) }}
	}
	const onBoth = onVariables | onConstraints
	computed("val", onBoth|onObjectives, (*Session).level)
	computed("body", onConstraints, (*Session).level)
	computed("init", onVariables, func(s *Session, _ ast.Pos, m member) float64 { return s.startValue(m) })
	for _, version := range []string{"", "0", "1", "2"} { // 0 is as declared
		of := (*Session).currentBounds
		if version == "0" {
			of = (*Session).declaredBounds
		}
		computed("lb"+version, onBoth, func(s *Session, _ ast.Pos, m member) float64 { lo, _ := s.boundsOf(m, of); return lo })
		computed("ub"+version, onBoth, func(s *Session, _ ast.Pos, m member) float64 { _, hi := s.boundsOf(m, of); return hi })
	}
	computed("lslack", onBoth, func(s *Session, pos ast.Pos, m member) float64 { below, _ := s.slacks(pos, m); return below })
	computed("uslack", onBoth, func(s *Session, pos ast.Pos, m member) float64 { _, above := s.slacks(pos, m); return above })
	computed("slack", onBoth, func(s *Session, pos ast.Pos, m member) float64 { return min(s.slacks(pos, m)) })
	computed("rc", onVariables, func(s *Session, _ ast.Pos, m member) float64 { return s.stored(m, "dual").number() })
	computed("lrc", onVariables, multiplierAt(false))
	computed("urc", onVariables, multiplierAt(true))
	computed("ldual", onConstraints, multiplierAt(false))
	computed("udual", onConstraints, multiplierAt(true))

	stored := func(name string, roles roleSet, missing func(s *Session, m member) atom) *suffix {
		all[name] = &suffix{name: name, roles: roles}
		if missing != nil {
			all[name].compute = func(s *Session, _ ast.Pos, m member) atom { return missing(s, m) }
		}
		return all[name]
	}
	word := func(text string) func(*Session, member) atom {
		return func(s *Session, _ member) atom { return s.stringAtom(text) }
	}
	stored("dual", onBoth, (*Session).startDual)
	stored("relax", onVariables, nil)
	stored("block", onBoth, nil)
	stored("sigma", onVariables|onObjectives, nil)
	stored("bestbound", onObjectives, func(_ *Session, m member) atom { return numberAtom(math.Inf(int(2*truth(m.rows.maximize(m.i)) - 1))) })
	stored("lo", onBoth|onObjectives, func(*Session, member) atom { return numberAtom(math.Inf(-1)) })
	stored("hi", onBoth|onObjectives, func(*Session, member) atom { return numberAtom(math.Inf(1)) })
	stored("sstatus", onBoth, word("none")).symbolic = true
	for _, name := range []string{"down", "current", "up"} {
		stored(name, onBoth, nil).prepare = (*Session).prepareRanging
	}
	iis := stored("iis", onBoth, word("non"))
	iis.symbolic, iis.prepare = true, (*Session).prepareIIS
	all["astatus"] = &suffix{name: "astatus", roles: onBoth | onObjectives, symbolic: true, readOnly: true,
		compute: func(s *Session, _ ast.Pos, m member) atom { return s.stringAtom(s.astatus(m)) }}
	all["status"] = &suffix{name: "status", roles: onBoth, symbolic: true, readOnly: true, compute: (*Session).statusOf}
	return all
}

// level returns the value of a variable or an objective, or the body of a constraint.
func (s *Session) level(pos ast.Pos, m member) float64 {
	if m.role == constraintRole {
		return s.body(pos, m)
	}
	return s.value(pos, m)
}

func (s *Session) boundsOf(m member, ofVariable func(*Session, member) factor.Variable) (lower, upper float64) {
	switch {
	case m.variable != nil:
		r := ofVariable(s, m)
		return r.Lower, r.Upper
	case m.role == constraintRole:
		row := s.rowOf(m)
		return row.Lower, row.Upper
	}
	return math.Inf(-1), math.Inf(1)
}

// slacks returns how far a member lies above its lower bound, and below its upper bound.
func (s *Session) slacks(pos ast.Pos, m member) (below, above float64) {
	lower, upper := s.boundsOf(m, (*Session).currentBounds)
	level := s.level(pos, m)
	return level - lower, upper - level
}

// multiplierAt returns the part of a dual or reduced cost that belongs to one bound, which its sign tells.
func multiplierAt(upper bool) func(*Session, ast.Pos, member) float64 {
	return func(s *Session, _ ast.Pos, m member) float64 {
		if dual := s.stored(m, "dual").number(); (dual > 0 == s.maximized) == upper {
			return dual
		}
		return 0
	}
}

func (s *Session) astatus(m member) string {
	switch {
	case m.role == variableRole && m.variable == nil:
		return "sub"
	case !s.isOut(m):
		return "in"
	case m.role == variableRole:
		return "fix"
	}
	return "drop"
}

// statusOf is a word in AMPL, and a number in MathProg.
func (s *Session) statusOf(pos ast.Pos, m member) atom {
	word := s.astatus(m)
	if word == "in" {
		word = s.textOf(s.suffixValue(pos, s.builtins["sstatus"], m))
	}
	if s.env.MathProg {
		return intAtom(slices.Index([]string{"bas", "low", "upp", "btw", "equ"}, word) + 1)
	}
	return s.stringAtom(word)
}

// stored returns what is stored for m under a numeric suffix, or 0.
func (s *Session) stored(m member, name string) atom {
	if values := m.suffixes[name]; values != nil && values[m.i] != noValue {
		return values[m.i]
	}
	return 0
}

func (s *Session) store(m member, name string, value atom) {
	values := m.suffixes[name]
	if values == nil {
		if m.suffixes == nil {
			m.suffixes = map[string][]atom{}
		}
		values = slices.Repeat([]atom{noValue}, m.members.size)
		m.suffixes[name] = values
	}
	values[m.i] = value
}

// forget removes what is stored under these suffixes.
func (s *Session) forget(names ...string) {
	for _, components := range s.byRole {
		for _, comp := range components {
			for _, name := range names {
				delete(comp.suffixes, name)
			}
		}
	}
}

func (s *Session) suffixValue(pos ast.Pos, sx *suffix, m member) atom {
	if sx.prepare != nil {
		sx.prepare(s, pos)
	}
	if values := m.suffixes[sx.name]; values != nil && values[m.i] != noValue {
		return values[m.i]
	}
	if sx.compute != nil {
		return sx.compute(s, pos, m)
	}
	if sx.symbolic {
		return s.stringAtom("")
	}
	return 0
}

func (s *Session) suffixNamed(pos ast.Pos, name string) *suffix {
	if sx := s.suffixes[name]; sx != nil {
		return sx
	}
	if sx := s.builtins[name]; sx != nil {
		return sx
	}
	hint := didYouMean(name, slices.AppendSeq(slices.Collect(maps.Keys(s.suffixes)), maps.Keys(s.builtins)))
	if hint == "" {
		hint = "declare it with: suffix " + name + ";"
	}
	failWithHint(pos, hint, "there is no suffix .%s", name)
	return nil
}

// suffixOf returns the suffix of a reference. A constraint without one means its dual.
func (c *compiler) suffixOf(e *ast.Ref, r role) *suffix {
	if e.Suffix == "" {
		return c.builtins["dual"]
	}
	sx := c.suffixNamed(e.Pos, e.Suffix)
	if sx.roles&(1<<r) == 0 {
		fail(e.Pos, "%s has no suffix .%s", article(r.String()), e.Suffix)
	}
	return sx
}

func (c *compiler) suffixRef(e *ast.Ref, p *place) *expr {
	s, sx := c.Session, c.suffixOf(e, p.role)
	c.dependOn(&s.anything)
	x := &expr{kind: symbolic, atom: func(f frame) atom {
		if e.Suffix == "" && s.env.MathProg {
			return numberAtom(s.body(e.Pos, p.locate(f)))
		}
		return s.suffixValue(e.Pos, sx, p.locate(f))
	}}
	if !sx.symbolic {
		x.kind, x.num = numeric, func(f frame) float64 { return x.atom(f).number() }
	}
	return x
}

func (s *Session) declareSuffix(decl *ast.Declaration) {
	name := decl.Name.Text
	if decl.Indexing != nil {
		fail(decl.Indexing.Pos, "a suffix has no indexing")
	}
	if sx := s.builtins[name]; sx != nil && sx.readOnly {
		fail(decl.Name.Pos, ".%s is a built-in suffix", name)
	} else if sx != nil {
		return // scripts for AMPL declare what its solvers return
	}
	sx := &suffix{name: name, roles: onVariables | onConstraints | onObjectives, symbolic: hasFlag(decl, "symbolic"), decl: decl}
	c := s.newCompiler()
	for i := range decl.Attributes {
		switch a := &decl.Attributes[i]; a.Keyword {
		case "IN", "OUT", "INOUT", "LOCAL", "symbolic":
		case "integer", "binary", ">=", "<=":
			sx.restrictions = append(sx.restrictions, c.paramRestriction(a))
		default:
			wrongAttribute(a, "suffix")
		}
	}
	sx.slots, s.suffixes[name] = c.slots, sx
}

// admitSuffix checks a value that is to be stored.
func (s *Session) admitSuffix(pos ast.Pos, sx *suffix, m member, value atom) {
	if value.isString() && !sx.symbolic {
		fail(pos, "%s.%s needs a number, not %s", s.nameOf(m), sx.name, s.literal(value))
	}
	for _, restriction := range sx.restrictions {
		if fault := restriction(make(frame, sx.slots), value); fault != "" {
			fail(pos, "%s.%s %s", s.nameOf(m), sx.name, fault)
		}
	}
}
