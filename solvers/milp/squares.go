package milp

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/internal/sparse"
)

// A pivot is one term of a sum of squares: weight times the square of a linear form.
type pivot struct {
	weight float64
	form   []sparse.Entry
}

// peelDiagonal takes squares of single integer variables out of Q, since their chords raise the relaxation's bound.
// It does so only if Q is diagonally dominant, and only as far as Q stays so, and thereby semidefinite.
func peelDiagonal(q [][]sparse.Entry, integer []bool) (pivots []pivot) {
	others, diagonal := make([]float64, len(q)), make([]*float64, len(q))
	for j, column := range q {
		for k, e := range column {
			if int(e.Index) == j {
				diagonal[j] = &column[k].Value
			} else {
				others[j] += math.Abs(e.Value)
			}
		}
		if others[j] > 0 && (diagonal[j] == nil || *diagonal[j] < (1-1e-14)*others[j]) {
			return nil
		}
	}
	for j, rest := range others {
		if integer[j] && rest > 0 && *diagonal[j] > 1.001*rest {
			pivots = append(pivots, pivot{*diagonal[j] - rest, []sparse.Entry{{Index: int32(j), Value: 1}}})
			*diagonal[j] = rest
		}
	}
	return pivots
}

// sumOfSquares writes x'Qx, for a positive semidefinite Q that is given whole, as a sum of squares.
// It is Cholesky's method, which takes the short columns first, and puts off those that have nearly cancelled.
// What has cancelled to twelve digits is left out. That part is not negative, so the sum is not too large.
// The result is incomplete if the context ends.
func sumOfSquares(ctx context.Context, q [][]sparse.Entry) (pivots []pivot) {
	n := len(q)
	diagonal, order := make([]float64, n), make([]int32, n)
	for j, column := range q {
		order[j] = int32(j)
		for _, e := range column {
			if int(e.Index) == j {
				diagonal[j] = e.Value
			}
		}
	}
	slices.SortStableFunc(order, func(a, b int32) int { return cmp.Compare(len(q[a]), len(q[b])) })
	left, done := slices.Clone(diagonal), make([]bool, n)
	uses := make([][]sparse.Entry, n) // for each variable, the pivots whose forms have it
	sum := make([]float64, n)
	var touched []int32
	add := func(by float64, entries []sparse.Entry) {
		for _, e := range entries {
			if !done[e.Index] {
				if sum[e.Index] == 0 {
					touched = append(touched, e.Index)
				}
				sum[e.Index] += by * e.Value
			}
		}
	}
	for share := 0.1; share > 5e-13; share /= 10 {
		for _, j := range order {
			if done[j] || diagonal[j] <= 0 || left[j] <= share*diagonal[j] || ctx.Err() != nil {
				continue
			}
			done[j], touched = true, touched[:0]
			add(1, q[j])
			for _, use := range uses[j] {
				add(-use.Value*pivots[use.Index].weight, pivots[use.Index].form)
			}
			form := []sparse.Entry{{Index: j, Value: 1}}
			for _, i := range touched {
				if l := sum[i] / left[j]; math.Abs(sum[i]) > 1e-14*math.Sqrt(diagonal[i]*diagonal[j]) {
					form = append(form, sparse.Entry{Index: i, Value: l})
					uses[i] = append(uses[i], sparse.Entry{Index: int32(len(pivots)), Value: l})
					left[i] -= l * sum[i]
				}
				sum[i] = 0
			}
			pivots = append(pivots, pivot{left[j], form})
		}
	}
	return pivots
}
