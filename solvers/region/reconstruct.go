package region

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers/internal/nested"
	"github.com/mdl-lang/mdl/solvers/internal/surrogate"
)

// A sieve is the composed surrogates, with an allowance for the error of each limit. It is meant to let through all of
// the region and little else. Then points that are uniform on what it lets through, and pass the true model, are uniform
// on the region, however the surrogates err within that.
type sieve struct {
	program    // a row for each limit
	limits     []limit
	allowances []float64
}

const leastAllowance = 1e-6 // of the scale of a limit

// newSieve fits to all states so far. Each allowance is a multiple of the errors in the states that matter most for it:
// those of the latest that are near the region, and near the limit.
func (r *run) newSieve(latest [][]float64, safety float64) (*sieve, error) {
	const leastForGate = 0.4
	const manyAxes = 14 // beyond which the sampler scores so many points that short surrogates pay
	wish := surrogate.Data{Tolerance: precision}
	if len(r.space.axes) > manyAxes {
		wish = surrogate.Data{Tolerance: 20 * precision, Short: true}
	}
	c, limits, err := r.compose(r.joint.states, wish)
	if err != nil {
		return nil, err
	}
	rows := make([]factor.Node, len(limits))
	for k, l := range limits {
		rows[k] = c.slot(l.slot)
	}
	s := &sieve{program: newProgram(c.Graph, rows, factor.TapeOptions{}), limits: limits}
	feasible := func(state []float64) bool { return r.violation(state) <= 0 }
	near := sortedBy(latest, r.violation)[:max(len(latest)/2, countIf(latest, feasible))]
	near = slices.DeleteFunc(near, func(state []float64) bool { return math.IsInf(r.violation(state), 1) })
	onNear, onFeasible := s.predict(near), s.predict(r.spare)
	for k, l := range limits {
		allowance := leastAllowance * l.scale
		if slices.ContainsFunc(r.units, func(u *unit) bool { return u.gate == l.slot }) {
			allowance = leastForGate
		} else {
			allowance = max(allowance, safety*l.errorNear(near, onNear[k]))
		}
		for _, predicted := range onFeasible[k] {
			allowance = max(allowance, 2*orInfinity(l.excess(predicted)))
		}
		s.allowances = append(s.allowances, min(allowance, 1e6*l.scale))
	}
	return s, nil
}

// errorNear returns nearly the largest error of the predictions for the third of the states that is nearest to the limit.
func (l *limit) errorNear(states [][]float64, predicted []float64) float64 {
	type pair struct{ distance, miss float64 }
	pairs := make([]pair, len(states))
	for i, state := range states {
		pairs[i] = pair{math.Abs(l.excess(state[l.slot])), orInfinity(math.Abs(predicted[i] - state[l.slot]))}
	}
	var misses []float64
	for _, p := range sortedBy(pairs, func(p pair) float64 { return p.distance })[:(len(pairs)+2)/3] {
		misses = append(misses, p.miss)
	}
	return quantile(misses, 0.98)
}

// predict returns the value of each limit in each state.
func (s *sieve) predict(states [][]float64) [][]float64 {
	if len(states) == 0 {
		return make([][]float64, len(s.limits))
	}
	rows, _ := newWorker().values(s.program, nil, states) // a surrogate calls nothing
	return slices.Collect(slices.Chunk(rows, len(states)))
}

// marginal counts the states that need more than half of an allowance. If there are hardly any among the feasible ones,
// it is unlikely that many more lie beyond the whole of it.
func (s *sieve) marginal(states [][]float64) (n int) {
	predicted := s.predict(states)
	for i := range states {
		for k, l := range s.limits {
			if l.excess(predicted[k][i]) > s.allowances[k]/2 {
				n++
				break
			}
		}
	}
	return n
}

func (r *run) scoreBy(s *sieve) func([]nested.Point) error {
	return func(points []nested.Point) error {
		return r.inChunks(len(points), fastChunk, func(w *worker, from, to int) error {
			for len(w.decoded) < fastChunk {
				w.decoded = append(w.decoded, slices.Clone(r.space.blank))
			}
			n := to - from
			for i, state := range w.decoded[:n] {
				r.space.decode(state, points[from+i].X)
			}
			rows, err := w.values(s.program, nil, w.decoded[:n])
			for i := range n {
				score := -1.0
				for k := range s.limits {
					l := &s.limits[k]
					score = max(score, (l.excess(rows[k*n+i])-s.allowances[k])/l.scale)
				}
				points[from+i].Score = orInfinity(score)
			}
			return err
		})
	}
}

// reconstruct finds the points. It tries a sieve on a few candidates, and fits it again to these, until it has proved
// safe and no longer gains enough. The pilot's feasible states are uniform too, and count among the points.
func (r *run) reconstruct(met [][]float64) error {
	const (
		rounds, blindRounds = 10, 4
		population, direct  = 2000, 0.005
		safety              = 2.5
		mostMarginal        = 0.01
		leastYield, gain    = 0.01, 1.15
	)
	size, latest, before := min(max(r.Points/8, 200), 500), r.pilot, 0.0
	sampler := r.newSampler(population, direct, nil)
	for round := 0; round < rounds && (r.spare != nil || round < blindRounds); round++ {
		s, err := r.newSieve(latest, safety*(1+1/float64(1+round)))
		if err != nil {
			return err
		}
		reached, err := r.runTrial(sampler, s, size, &latest)
		if err != nil {
			return err
		}
		feasible := r.feasibleOf(latest)
		yield := float64(len(feasible)) / float64(size)
		r.step("trial", nil, yield)
		safe := reached && yield >= leastYield && float64(s.marginal(feasible)) <= mostMarginal*float64(len(feasible))
		waste := float64(r.Points-len(met)-len(feasible)) * (1/yield - 1)
		if safe && (waste < float64(2*size) || yield < gain*before || round == rounds-1) {
			r.found = slices.Concat(met, feasible)
			return r.produce(sampler, s, size, len(met))
		}
		before = yield
	}
	return errStalled
}

// runTrial evaluates all units on so many candidates of a sieve. If it lets nothing through, they are the best that
// were found, from which the next will learn most.
func (r *run) runTrial(sampler *nested.Sampler, s *sieve, size int, trial *[][]float64) (reached bool, err error) {
	if sampler.Score = r.scoreBy(s); !sampler.Walking || r.spare == nil {
		sampler.Live = nil
	} else if err := sampler.Rescore(); err != nil { // walking down again would take long
		return false, err
	}
	if reached, err = sampler.Descend(); err != nil {
		return false, err
	}
	candidates := thinned(sampler.Live, size)
	if reached {
		if candidates, err = sampler.Draw(size); err != nil {
			return false, err
		}
	}
	err = r.scoreTruly(candidates)
	*trial = nil
	for _, p := range candidates {
		*trial = append(*trial, p.Values)
	}
	return reached, err
}

func (r *run) feasibleOf(states [][]float64) [][]float64 {
	return slices.DeleteFunc(slices.Clone(states), func(state []float64) bool { return r.violation(state) > 0 })
}

// produce puts candidates to the true model until there are enough points. So many have been tried already.
// The first few points did not come through the sieve.
func (r *run) produce(sampler *nested.Sampler, s *sieve, tried, first int) (err error) {
	for len(r.found) < r.Points && err == nil {
		var candidates []nested.Point
		wanted := max(1, (r.Points-len(r.found))*tried/(len(r.found)-first)*7/8)
		if candidates, err = sampler.Draw(min(wanted, sampler.Size)); err == nil {
			states := r.space.states(candidates)
			err = r.evaluate(r.units, states, true)
			r.found, tried = append(r.found, r.feasibleOf(states)...), tried+len(states)
		}
		r.progress()
	}
	result, screened := &r.result, r.found[first:]
	result.Screened, result.Walked = float64(len(screened))/float64(tried), sampler.Walking
	result.Share = sampler.Volume * result.Screened * r.space.share
	result.Marginal = float64(s.marginal(screened)) / float64(len(screened))
	return err
}
