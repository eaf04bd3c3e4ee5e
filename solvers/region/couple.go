package region

import (
	"math"
	"slices"
)

// lookAhead solves the coupling problems of a unit's samples. For each child, that is the least value of its classifier
// over all that the sample leaves open. The sample decides the unit's outputs, and the coupling parameters that both read.
func (p *pass) lookAhead(u *unit, states [][]float64) error {
	const chunk, worst = 64, 100
	for _, state := range states {
		state[u.ahead] = -1
	}
	if !p.looking {
		return nil
	}
	states = u.defined(states)
	decided := slices.Concat(u.reads, u.outputs)
	return p.inChunks(len(states), chunk, func(w *worker, from, to int) error {
		for _, k := range u.children {
			for i, least := range p.couple(w, p.units[k], decided, states[from:to]) {
				states[from+i][u.ahead] = max(states[from+i][u.ahead], min(least, worst))
			}
		}
		return nil
	})
}

// couple minimises the classifier of a child for each state, within the ranges of its open slots. The problems are tiny
// and alike, so all take their steps of projected descent together, from the best of a few of the child's own samples.
func (p *pass) couple(w *worker, child *unit, decided []int, states [][]float64) (least []float64) {
	const starts, steps, firstStep = 8, 24, 0.25
	n := len(states)
	at, trial := make([][]float64, n), make([][]float64, n)
	least, lengths := slices.Repeat([]float64{math.Inf(1)}, n), slices.Repeat([]float64{firstStep}, n)
	for i, state := range states {
		at[i], trial[i] = slices.Clone(state), slices.Clone(state)
	}
	open := slices.DeleteFunc(slices.Clone(child.reads), func(slot int) bool { return slices.Contains(decided, slot) })
	try := func(adapt bool) {
		scores, _ := w.values(child.screen, nil, trial) // a surrogate calls nothing
		for i, score := range scores {
			change := 0.4
			if score < least[i] {
				least[i], at[i], trial[i], change = score, trial[i], at[i], 1.5
			}
			if adapt {
				lengths[i] = min(lengths[i]*change, 1)
			}
		}
	}
	for _, start := range thinned(child.best, starts) {
		for i := range trial {
			for _, slot := range open {
				trial[i][slot] = start[slot]
			}
		}
		try(false)
	}
	for range steps {
		p.descend(w, child.screen, open, at, trial, lengths)
		try(true)
	}
	return least
}

// descend sets each trial a step of its length away from its place, down the gradient in units of the ranges.
func (p *pass) descend(w *worker, screen program, open []int, at, trial [][]float64, lengths []float64) {
	n := len(at)
	_, columns := screen.tape.JacobianPattern()
	jacobian, slopes := make([]float64, len(columns)*n), make([]float64, len(open))
	w.load(screen, nil, at).BatchJacobian(w.out, jacobian, w.in, n, n)
	entries := make([]int, len(open))
	for k, slot := range open {
		entries[k] = slices.IndexFunc(columns, func(c int32) bool { return int(screen.tape.Inputs()[c]) == slot })
	}
	for i := range at {
		norm := 0.0
		for k, slot := range open {
			x, v := p.ranges[slot], at[i][slot]
			if slopes[k] = 0; entries[k] >= 0 {
				if slope := jacobian[entries[k]*n+i]; slope > 0 && v > x.Lo || slope < 0 && v < x.Hi {
					slopes[k] = slope * (x.Hi - x.Lo)
				}
			}
			norm += slopes[k] * slopes[k]
		}
		for k, slot := range open {
			if x := p.ranges[slot]; norm > 0 {
				trial[i][slot] = min(max(at[i][slot]-lengths[i]*slopes[k]/math.Sqrt(norm)*(x.Hi-x.Lo), x.Lo), x.Hi)
			}
		}
	}
}
