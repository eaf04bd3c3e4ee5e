package ode

import "github.com/mdl-lang/mdl/factor"

// A dependence is the arithmetic that tells which nodes mention certain variables.
type dependence func(variable int) bool

func (dependence) Const(float64) bool { return false }
func (dependence) Param(int) bool     { return false }
func (d dependence) Var(j int) bool   { return d(j) }

func (dependence) Apply(_ factor.Node, _ factor.Op, args []bool) bool {
	for _, a := range args {
		if a {
			return true
		}
	}
	return false
}

// A marking is a dependence that lists the dependent operations, each after its arguments.
type marking struct {
	dependence
	nodes []factor.Node
}

func (m *marking) Apply(n factor.Node, op factor.Op, args []bool) bool {
	depends := m.dependence.Apply(n, op, args)
	if depends {
		m.nodes = append(m.nodes, n)
	}
	return depends
}

// dependents returns the operations below the roots that mention one of the variables.
func dependents(g *factor.Graph, roots []factor.Node, variables dependence) []factor.Node {
	m := &marking{dependence: variables}
	factor.NewSweep[bool](g, roots...).Eval(nil, m)
	return m.nodes
}

func setOf(nodes []factor.Node) map[factor.Node]bool {
	set := map[factor.Node]bool{}
	for _, n := range nodes {
		set[n] = true
	}
	return set
}

// A copier moves a system to a graph of its own.
//
// The arguments are leaves rather than the largest constant subexpressions: two rate constants that follow one
// temperature then cost one sensitivity, and an enclosure knows that they move together.
type copier struct {
	from, to  *factor.Graph
	moving    map[int]int // the place of each variable that stands for a state or the time
	arguments []factor.Node

	// hoisted, if it is not nil, marks operations that become arguments too, unless they depend on a state or the time.
	hoisted map[factor.Node]bool
}

func (c *copier) moves(variable int) bool { _, ok := c.moving[variable]; return ok }

func (c *copier) copy(roots []factor.Node) []factor.Node {
	inner := setOf(dependents(c.from, roots, c.moves))
	copies := map[factor.Node]factor.Node{}
	results := make([]factor.Node, len(roots))
	for i, root := range roots {
		for stack := []factor.Node{root}; len(stack) > 0; {
			n, waiting := stack[len(stack)-1], len(stack)
			if _, done := copies[n]; done {
				stack = stack[:waiting-1]
				continue
			}
			if op := c.from.Op(n); op <= factor.Param || (op == factor.Call || c.hoisted[n]) && !inner[n] {
				copies[n] = c.leaf(n)
				continue
			}
			var args []factor.Node
			for _, a := range c.from.Args(n) {
				if copied, done := copies[a]; done {
					args = append(args, copied)
				} else {
					stack = append(stack, a)
				}
			}
			if len(stack) == waiting {
				copies[n] = c.apply(n, args)
			}
		}
		results[i] = copies[root]
	}
	return results
}

func (c *copier) leaf(n factor.Node) factor.Node {
	if value, ok := c.from.Constant(n); ok {
		return c.to.Const(value)
	}
	if c.from.Op(n) == factor.Var && c.moves(c.from.Index(n)) {
		return c.to.Var(c.moving[c.from.Index(n)])
	}
	c.arguments = append(c.arguments, n)
	return c.to.Var(len(c.moving) + len(c.arguments) - 1)
}

func (c *copier) apply(n factor.Node, args []factor.Node) factor.Node {
	if op := c.from.Op(n); op != factor.Call {
		return c.to.Apply(op, args...)
	}
	// A node for a derivative of an external function can only be made by differentiating.
	f, result, by := c.from.Callee(n)
	g, leaves := factor.NewGraph(), make([]factor.Node, len(args))
	for k := range leaves {
		leaves[k] = g.Var(k)
	}
	call := g.Call(f, result, leaves...)
	for _, k := range by {
		call = g.Diff(call, k)
	}
	return c.to.Import(g, []factor.Node{call}, func(k int) factor.Node { return args[k] })[0]
}
