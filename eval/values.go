package eval

import (
	"context"
	"math"
	"reflect"
	"slices"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/lang"
)

// This file exchanges values with a Go program.

// An Entry is a member of something indexed, or of a set. Each subscript, and the value, is a float64 or a string.
type Entry struct {
	Key   []any
	Value any // nil for a member of a set
}

func (s *Session) parseExpr(text string) ast.Expr {
	e, err := s.parser.ParseExpr(lang.Decode("<expression>", []byte(text)))
	must(ast.Pos{}, err)
	return e
}

// Number returns the value of an expression, such as "Cost" or "Buy['tea'].rc".
func (s *Session) Number(ctx context.Context, expression string) (value float64, err error) {
	err = s.call(ctx, func() {
		c := s.newCompiler()
		num := c.number(s.parseExpr(expression)).num
		value = num(c.newFrame())
	})
	return value, err
}

// Text returns the value of an expression as a string, such as that of "solve_result".
func (s *Session) Text(ctx context.Context, expression string) (value string, err error) {
	err = s.call(ctx, func() {
		c := s.newCompiler()
		text := c.text(s.parseExpr(expression))
		value = text(c.newFrame())
	})
	return value, err
}

// Entries returns what "display item;" would show, in the order of its indexing set: the members of an indexed name such as
// "Buy" or "Buy.rc", of an iterated item such as "{g in GOODS} price[g]*Buy[g]", or of a set.
// For an indexed set, each key has the subscripts and then the member.
func (s *Session) Entries(ctx context.Context, item string) (entries []Entry, err error) {
	err = s.call(ctx, func() {
		c, e := s.newCompiler(), s.parseExpr(item)
		gather := c.series([]ast.Expr{e})
		all := gather(c.newFrame())
		if len(all) != 1 {
			fail(e.Start(), "this is a list, and one item is needed")
		}
		for i, key := range all[0].keys.all {
			if !all[0].isSet {
				entries = append(entries, Entry{s.goValues(key), s.goValues(all[0].values[i : i+1])[0]})
				continue
			}
			checkSize(e.Start(), all[0].sets[i].size)
			for _, t := range all[0].sets[i].all {
				entries = append(entries, Entry{Key: s.goValues(slices.Concat(key, t))})
			}
		}
	})
	return entries, err
}

func (s *Session) goValues(atoms []atom) []any {
	values := make([]any, len(atoms))
	for k, a := range atoms {
		if values[k] = a.number(); a.isString() {
			values[k] = s.textOf(a)
		}
	}
	return values
}

// Set gives data to a declared set, parameter or variable, as "let" does. The name may have subscripts, as in "AREA['north']".
//
// A set takes a slice of its members. Anything else takes a number or a string if it is not indexed, and otherwise a map
// from subscripts to values, or a []Entry. A member or key with several components is a slice or an array, as in
// map[[2]string]float64. Any of Go's number types will do. If there is an error, nothing is changed.
func (s *Session) Set(ctx context.Context, name string, value any) error {
	return s.call(ctx, func() {
		ref, ok := s.parseExpr(name).(*ast.Ref)
		if !ok {
			fail(ast.Pos{}, "%s is not a name", name)
		}
		s.at = ref.Pos
		c := s.newCompiler()
		if d, isSet := c.resolve(ref).(*setDecl); isSet {
			s.setMembers(c, ref, d, reflect.ValueOf(value))
		} else {
			s.setEntries(c, ref, value)
		}
		s.changed()
	})
}

func (s *Session) setMembers(c *compiler, ref *ast.Ref, d *setDecl, list reflect.Value) {
	if list.Kind() != reflect.Slice && list.Kind() != reflect.Array {
		fail(ref.Pos, "%s is a set, and needs a slice of its members", d.name)
	}
	d.refuseIfDefined(ref.Pos)
	members, subscripts := newSet(d.dimen), c.subscripts(ref, d.dim)
	for i := range list.Len() {
		s.addMember(ref.Pos, d, members, s.tupleOf(list.Index(i), d.dimen))
	}
	d.preparer(s, ref.Pos, subscripts.get(c.newFrame()), members)()
}

func (s *Session) setEntries(c *compiler, ref *ast.Ref, value any) {
	dim, _ := c.domainOf(ref.Name)
	if ref.Subscripts != nil || dim == 0 {
		assign := c.assigner(ref)
		assign(c.newFrame(), s.tupleOf(reflect.ValueOf(value), 1)[0])()
		return
	}
	over, subscripts := c.over(ref.Pos, dim, nil)
	assign := c.assigner(&ast.Ref{Pos: ref.Pos, Name: ref.Name, Subscripts: subscripts, Suffix: ref.Suffix})
	var commits []func()
	f := c.newFrame()
	add := func(key, value reflect.Value) {
		over.bind(f, s.tupleOf(key, dim))
		commits = append(commits, assign(f, s.tupleOf(value, 1)[0]))
	}
	if entries, ok := value.([]Entry); ok {
		for _, e := range entries {
			add(reflect.ValueOf(e.Key), reflect.ValueOf(e.Value))
		}
	} else if table := reflect.ValueOf(value); table.Kind() == reflect.Map {
		for key, value := range table.Seq2() {
			add(key, value)
		}
	} else {
		fail(ref.Pos, "%s is indexed, and needs a map or a []Entry", ref.Name)
	}
	for _, commit := range commits {
		commit()
	}
}

// tupleOf converts a number or string, or a slice or array of dim of them.
func (s *Session) tupleOf(v reflect.Value, dim int) (t []atom) {
	if v.Kind() == reflect.Interface {
		v = v.Elem()
	}
	switch {
	case v.Kind() == reflect.Slice || v.Kind() == reflect.Array:
		for i := range v.Len() {
			t = append(t, s.tupleOf(v.Index(i), 1)...)
		}
	case v.Kind() == reflect.String:
		t = []atom{s.stringAtom(v.String())}
	case v.Kind() == reflect.Bool:
		t = []atom{numberAtom(truth(v.Bool()))}
	case v.CanInt() || v.CanUint() || v.CanFloat() && !math.IsNaN(v.Float()):
		t = []atom{numberAtom(v.Convert(reflect.TypeFor[float64]()).Float())}
	default:
		fail(s.at, "%v is neither a number nor a string", v)
	}
	if len(t) != dim {
		fail(s.at, "%v has %s, but %d are needed", v, count(len(t), "component"), dim)
	}
	return t
}
