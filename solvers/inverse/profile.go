package inverse

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mdl-lang/mdl/solvers"
)

// ProfileOptions control [Result.Profile]. The zero value is the default.
type ProfileOptions struct {
	// Unknowns lists those to profile; nil means all.
	Unknowns []int
	// Level is the confidence; 0 means 0.95.
	Level float64
	// Method is Hybrid, which evaluates the loss along each profile, or BO4IO, which reads the profiles off the process.
	Method Method
	// Evaluations limits the passes over the observations; 0 means 400 for each profile and free parameter.
	Evaluations int
	Seed        uint64
	Threads     int
	Observer    solvers.Observer // as in [Options]
}

// Profiles are the outcome of [Result.Profile].
type Profiles struct {
	// Status is Solved if each has a verdict, and otherwise Limit. It is Doubtful if the estimate has Unproved rows.
	Status solvers.Status
	List   []Profile
	// Estimate is the result that they belong to, with the longer history. It is a better one if they came upon that.
	Estimate *Result
	// Threshold is the rise in the loss at which the inner interval ends: a quantile of chi-squared. OuterThreshold is
	// the same, or if sigma was estimated that of the F distribution.
	Threshold, OuterThreshold float64
}

// A Profile is the least loss as a function of one unknown.
type Profile struct {
	Unknown int
	// Outer ends where no loss within the threshold was found, or at the end of Range.
	// Inner spans the values at which one was. With BO4IO, both are as the process has it.
	Outer, Inner [2]float64
	Range        [2]float64 // what the bounds and Where allow
	Flat         [2]float64 // spans the values that fit as well as the estimate
	Verdict      Verdict
	Curve        []Sample // by rising value
}

// A Sample is a point of a profile, between two estimates. They are equal if it was evaluated.
type Sample struct{ Value, Lower, Upper float64 }

// A Verdict says whether the data determine an unknown.
type Verdict uint8

// The verdicts.
const (
	Undecided    Verdict = iota // the work was cut short
	Identifiable                // the profile passes the threshold on both sides
	Practical                   // it has one minimum, but stays below the threshold up to an end of the range
	Structural                  // its minimum is not unique
)

// String returns the verdict in a word.
func (v Verdict) String() string {
	return [...]string{"unknown", "identifiable", "practical", "structural"}[v]
}

// ErrChanged is the error for forward problems that are no longer those of the estimate.
var ErrChanged = errors.New("the model has changed since the estimate")

// Profile finds confidence intervals from the profile likelihood (Raue and others, 2009). It calls the functions of the
// result's problem, and adds to the evaluations that the result keeps.
func (r *Result) Profile(ctx context.Context, o ProfileOptions) (Profiles, error) {
	s := r.study
	if o.Level == 0 {
		o.Level = 0.95
	}
	switch {
	case r.Values == nil || s == nil:
		return Profiles{}, errors.New("the estimate has no values")
	case !(o.Level > 0 && o.Level < 1):
		return Profiles{}, errors.New("the level lies between 0 and 1, such as 0.95")
	case o.Method > BO4IO || o.Evaluations < 0 || slices.ContainsFunc(o.Unknowns, func(j int) bool { return j < 0 || j >= len(s.Unknowns) }):
		return Profiles{}, errors.New("the method, the number of evaluations or an unknown is out of range")
	case s.pooled > 0 && s.freedom(s.pooled) < 0.999:
		return Profiles{}, errors.New("there are too few decisions to estimate sigma as well, so it must be given")
	}
	s.begin(ctx, o.Threads, o.Observer)
	if (!s.holds(s.best.record) || !s.holds(s.ledger[0])) && ctx.Err() == nil {
		return Profiles{}, ErrChanged
	}
	if o.Unknowns == nil {
		for j := range s.Unknowns {
			o.Unknowns = append(o.Unknowns, j)
		}
	}
	if o.Evaluations == 0 {
		o.Evaluations = 400 * len(o.Unknowns) * max(s.space.dim, 1)
	}
	s.allow("profiling", o.Evaluations, o.Seed)
	all := Profiles{Status: solvers.Solved, Threshold: math.Pow(distuv.UnitNormal.Quantile((1-o.Level)/2), 2)}
	if all.OuterThreshold = all.Threshold; s.pooled > 0 {
		all.OuterThreshold = math.Pow(distuv.StudentsT{Sigma: 1, Nu: s.freedom(s.pooled)}.Quantile((1-o.Level)/2), 2)
	}
	before := s.best
	if o.Method == BO4IO {
		all.List = s.readProfiles(o.Unknowns, all.Threshold, all.OuterThreshold)
	} else {
		all.List = s.traceProfiles(o.Unknowns, all.Threshold, all.OuterThreshold)
	}
	estimate := *r
	if estimate.History = s.history(); s.best != before {
		estimate = *s.result()
	}
	if all.Estimate = &estimate; estimate.Unproved != nil {
		all.Status = solvers.Doubtful
	}
	for k := range all.List {
		if s.space.unscale(&all.List[k]); all.List[k].Verdict == Undecided {
			all.Status = solvers.Limit
		}
	}
	return all, nil
}

// rangeOf starts the profile of an unknown, in the scale of the cube.
func (s *study) rangeOf(j int) Profile {
	ends := [2]float64{s.space.extreme(s.best.u, j, -1), s.space.extreme(s.best.u, j, 1)}
	return Profile{Unknown: j, Range: ends, Outer: ends}
}

// judge gives the verdict, from an interval that is taken for the true one. A parabola stays within a thousandth of
// its minimum on a sixtieth of its interval, so a fifth is flat.
func (sp *space) judge(p *Profile, interval [2]float64) {
	width, flat := interval[1]-interval[0], p.Flat[1]-p.Flat[0]
	switch {
	case flat > 1e-9 && flat >= width/5:
		p.Verdict = Structural
	case p.Range[1]-p.Range[0] < 1e-9 || sp.grain(p.Unknown) > 0 && width == 0:
		p.Verdict = Identifiable
	case interval[0] <= p.Range[0]+1e-9 || interval[1] >= p.Range[1]-1e-9:
		p.Verdict = Practical
	default:
		p.Verdict = Identifiable
	}
}

func (sp *space) unscale(p *Profile) {
	for _, pair := range []*[2]float64{&p.Outer, &p.Inner, &p.Range, &p.Flat} {
		*pair = [2]float64{sp.value(p.Unknown, pair[0]), sp.value(p.Unknown, pair[1])}
	}
	for k := range p.Curve {
		p.Curve[k].Value = sp.value(p.Unknown, p.Curve[k].Value)
	}
}

// readProfiles is the paper's Algorithm 2, on a grid that is finer around the estimate, and with the ends bisected.
func (s *study) readProfiles(unknowns []int, threshold, outerThreshold float64) (list []Profile) {
	const deviations = 1.96 // the root of the paper's rho
	s.tunedAt = 0
	m, best := s.surrogate(BO4IO), s.loss(s.best.record)
	s.tunedAt = 0
	lower, upper := m.bound(-deviations), m.bound(deviations)
	_, hope := s.least(lower, m.points, s.space.free())
	hope = min(hope, best)
	for _, j := range unknowns {
		p, centre := s.rangeOf(j), s.best.u[j]
		add := func(t float64) {
			t = s.space.snap(j, t)
			k, known := slices.BinarySearchFunc(p.Curve, t, compareSample)
			if !known {
				u, below := s.least(lower, m.points, s.space.slice(j, t))
				_, above := s.least(upper, append([][]float64{u}, m.points...)[truth(u == nil):], s.space.slice(j, t))
				p.Curve = slices.Insert(p.Curve, k, Sample{t, min(below, above), above})
			}
		}
		for k := range 21 {
			add(p.Range[0] + float64(k)/20*(p.Range[1]-p.Range[0]))
		}
		add(centre)
		// span returns the last values that pass a test, and those beyond them.
		span := func(passes func(Sample) bool) (in, out [2]float64) {
			for round := range 9 {
				first, last := len(p.Curve), 0
				for k, sample := range p.Curve {
					if passes(sample) || sample.Value == centre {
						first, last = min(first, k), k
					}
				}
				in = [2]float64{p.Curve[first].Value, p.Curve[last].Value}
				out = [2]float64{p.Curve[max(first-1, 0)].Value, p.Curve[min(last+1, len(p.Curve)-1)].Value}
				if round < 8 {
					add((in[0] + out[0]) / 2)
					add((in[1] + out[1]) / 2)
				}
			}
			return in, out
		}
		reached, outer := span(func(at Sample) bool { return at.Lower <= best+outerThreshold })
		p.Inner, _ = span(func(at Sample) bool { return at.Upper <= hope+threshold })
		p.Flat, _ = span(func(at Sample) bool { return math.Abs((at.Lower+at.Upper)/2-best) <= 0.01 })
		if s.ctx.Err() == nil {
			p.Outer = outer
			s.space.judge(&p, reached)
		}
		list = append(list, p)
	}
	return list
}

func compareSample(sample Sample, t float64) int {
	return truth(sample.Value > t) - truth(sample.Value < t)
}

func truth(b bool) int {
	if b {
		return 1
	}
	return 0
}
