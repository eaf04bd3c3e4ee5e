package eval

import (
	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/factor/ellipsoid"
)

// maxCoordinates bounds the variables of an ellipsoid, and the expressions of a joint enclosure.
const maxCoordinates = 2000

// An ellipsoidDecl is a declared ellipsoid. It is evaluated at each use, so it follows the data.
type ellipsoidDecl struct {
	entity
	variables      func(frame) []member
	center, matrix func(frame) []float64
}

// A region is an ellipsoid that some variables run through.
type region struct {
	name      string
	variables []member
	ellipsoid.Ellipsoid
}

func ellipsoidHelp() []command {
	return []command{{verb: "ellipsoid", usage: "ellipsoid name: (x, y) center (3, 4) shape (2, 1, 1, 2);",
		help: "Declares the set of center + sqrt(shape)*v with |v| <= 1, for bound to run the variables through. " +
			"The shape is a symmetric and semidefinite matrix, row by row. Each list may be iterated, or hold an indexed name."}}
}

func (s *Session) declareEllipsoid(decl *ast.Ellipsoid) {
	d := new(ellipsoidDecl)
	s.declare(d, "ellipsoid", decl.Head, func(c *compiler) {
		d.center, d.matrix = c.numberList(decl.Center), c.numberList(decl.Shape)
		plain := len(c.takeDeps()) == 0 && d.dim == 0
		d.variables = c.variables(decl.Variables)
		if f := c.newFrame(); plain { // it waits for no data, so a fault can be shown at once
			d.check(d.name, ellipsoid.Ellipsoid{Center: d.center(f), Shape: d.matrix(f)})
		}
	})
}

func (d *ellipsoidDecl) check(name string, set ellipsoid.Ellipsoid) {
	if len(set.Center) > maxCoordinates {
		fail(d.head.Name.Pos, "ellipsoid %s has %d coordinates, and the limit is %d", name, len(set.Center), maxCoordinates)
	}
	if err := set.Check(); err != nil {
		fail(d.head.Name.Pos, "in ellipsoid %s, %v", name, err)
	}
}

// gather compiles a list whose items may be iterated, or stand for all the members of an indexed name.
func gather[T any](c *compiler, items []ast.Expr, compile func(ast.Expr) func(frame) T) func(frame) []T {
	var found []T
	run := c.list(items, func(item ast.Expr) action {
		return c.spread(item, func(e ast.Expr) action {
			value := compile(e)
			return func(f frame) { checkSize(e.Start(), len(found)+1); found = append(found, value(f)) }
		})
	})
	return func(f frame) []T {
		found = nil
		run(f)
		return found
	}
}

func (c *compiler) numberList(items []ast.Expr) func(frame) []float64 {
	return gather(c, items, func(e ast.Expr) func(frame) float64 { return c.number(e).num })
}

// variables compiles a list of variables that are not defined ones.
func (c *compiler) variables(items []ast.Expr) func(frame) []member {
	return gather(c, items, func(e ast.Expr) func(frame) member {
		locate := c.named(e)
		if ref, ok := e.(*ast.Ref); ok && locate == nil && c.dummy(ref.Name) == nil {
			c.resolve(ref)
		}
		if locate == nil {
			fail(e.Start(), "%s is not a variable", ast.Format(e))
		}
		return func(f frame) member {
			m := locate(f)
			if m.variable == nil {
				fail(e.Start(), "%s is a function of other variables, and cannot be varied by itself", c.nameOf(m))
			}
			return m
		}
	})
}

// named compiles the variable, constraint or objective that e stands for, and returns nil if it is none.
func (c *compiler) named(e ast.Expr) func(frame) member {
	if ref, ok := e.(*ast.Ref); ok && c.dummy(ref.Name) == nil && (ref.Suffix == "" || ref.Suffix == "body") {
		if p := c.place(ref); p != nil {
			return p.locate
		}
	}
	return nil
}

// region compiles the name of an ellipsoid, and returns nil for anything else.
func (c *compiler) region(e ast.Expr) func(frame) *region {
	ref, ok := e.(*ast.Ref)
	if !ok || ref.Suffix != "" || c.dummy(ref.Name) != nil {
		return nil
	}
	d, ok := c.lookup(ref.Name).(*ellipsoidDecl)
	if !ok {
		return nil
	}
	s, subscripts := c.Session, c.subscripts(ref, d.dim)
	return func(f frame) *region {
		t := subscripts.get(f)
		s.position(ref.Pos, &d.entity, t)
		r := within(s, &d.entity, t, nil, func(f frame) *region {
			return &region{s.subscripted(d.name, t), d.variables(f), ellipsoid.Ellipsoid{Center: d.center(f), Shape: d.matrix(f)}}
		})
		s.checkRegion(d, r)
		return r
	}
}

func (s *Session) checkRegion(d *ellipsoidDecl, r *region) {
	if len(r.variables) != len(r.Center) {
		fail(d.head.Name.Pos, "ellipsoid %s has %s, but its center has %d", r.name, count(len(r.variables), "variable"), len(r.Center))
	}
	seen := map[member]bool{}
	for _, m := range r.variables {
		if seen[m] {
			fail(d.head.Name.Pos, "ellipsoid %s lists %s twice", r.name, s.nameOf(m))
		}
		seen[m] = true
	}
	d.check(r.name, r.Ellipsoid)
}
