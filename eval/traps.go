package eval

import (
	"math"
	"reflect"
	"regexp"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/factor"
)

// This file holds the warnings of Check: what is legal, but seldom meant.

// trap warns once for a place, and only while checking.
func (s *Session) trap(pos ast.Pos, format string, args ...any) {
	if s.checking == nil {
		return
	}
	if key := "trap " + pos.Location() + format; !s.checking.seen[key] {
		s.checking.seen[key] = true
		s.warn(pos, "warning", format, args...)
	}
}

// eachName visits the names that a piece of syntax refers to.
func eachName(syntax any, visit func(name string)) {
	var walk func(v reflect.Value)
	walk = func(v reflect.Value) {
		switch v.Kind() {
		case reflect.Pointer, reflect.Interface:
			if !v.IsNil() {
				walk(v.Elem())
			}
		case reflect.Slice:
			for k := range v.Len() {
				walk(v.Index(k))
			}
		case reflect.Struct:
			switch v.Type() {
			case reflect.TypeFor[ast.Pos]():
				return
			case reflect.TypeFor[ast.Ref](), reflect.TypeFor[ast.Call]():
				visit(v.FieldByName("Name").String())
			case reflect.TypeFor[ast.String](): // a bare file name may be a parameter
				visit(v.FieldByName("Value").String())
			}
			for k := range v.NumField() {
				walk(v.Field(k))
			}
		}
	}
	walk(reflect.ValueOf(syntax))
}

// rangeTrap returns the test of a range that runs downwards. One that depends on an index is often empty by design.
func (c *compiler) rangeTrap(e *ast.Range) func(first, last float64) {
	suspect := c.checking != nil && e.By == nil
	if suspect {
		eachName(e, func(name string) { suspect = suspect && c.dummy(name) == nil })
	}
	return func(first, last float64) {
		if suspect && first > last+1 {
			c.trap(e.Pos, "%s .. %s is empty; to count down, add: by -1", exact(first), exact(last))
		}
	}
}

var looksLikeRange = regexp.MustCompile(`^[-+]?\d+\.\.`)

func (s *Session) dataTrap(pos ast.Pos, word string) {
	if s.checking != nil && (word == ".." || looksLikeRange.MatchString(word)) {
		s.trap(pos, "in data, %s is a name and no range; define such a set in the model", word)
	}
}

// modelTraps looks at a model that has no errors.
func (k *checkRun) modelTraps(s *Session) {
	for _, d := range s.declared {
		if e := d.base(); (e.noun == "set" || e.noun == "parameter") && !k.used[e.name] {
			s.trap(e.head.Name.Pos, "%s %s is never used", e.noun, e.name)
		} else if comp, ok := d.(*component); ok && comp.role == variableRole && comp.variable == nil && !k.used[e.name] && e.noun == "variable" {
			s.trap(e.head.Name.Pos, "variable %s is never used", e.name)
		}
	}
}

// problemTraps looks at the current problem, unless it lacks data.
func (k *checkRun) problemTraps(s *Session) {
	var in *instance
	if k.errs != nil || s.guard(func() { in = s.instantiate(Collected, anyNumber) }) != nil || len(in.Constraints) == 0 {
		return
	}
	constrained := make([]bool, len(in.Vars))
	for i, c := range in.Constraints {
		for _, term := range c.Terms {
			constrained[term.Var] = true
		}
		if c.Expr != factor.Zero {
			for _, j := range in.Graph.Variables(c.Expr) {
				constrained[j] = true
			}
		}
		s.bigMTrap(in, i)
	}
	for _, sp := range in.vars.spans {
		var loose []int
		for j := sp.first; j < sp.first+sp.size; j++ {
			if !constrained[j] {
				loose = append(loose, j)
			}
		}
		if loose != nil {
			s.trap(sp.head.Name.Pos, "no constraint mentions %s", namesOf(loose, in.VarName))
		}
	}
}

func (s *Session) bigMTrap(in *instance, i int) {
	const huge = 1e6 // beside the coefficient of a continuous variable
	least := math.Inf(1)
	for _, term := range in.Constraints[i].Terms {
		if v := in.Vars[term.Var]; !v.Integer || v.Upper-v.Lower > 1 {
			least = min(least, math.Abs(term.Coef))
		}
	}
	for _, term := range in.Constraints[i].Terms {
		if v := in.Vars[term.Var]; v.Integer && v.Upper-v.Lower <= 1 && math.Abs(term.Coef) >= huge*least {
			s.trap(in.cons.at(i).head.Name.Pos, "%s multiplies the binary %s by %s; so large a big M makes the search slow, and other solvers unreliable",
				in.ConstraintName(i), in.VarName(int(term.Var)), exact(math.Abs(term.Coef)))
		}
	}
}
