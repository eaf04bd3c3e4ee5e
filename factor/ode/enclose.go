package ode

import (
	"errors"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/factor/poly"
)

// Model gives polynomial models of the states at the end of the horizon, by validated integration.
// If that does not get there, the error is a [*Breakdown].
func (f *Flow) Model(s *poly.Space, results, args []poly.Model) error {
	box := make([]interval.Interval, len(args))
	for j := range args {
		box[j] = args[j].Enclosure().Interval
	}
	if areConstant(s, args) {
		return errors.ErrUnsupported // Enclose does better, and remembers
	} else if known, _ := f.enclosed.find(box); errors.Is(known.err, errCrawls) {
		return known.err
	}
	v, err := f.newValidation(s, args)
	if err == nil {
		err = v.march()
	}
	if err != nil {
		return err
	}
	v.finish(results)
	return nil
}

// Enclose encloses the states at the end of the horizon, or their derivatives of any order, over a box of arguments.
// Derivatives are enclosed only where the rates are smooth along every solution.
// If the validated integration does not reach the end, the error is a [*Breakdown].
func (f *Flow) Enclose(order int, dst []interval.Enclosure, args []interval.Interval) error {
	known := f.enclose(args)
	if order == 0 || known.err != nil {
		copy(dst, known.ends)
		return known.err
	}
	const most = 300 // states, with their derivatives
	n := len(f.names)
	if n*(1+len(args)) > most || slices.ContainsFunc(known.ends, isRough) {
		return errors.ErrUnsupported
	}
	all := make([]interval.Enclosure, len(dst)+len(dst)/max(len(args), 1))
	if len(dst) > 0 && (f.derived().Enclose(order-1, all, args) != nil || slices.ContainsFunc(all, isRough)) {
		return errors.ErrUnsupported
	}
	copy(dst, all[len(all)-len(dst):])
	return nil
}

func isRough(e interval.Enclosure) bool { return e.Grade != interval.Smooth }

// A Stretch is one step of a reach tube. Its times are intervals because the horizon may depend on the arguments.
type Stretch struct {
	From, To interval.Interval
	During   []interval.Interval // holds the states throughout the step
	End      []interval.Interval // holds them at its end, and is tighter
}

// Tube returns the reach tube behind [Flow.Enclose]: every solution for arguments in the box runs within its stretches.
// A box that had to be split has the stretches of each part, one part after the other. After a [*Breakdown] they
// cover only what was reached. The tubes of the last few boxes are kept, so the caller must not change them.
func (f *Flow) Tube(args []interval.Interval) ([]Stretch, error) {
	known := f.enclose(args)
	return known.tube, known.err
}

type enclosed struct {
	ends []interval.Enclosure
	tube []Stretch
	err  error

	loose bool // much of some range is remainder
	work  float64
}

func (f *Flow) enclose(args []interval.Interval) enclosed {
	known, ok := f.enclosed.find(args)
	if !ok {
		if known = f.encloseInParts(args, 0); f.stop == nil || !f.stop() {
			f.enclosed.keep(args, known)
		}
	}
	return known
}

// encloseInParts halves a box on which the enclosure is loose or explodes, by each argument in turn, while that is
// cheap. It gives up at the first part that fails although it is small, since the solution itself may blow up.
func (f *Flow) encloseInParts(box []interval.Interval, depth int) enclosed {
	const deepest, mostWork = 10, 2e9
	var wide []int
	for j, x := range box {
		if x.IsBounded() && x.Width() > 1e-6*x.Mag() {
			wide = append(wide, j)
		}
	}
	whole := f.encloseWhole(box, len(wide))
	if !whole.loose && !errors.Is(whole.err, errExplodes) || wide == nil || depth == deepest || math.Ldexp(whole.work, depth+2) > mostWork {
		return whole
	}
	j := wide[depth%len(wide)]
	var halves [2]enclosed
	for k, side := range [...]interval.Interval{{Lo: box[j].Lo, Hi: box[j].Mid()}, {Lo: box[j].Mid(), Hi: box[j].Hi}} {
		part := slices.Clone(box)
		part[j] = side
		if halves[k] = f.encloseInParts(part, depth+1); halves[k].err != nil {
			return whole
		}
	}
	both := enclosed{ends: halves[0].ends, tube: append(halves[0].tube, halves[1].tube...)}
	for i, e := range halves[1].ends {
		// Each half may be smooth, and the whole have a kink where they meet.
		e = interval.Enclosure{Interval: e.Hull(both.ends[i].Interval), Grade: min(e.Grade, both.ends[i].Grade, interval.Continuous)}
		if whole.err == nil {
			e = interval.Enclosure{Interval: e.Intersect(whole.ends[i].Interval), Grade: max(e.Grade, whole.ends[i].Grade)}
		}
		both.ends[i] = e
	}
	return both
}

// encloseWhole uses Chebyshev models, of an order that the number of wide arguments can afford.
func (f *Flow) encloseWhole(box []interval.Interval, wide int) enclosed {
	space, err := poly.NewSpace(poly.Chebyshev, int(max(1, min(6, math.Round(7/math.Sqrt(float64(wide)+0.5)-0.4)))))
	if err != nil {
		return enclosed{err: err}
	}
	args := make([]poly.Model, len(box))
	for j, x := range box {
		space.Var(&args[j], j, x)
	}
	v, err := f.newValidation(space, args)
	if err != nil {
		return enclosed{err: err}
	}
	v.recording = true
	err = v.march()
	known := enclosed{tube: v.tube, err: err, work: v.pace.work}
	for i := 0; err == nil && i < v.n; i++ {
		known.ends = append(known.ends, interval.Enclosure{Interval: v.box[i], Grade: v.grade})
		known.loose = known.loose || v.rest.radii[i] > 0.05*v.box[i].Width()+1e-6*v.scales[i]
	}
	return known
}
