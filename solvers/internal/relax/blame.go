package relax

import (
	"math"

	"github.com/mdl-lang/mdl/factor/interval"
)

// Blame says for each variable how much of the relaxation's error at the last solution is due to its width. The error
// of an operation counts with the multipliers of its planes, and goes to its arguments by what is left of their ranges
// in the root box. The shares add up to 1, or are all 0. They are valid until the next call.
func (r *LP) Blame(root Box) []float64 {
	clear(r.blame)
	if !r.Solved {
		return r.blame[:r.Vars]
	}
	for k, j := range r.Lifted.operations.Inputs() {
		r.in[k] = min(max(r.Point[j], r.box[j].Lo), r.box[j].Hi)
	}
	r.operations.Values(r.exact, r.in)
	for j := len(r.columns) - 1; j >= r.Vars; j-- {
		c := &r.columns[j]
		if width := min(r.box[j].Width(), r.scale[j]); c.kind != sum && width > 0 {
			miss := math.Abs(r.exact[j] - r.Point[j])
			if !(miss < width) {
				miss = width
			}
			if miss > 1e-9*width {
				r.blame[j] += miss * (r.weights[j] + 1e-3/r.scale[j])
			}
		}
		if r.blame[j] > 0 {
			r.passBlame(j, root)
		}
	}
	total := 0.0
	for _, b := range r.blame[:r.Vars] {
		total += b
	}
	for j := range r.Vars {
		if r.blame[j] /= total; !(r.blame[j] <= 1) {
			r.blame[j] = 0
		}
	}
	return r.blame[:r.Vars]
}

func (r *LP) passBlame(j int, root Box) {
	c, total := &r.columns[j], 0.0
	for k, input := range c.inputs {
		if r.at[k] = Share(r.box[input], root[input]); c.kind == sum {
			r.at[k] = min(r.number[c.form.terms[k].coef].Mag()*r.box[input].Width(), 1e100)
		}
		total += r.at[k]
	}
	for k, input := range c.inputs {
		if total > 0 {
			r.blame[input] += r.blame[j] * r.at[k] / total
		}
	}
}

// Share returns how much of a range is left in a part of it, from 0 to 1. If the range is very wide, the part is
// measured by its own size.
func Share(part, whole interval.Interval) float64 {
	if !part.IsBounded() {
		return 1
	}
	if part.Lo == part.Hi {
		return 0
	}
	return min(1, (part.Hi/2-part.Lo/2)/min(whole.Hi/2-whole.Lo/2, 1e3*max(1, part.Mag())))
}
