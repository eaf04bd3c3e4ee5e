package region

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers/internal/surrogate"
)

// A model is the surrogate of a unit. It regresses the outputs, and the bodies of the constraints too: a body tells how
// far a sample is from the boundary, and so makes a far better classifier than the bare labels do.
type model struct {
	*unit
	targets []int            // slots
	fitted  []sample         // those with values
	values  *surrogate.Model // nil if there are none
	domain  *surrogate.Model // of the gate; nil if all samples have values
}

// A sample is a state in which a unit has been evaluated.
type sample struct {
	state  []float64
	weight float64
}

// weighed makes samples that count the less, the further they are from feasible.
func weighed(states [][]float64, weight float64, violation func([]float64) float64) []sample {
	samples := make([]sample, len(states))
	for k, state := range states {
		samples[k] = sample{state, weight / (1 + 10*min(max(violation(state), 0), 100))}
	}
	return samples
}

// fit fits the outputs of u, and the values that some limits bound. The wish has no samples, only options.
func (u *unit) fit(samples []sample, limits []limit, wish surrogate.Data) *model {
	m := &model{unit: u, targets: slices.Clone(u.outputs)}
	all, valued := surrogate.Data{Short: wish.Short}, wish
	var gates []float64
	var states [][]float64
	for _, s := range samples {
		if !finite(s.state, u.reads) {
			continue
		}
		x := make([]float64, len(u.reads))
		for k, slot := range u.reads {
			x[k] = s.state[slot]
		}
		all.X, all.Weights, gates = append(all.X, x), append(all.Weights, 1), append(gates, s.state[u.gate])
		if s.state[u.gate] < 0 {
			valued.X, valued.Weights = append(valued.X, x), append(valued.Weights, s.weight)
			m.fitted, states = append(m.fitted, s), append(states, s.state)
		}
	}
	if len(valued.X) < len(all.X) {
		all.Targets = []surrogate.Target{{Y: gates}}
		m.domain = surrogate.Fit(all)
	}
	for _, slot := range u.outputs {
		valued.Targets = append(valued.Targets, surrogate.Target{Y: column(states, slot), Focus: quantile(column(states, slot), 0.5)})
	}
	for _, l := range limits {
		if !slices.Contains(m.targets, l.slot) {
			m.targets = append(m.targets, l.slot)
			valued.Targets = append(valued.Targets, surrogate.Target{Y: column(states, l.slot), Focus: l.focus()})
		}
	}
	if states != nil && m.targets != nil {
		m.values = surrogate.Fit(valued)
	}
	return m
}

// A circuit builds surrogates in a graph, and has a node for each slot: at first, that slot as a variable.
type circuit struct {
	*factor.Graph
	nodes map[int]factor.Node
}

func newCircuit() circuit { return circuit{factor.NewGraph(), map[int]factor.Node{}} }

func (c circuit) slot(slot int) factor.Node {
	if n, ok := c.nodes[slot]; ok {
		return n
	}
	return c.Var(slot)
}

func (c circuit) add(m *model) {
	inputs, values := make([]factor.Node, len(m.reads)), make([]factor.Node, len(m.targets))
	for k, slot := range m.reads {
		inputs[k] = c.slot(slot)
	}
	if m.values != nil {
		values = m.values.Nodes(c.Graph, inputs)
	}
	for k, slot := range m.targets {
		c.nodes[slot] = values[k]
	}
	if c.nodes[m.gate] = c.Const(-1); m.domain != nil {
		c.nodes[m.gate] = m.domain.Nodes(c.Graph, inputs)[0]
	}
}

// sides returns the scaled excess over each finite bound of the limits.
func (c circuit) sides(limits []limit) (nodes []factor.Node) {
	for _, l := range limits {
		for k, bound := range []float64{l.lower, l.upper} {
			if !math.IsInf(bound, 0) {
				over := c.Apply(factor.Sum, c.slot(l.slot), c.Const(-bound))
				nodes = append(nodes, c.Apply(factor.Mul, c.Const(float64(2*k-1)/l.scale), over))
			}
		}
	}
	return nodes
}

func atMostZero(slot int) limit {
	return limit{slot: slot, lower: math.Inf(-1), constraint: -1, scale: 1}
}

// compose fits every unit, and feeds each surrogate with those before it. The limits are all that the circuit must meet.
func (r *run) compose(joint [][]float64, wish surrogate.Data) (c circuit, limits []limit, err error) {
	const mostJoint, mostOwn, ownWeight = 900, 500, 0.2
	shared := weighed(slices.Concat(r.pilot, thinned(joint, mostJoint)), 1, r.violation)
	models := make([]*model, len(r.units))
	err = r.inChunks(len(models), 1, func(_ *worker, k, _ int) error {
		u := r.units[k]
		models[k] = u.fit(slices.Concat(shared, weighed(thinned(u.seen, mostOwn), ownWeight, u.violation)), u.limits, wish)
		return nil
	})
	if c = newCircuit(); err != nil {
		return c, nil, err
	}
	for _, m := range models {
		if c.add(m); m.domain != nil {
			limits = append(limits, atMostZero(m.gate))
		}
		limits = append(limits, m.limits...)
	}
	return c, limits, nil
}
