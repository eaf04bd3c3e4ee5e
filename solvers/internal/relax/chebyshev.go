package relax

import (
	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/factor/poly"
)

// chebyshev holds polynomial models of the goal and of the external functions.
type chebyshev struct {
	space        *poly.Space
	evaluator    *poly.Evaluator
	columns      []int32
	inputs       []int32
	vars, models []poly.Model
	part         poly.Model
}

func (r *LP) newChebyshev() *chebyshev {
	c := &chebyshev{vars: make([]poly.Model, r.Vars)}
	var nodes []factor.Node
	used := make([]bool, r.Vars)
	for j, column := range r.columns {
		if column.kind == external || j == r.Goal && r.curved[len(r.curved)-1] {
			c.columns, nodes = append(c.columns, int32(j)), append(nodes, column.node)
			for _, k := range r.Graph.Variables(column.node) {
				used[k] = true
			}
		}
	}
	for j := range used {
		if used[j] {
			c.inputs = append(c.inputs, int32(j))
		}
	}
	// The orders keep a model to about a hundred terms.
	if orders := [...]int{1: 8, 5, 4, 3, 3, 3, 2, 2, 2, 2, 2, 2}; len(c.inputs) < len(orders) {
		c.space, _ = poly.NewSpace(poly.Chebyshev, max(1, orders[len(c.inputs)]))
	} else if r.Calls {
		c.space, _ = poly.NewSpace(poly.Chebyshev, 1)
	} else {
		return &chebyshev{}
	}
	c.numberTerms()
	c.evaluator, c.models = poly.NewEvaluator(c.space, r.Graph, nodes...), make([]poly.Model, len(nodes))
	return c
}

// numberTerms makes every term and every product once. What a space keeps of a product depends on the terms that it has
// met before, so its results would otherwise depend on the boxes that this worker happened to get.
func (c *chebyshev) numberTerms() {
	var all, power poly.Model
	for k := range c.inputs {
		c.space.Var(&c.part, k, interval.New(0, 1))
		c.space.Add(&all, &all, &c.part)
	}
	c.space.Set(&power, &all)
	for range c.space.Order() - 1 {
		c.space.Mul(&power, &power, &all)
	}
	c.space.Mul(&power, &power, &power)
}

// AddModels bounds the goal and the external functions by Chebyshev models: each column by the range of its model, and
// by the two planes that have its linear terms. It returns false if the box holds no solution.
func (r *LP) AddModels() bool {
	if r.chebyshev == nil {
		r.chebyshev = r.newChebyshev()
	}
	c := r.chebyshev
	if c.columns == nil {
		return true
	}
	for k, j := range c.inputs {
		if !r.box[j].IsBounded() {
			return true
		}
		c.space.Var(&c.vars[j], k, r.box[j])
	}
	c.evaluator.Eval(c.models, c.vars, r.params)
	for i, column := range c.columns {
		model := &c.models[i]
		if r.box[column] = r.box[column].Intersect(c.space.Range(model).Interval); r.box[column].IsEmpty() {
			return false
		}
		r.put(column, interval.Point(1))
		for k, j := range c.inputs {
			if slope := c.space.Linear(model, k) / r.box[j].Rad(); slope != 0 && slope-slope == 0 {
				r.put(j, interval.Point(-slope))
				c.space.Scale(&c.part, &c.vars[j], interval.Point(slope))
				c.space.Sub(model, model, &c.part)
			}
		}
		r.endRow(column, c.space.Range(model).Interval)
	}
	return true
}
