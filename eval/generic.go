package eval

import (
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/stdlib/builtin"
)

// A generic is a built-in name such as _nvars, _var or solve_result.
type generic struct {
	form    genericForm
	listing listingKey
	value   func(*Session) builtin.Value // of a genericScalar
	array   *array                       // of a scalar with subscripts
}

type genericForm uint8

const (
	genericScalar genericForm = iota
	genericCount              // _nvars
	genericMember             // _var[j]
	genericName               // _varname[j]
)

var generics = sync.OnceValue(func() map[string]generic {
	all := map[string]generic{}
	for r, stem := range []string{"var", "con", "obj"} {
		for prefix, forSolver := range map[string]bool{"_": false, "_s": true} {
			key := listingKey{role(r), forSolver}
			all[prefix+"n"+stem+"s"] = generic{form: genericCount, listing: key}
			all[prefix+stem] = generic{form: genericMember, listing: key}
			all[prefix+stem+"name"] = generic{form: genericName, listing: key}
		}
	}
	number := func(value func(*Session) float64, names ...string) {
		for _, name := range names {
			all[name] = generic{value: func(s *Session) builtin.Value { return builtin.Value{Number: value(s)} }}
		}
	}
	all["solve_result"] = generic{value: func(s *Session) builtin.Value { return builtin.Value{Text: s.solveResult(), IsText: true} }}
	all["solve_message"] = generic{value: func(s *Session) builtin.Value { return builtin.Value{Text: s.message, IsText: true} }}
	number(func(s *Session) float64 { return float64(s.solveResultNumber()) }, "solve_result_num")
	number(func(s *Session) float64 { return truth(s.solves > 0) - 1 }, "solve_exitcode")
	number(func(s *Session) float64 { return float64(s.shellStatus) }, "shell_exitcode")
	number(func(s *Session) float64 { return s.solveTime.Seconds() }, "_solve_time", "_solve_elapsed_time", "_solve_user_time")
	number(func(s *Session) float64 { return s.totalSolveTime.Seconds() }, "_total_solve_time", "_total_solve_elapsed_time")
	number(func(s *Session) float64 { return time.Since(s.started).Seconds() }, "_ampl_time", "_ampl_elapsed_time")
	number(func(s *Session) float64 { return float64(len(s.points.list)) }, "_npoints")
	number(func(s *Session) float64 { return float64(s.sampled.evaluations) }, "_evaluations")
	number((*Session).lastLoss, "_loss")
	all["_region"] = generic{}
	number(func(s *Session) float64 { return truth(s.points.complete) }, "_complete")
	number(func(s *Session) float64 { return truth(s.points.proved) }, "_proved")
	number(func(s *Session) float64 { return float64(s.torn.Blocks) }, "_nblocks")
	number(func(s *Session) float64 { return float64(s.torn.Border) }, "_border")
	number(func(s *Session) float64 { return float64(s.torn.MaxBlock) }, "_maxblock")
	for name, a := range boundArrays() {
		all[name] = generic{array: a}
	}
	return all
})

func genericOf(name string) (generic, bool) {
	g, ok := generics()[name]
	return g, ok
}

func genericNames() []string { return slices.Collect(maps.Keys(generics())) }

func (s *Session) genericFamily(name string, key listingKey) *family {
	return &family{role: key.role, dim: 1, members: func() *set { return countingSet(s.listing(key).size) },
		locate: func(pos ast.Pos, t []atom) member {
			l := s.listing(key)
			k := countingSet(l.size).find(t)
			if k < 0 {
				failWithHint(pos, "there are "+count(l.size, key.role.String()), "%s does not exist", s.subscripted(name, t))
			}
			return l.at(k)
		}}
}

// genericRef compiles a generic name that has a plain value, and returns nil for any other.
func (c *compiler) genericRef(e *ast.Ref) *expr {
	g, ok := genericOf(e.Name)
	if !ok || g.form == genericMember {
		return nil
	}
	if e.Suffix != "" {
		fail(e.Pos, "%s has no suffixes", e.Name)
	}
	if e.Name == "_region" {
		return c.regionRef(e)
	}
	s := c.Session
	c.dependOn(&s.anything)
	if g.array != nil {
		return c.arrayRef(e, g.array)
	}
	if g.form == genericName {
		of, subscripts := s.genericFamily(e.Name, g.listing), c.subscripts(e, 1)
		return &expr{kind: symbolic, atom: func(f frame) atom { return s.stringAtom(s.nameOf(of.locate(e.Pos, subscripts.get(f)))) }}
	}
	if c.subscripts(e, 0); g.form == genericCount {
		return &expr{num: func(frame) float64 { return float64(s.generated(g.listing).size) }}
	}
	return &expr{kind: symbolic, atom: func(frame) atom { return s.atomOf(g.value(s)) }}
}

// generated returns a listing whose members have all been built, as AMPL does before it counts them.
func (s *Session) generated(key listingKey) *listing {
	l := s.listing(key)
	if len(s.trail) > 0 { // the count is part of a definition, perhaps of one of these members
		return l
	}
	for _, sp := range l.spans {
		s.build(sp.component)
	}
	return l
}

// build computes the rows or bounds of a component.
func (s *Session) build(comp *component) {
	if comp.rows != nil {
		s.rowsOf(comp)
	} else if comp.variable != nil {
		s.rangesOf(comp)
	}
}

// spread compiles e by leaf. A bare indexed name stands for all its members.
func (c *compiler) spread(e ast.Expr, leaf func(ast.Expr) action) action {
	ref, ok := e.(*ast.Ref)
	if !ok || ref.Subscripts != nil || c.dummy(ref.Name) != nil {
		return leaf(e)
	}
	dim, members := c.domainOf(ref.Name)
	if dim == 0 {
		return leaf(e)
	}
	defer c.closeScope(len(c.scope))
	over, subscripts := c.over(ref.Pos, dim, func(frame) *set { checkSize(ref.Pos, members().size); return members() })
	return c.loop(over, func() action {
		return leaf(&ast.Ref{Pos: ref.Pos, Name: ref.Name, Subscripts: subscripts, Suffix: ref.Suffix})
	})
}

// domainOf returns what a name is indexed over. The dimension is 0 for a name that is unknown.
func (c *compiler) domainOf(name string) (dim int, members func() *set) {
	s := c.Session
	if g, ok := genericOf(name); ok && g.form >= genericMember {
		return 1, s.genericFamily(name, g.listing).members
	} else if g.array != nil {
		return g.array.dim, func() *set { return g.array.members(s) }
	}
	d := s.lookup(name)
	if d == nil {
		return 0, nil
	}
	c.dependOn(&d.base().shape)
	return d.base().dim, func() *set { return s.domain(d.base()) }
}
