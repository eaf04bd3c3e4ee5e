package region

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/mdl-lang/mdl/internal/sampling"
	"github.com/mdl-lang/mdl/solvers/internal/nested"
)

const pilotSize = 256 // at least; no more of it goes into the fits

// runPilot evaluates the whole model on Sobol points. They give the scales of the constraints, and the ranges of the inputs.
// For the lean decomposition they are also the only look at the whole box, which finds pieces that no surrogate expects.
func (r *run) runPilot() error {
	const mostLean, published = 2048, 8192
	size, dim := pilotSize, len(r.space.axes)
	if r.Passes != "" && !r.Published {
		size = max(size, cmp.Or(r.Live, min(r.Points, mostLean)))
	} else if strings.HasPrefix(r.Passes, "b") {
		size = published
	}
	sobol, points := sampling.NewSobol(dim+1, r.random.Uint64()), make([]nested.Point, size)
	for k := range points {
		x := make([]float64, dim+1)
		sobol.Next(x)
		box := r.space.pick(x[dim]).Box
		for j, lo := range box.Lo {
			x[j] = lo + x[j]*(box.Hi[j]-lo)
		}
		points[k].X = x[:dim]
	}
	r.pilot = r.space.states(points)
	err, branches := r.evaluate(r.units, r.pilot, false), false
	if err == nil {
		branches, err = r.findBranches()
	}
	if branches {
		err = r.evaluate(r.units, r.pilot, false)
	}
	for _, u := range r.units {
		for k := range u.limits {
			u.limits[k].scale = spread(u.defined(r.pilot), u.limits[k].slot)
		}
	}
	r.note(r.pilot)
	r.step("pilot", nil, float64(len(r.feasibleOf(r.pilot)))/float64(size))
	return err
}

func (u *unit) defined(states [][]float64) [][]float64 {
	return slices.DeleteFunc(slices.Clone(states), func(state []float64) bool { return state[u.gate] > 0 })
}

func column(states [][]float64, slot int) []float64 {
	values := make([]float64, len(states))
	for k, state := range states {
		values[k] = state[slot]
	}
	return values
}

// quantile sorts the values, and returns 0 if there are none.
func quantile(values []float64, share float64) float64 {
	if slices.Sort(values); len(values) == 0 {
		return 0
	}
	return values[int(share*float64(len(values)-1)+0.5)]
}

// spread is a positive measure of a slot's variation that outliers do not sway.
func spread(states [][]float64, slot int) float64 {
	values := column(states, slot)
	half := func(tail float64) float64 { return quantile(values, 1-tail)/2 - quantile(values, tail)/2 }
	return cmp.Or(half(0.16), half(0), 1)
}

// note keeps of fully evaluated states what a search that ends early can show.
func (r *run) note(states [][]float64) {
	least := math.Inf(1)
	if r.closest != nil {
		least = r.violation(r.closest)
	}
	for _, state := range states {
		v := r.violation(state)
		if v < least || r.closest == nil {
			r.closest, least = slices.Clone(state), v
		}
		if v <= 0 && len(r.spare) < r.Points {
			r.spare = append(r.spare, slices.Clone(state))
		}
	}
}

// blockAtClosest returns the last limit that the best state misses, or the first unit that has no value there.
func (r *run) blockAtClosest() (b *Block) {
	if r.closest == nil || r.spent() == 0 || math.IsInf(r.violation(r.closest), 1) && !r.result.Stalled {
		return nil
	}
	for k, u := range r.units {
		if r.closest[u.gate] > 0 {
			return &Block{Node: k, Constraint: -1, Var: -1}
		}
		worst := 0.0
		for _, l := range u.limits {
			if excess := l.excess(r.closest[l.slot]); excess/l.scale > worst {
				if b, worst = (&Block{Node: k, Constraint: l.constraint, Var: l.slot, Excess: excess}), excess/l.scale; l.constraint >= 0 {
					b.Var = -1
				}
			}
		}
	}
	return b
}

// newSampler returns a sampler with the population that the user has asked for, or else one near the size given.
func (r *run) newSampler(size int, direct float64, score func([]nested.Point) error) *nested.Sampler {
	dim := len(r.space.axes)
	size = max(cmp.Or(r.Live, max(size, min(30*(dim+1), 6000))), 16)
	return &nested.Sampler{Dim: dim, Size: size, Prior: r.space, Random: r.random, Direct: direct, Score: score}
}

// simultaneous is nested sampling on the largest violation of the true model.
func (r *run) simultaneous() error {
	const least, most, direct, again = 600, 2000, 0.1, 3
	s := r.newSampler(min(max(r.Points, least), most), direct, r.scoreTruly)
	s.Lowered = func(_, volume float64) { r.step("level", nil, volume*r.space.share) }
	r.found = nil
	reached, err := s.Descend()
	if !reached && err == nil { // a larger population may find a narrow basin
		s.Live, s.Size = nil, again*s.Size
		reached, err = s.Descend()
	}
	if r.result.Stalled = !reached && err == nil; !reached {
		return err
	}
	if !s.Walking { // the live points are as good as new ones, once the survivors are mixed in
		r.random.Shuffle(len(s.Live), func(i, j int) { s.Live[i], s.Live[j] = s.Live[j], s.Live[i] })
		r.keep(s.Live)
	}
	for len(r.found) < r.Points && err == nil {
		var fresh []nested.Point
		fresh, err = s.Draw(min(r.Points-len(r.found), s.Size))
		r.keep(fresh)
	}
	r.result.Share, r.result.Walked = s.Volume*r.space.share, s.Walking
	return err
}

func (r *run) keep(points []nested.Point) {
	for _, p := range points {
		r.found = append(r.found, p.Values)
	}
	r.progress()
}

func (r *run) scoreTruly(points []nested.Point) error {
	states := r.space.states(points)
	err := r.evaluateWhole(states)
	for k, state := range states {
		points[k].Score = r.violation(state)
	}
	return err
}

// evaluateWhole evaluates all units, and keeps some of the states to learn from.
func (r *run) evaluateWhole(states [][]float64) error {
	err := r.evaluate(r.units, states, false)
	for _, state := range states {
		r.joint.add(state)
	}
	r.note(states)
	return err
}
