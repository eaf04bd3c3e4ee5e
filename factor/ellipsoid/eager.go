package ellipsoid

import (
	"math"

	"github.com/mdl-lang/mdl/factor"
)

// eagerSums follows the paper in merging each segment into the lifted ellipsoid as it arises, by equation (9).
//
// For any shares that add up to 1, the sum of each part's shape over its share encloses their Minkowski sum. Merging
// at once fixes the shares before it is known which projection is wanted. No shares beat the exact bound on a
// projection, so this can only widen a result, and needs no care about rounding.
type eagerSums struct {
	on     bool
	frame  float64   // the share of the frame
	shares []float64 // by segment
	trace  float64   // of the lifted shape, over the rows that brought a segment and those of the frame
}

func (e *eagerSums) start(f *frame) {
	e.frame, e.shares, e.trace = 1, e.shares[:0], 0
	for i, scale := range f.scales[:f.n] {
		e.trace += f.shape[i*f.n+i] * scale * scale
	}
}

// reach returns the root of the diagonal entry for a row, given its norm on the frame.
func (e *eagerSums) reach(norm float64, segments []factor.Term, first int) float64 {
	if !e.on {
		return 0
	}
	square := norm * norm / e.frame
	for _, t := range segments {
		square += t.Coef * t.Coef / e.shares[int(t.Var)-first]
	}
	return math.Sqrt(square)
}

// add lifts by a row with these terms, and merges a new segment.
func (e *eagerSums) add(g *algebra, terms []factor.Term, radius float64) {
	if !e.on {
		return
	}
	const least = 1e-12 // keeps every share positive, as the paper's epsilon does
	reach := g.reach(terms)
	root := math.Sqrt(e.trace + reach*reach)
	share := max(least, min(1/(1+root/radius), 1-least))
	e.frame = max(e.frame*(1-share), least)
	for k := range e.shares {
		e.shares[k] = max(e.shares[k]*(1-share), least)
	}
	e.shares, e.trace = append(e.shares, share), (root+radius)*(root+radius)
}
