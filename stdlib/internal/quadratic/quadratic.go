// Package quadratic converts between nodes of a graph and the quadratic forms that file formats hold.
package quadratic

import (
	"cmp"
	"slices"

	"github.com/mdl-lang/mdl/factor"
)

// A Product is the term Coef * x[I] * x[J], with I <= J.
type Product struct {
	I, J int32
	Coef float64
}

// A Form is the sum of a constant, linear terms and products.
type Form struct {
	Constant float64
	Terms    []factor.Term
	Products []Product
}

// Node returns the sum of the products as a node of g.
func Node(g *factor.Graph, products []Product) factor.Node {
	var terms []factor.Node
	for _, p := range products {
		if p.Coef == 0 {
			continue
		}
		x := g.Var(int(p.I))
		if p.I == p.J {
			x = g.Apply(factor.Pow, x, g.Const(2))
		} else {
			x = g.Apply(factor.Mul, x, g.Var(int(p.J)))
		}
		terms = append(terms, g.Apply(factor.Mul, g.Const(p.Coef), x))
	}
	switch len(terms) {
	case 0:
		return factor.Zero
	case 1:
		return terms[0]
	}
	return g.Apply(factor.Sum, terms...)
}

// Extract multiplies out a row of p, with its terms and products sorted and merged.
// It reports false if the row is not written as a polynomial of degree at most 2.
func Extract(p *factor.Problem, row factor.Row) (Form, bool) {
	form := Form{Terms: slices.Clone(row.Terms)}
	if row.Expr != factor.Zero {
		x := expander{p: p, factors: map[factor.Node]*Form{}}
		if !x.add(&form, row.Expr) {
			return Form{}, false
		}
	}
	form.Merge()
	return form, true
}

// Merge sorts the terms and the products, adds up those that are alike, and drops zeros.
func (f *Form) Merge() {
	f.Terms = merge(f.Terms,
		func(a, b factor.Term) int { return cmp.Compare(a.Var, b.Var) },
		func(t *factor.Term) *float64 { return &t.Coef })
	f.Products = merge(f.Products,
		func(a, b Product) int { return cmp.Or(cmp.Compare(a.I, b.I), cmp.Compare(a.J, b.J)) },
		func(p *Product) *float64 { return &p.Coef })
}

func merge[T any](items []T, compare func(a, b T) int, coef func(*T) *float64) []T {
	slices.SortFunc(items, compare)
	kept := 0
	for t := 0; t < len(items); {
		items[kept] = items[t]
		for t++; t < len(items) && compare(items[kept], items[t]) == 0; t++ {
			*coef(&items[kept]) += *coef(&items[t])
		}
		if *coef(&items[kept]) != 0 {
			kept++
		}
	}
	return items[:kept]
}

func (f *Form) degree() int {
	if len(f.Products) > 0 {
		return 2
	}
	return min(len(f.Terms), 1)
}

func (f *Form) addScaled(weight float64, other *Form) {
	if weight == 0 {
		return
	}
	f.Constant += weight * other.Constant
	for _, t := range other.Terms {
		f.Terms = append(f.Terms, factor.Term{Var: t.Var, Coef: weight * t.Coef})
	}
	for _, p := range other.Products {
		f.Products = append(f.Products, Product{p.I, p.J, weight * p.Coef})
	}
}

// addProduct adds weight*a*b, unless its degree is above 2.
func (f *Form) addProduct(weight float64, a, b *Form) bool {
	if a.degree()+b.degree() > 2 {
		return false
	}
	f.addScaled(weight*a.Constant, b)
	f.addScaled(weight*b.Constant, &Form{Terms: a.Terms, Products: a.Products})
	for _, s := range a.Terms {
		for _, t := range b.Terms {
			f.Products = append(f.Products, Product{min(s.Var, t.Var), max(s.Var, t.Var), weight * s.Coef * t.Coef})
		}
	}
	return true
}

type expander struct {
	p       *factor.Problem
	factors map[factor.Node]*Form // the operands of products, multiplied out; nil if that failed
}

// add adds root to a form. It passes weights down the linear operations from the highest node to the lowest,
// so that a shared node is visited once.
func (x *expander) add(form *Form, root factor.Node) bool {
	g := x.p.Graph
	var pending agenda
	pending.push(root, 1)
	for len(pending) > 0 {
		n, weight := pending.pop()
		switch args := g.Args(n); g.Op(n) {
		case factor.Var:
			form.Terms = append(form.Terms, factor.Term{Var: int32(g.Index(n)), Coef: weight})
		case factor.Sum:
			for _, a := range args {
				pending.push(a, weight)
			}
		case factor.Neg:
			pending.push(args[0], -weight)
		case factor.Mul:
			if c, ok := g.Constant(args[0]); ok {
				pending.push(args[1], weight*c)
			} else if c, ok := g.Constant(args[1]); ok {
				pending.push(args[0], weight*c)
			} else if a, b := x.form(args[0]), x.form(args[1]); a == nil || b == nil || !form.addProduct(weight, a, b) {
				return false
			}
		case factor.Div:
			c, ok := x.constant(args[1])
			if !ok || c == 0 {
				return false
			}
			pending.push(args[0], weight/c)
		case factor.Pow:
			if c, _ := x.constant(args[1]); c == 1 {
				pending.push(args[0], weight)
			} else if a := x.form(args[0]); c != 2 || a == nil || !form.addProduct(weight, a, a) {
				return false
			}
		case factor.Param:
			form.Constant += weight * x.p.Params[g.Index(n)]
		default:
			c, ok := g.Constant(n)
			if !ok {
				return false
			}
			form.Constant += weight * c
		}
	}
	return true
}

func (x *expander) form(n factor.Node) *Form {
	form, known := x.factors[n]
	if !known {
		if form = new(Form); x.add(form, n) {
			form.Merge()
		} else {
			form = nil
		}
		x.factors[n] = form
	}
	return form
}

func (x *expander) constant(n factor.Node) (float64, bool) {
	if form := x.form(n); form != nil && form.degree() == 0 {
		return form.Constant, true
	}
	return 0, false
}

// An agenda is a heap of weighted nodes, the highest first.
type agenda []weighted

type weighted struct {
	node   factor.Node
	weight float64
}

func (a *agenda) push(n factor.Node, weight float64) {
	h := append(*a, weighted{n, weight})
	for k := len(h) - 1; k > 0 && h[(k-1)/2].node < n; k = (k - 1) / 2 {
		h[k], h[(k-1)/2] = h[(k-1)/2], h[k]
	}
	*a = h
}

// pop removes every occurrence of the highest node, and returns the sum of their weights.
func (a *agenda) pop() (n factor.Node, weight float64) {
	h := *a
	for n = h[0].node; len(h) > 0 && h[0].node == n; {
		weight += h[0].weight
		h[0], h = h[len(h)-1], h[:len(h)-1]
		for k, child := 0, 1; child < len(h); k, child = child, 2*child+1 {
			if child+1 < len(h) && h[child+1].node > h[child].node {
				child++
			}
			if h[k].node >= h[child].node {
				break
			}
			h[k], h[child] = h[child], h[k]
		}
	}
	*a = h
	return n, weight
}
