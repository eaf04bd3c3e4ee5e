package roots

import (
	"context"
	"math"

	"github.com/mdl-lang/mdl/internal/parallel"
	"github.com/mdl-lang/mdl/solvers/internal/prune"
	"github.com/mdl-lang/mdl/solvers/internal/relax"
	"github.com/mdl-lang/mdl/solvers/internal/search"
)

// A relaxation is the linear relaxation of a part. Contracting over it takes as long as some tens of plain boxes, and on
// some systems saves thousands, on others none. So it is used as often as its record warrants. It changes only between
// the rounds of a search.
type relaxation struct {
	lifted *relax.Lifted // nil while the searches have been short
	uses   int
	yield  float64 // the recent mean of the share that a use has taken off the sides; 1 for an empty box
}

// From this yield on, every box is contracted over the relaxation.
const ample = 0.65

// prepare lifts a subsystem once a search has visited enough boxes to make up for that.
func (r *relaxation) prepare(ctx context.Context, s *subsystem, visited int) {
	const enough = 20
	if visited >= enough && r.lifted == nil {
		r.lifted, r.yield = relax.Lift(ctx, &s.Problem), ample
	}
}

func (r *relaxation) learn(yield float64) {
	r.uses++
	r.yield += (yield - r.yield) / float64(min(4+r.uses, 24))
}

// due draws lots for a box. Even a poor record leaves a chance, since the boxes of a search change.
func (r *relaxation) due(b box) bool {
	const steep, rarest, mostColumns = 12, 200, 2000
	if r.lifted == nil || r.lifted.Calls || r.lifted.Size() > mostColumns {
		return false
	}
	var lot uint64
	for _, x := range b {
		lot = parallel.Split(lot, math.Float64bits(x.Lo+x.Hi))
	}
	return float64(lot>>11)*0x1p-53 < max(math.Exp(steep*(r.yield-ample)), 1.0/rarest)
}

// tighten contracts a box over the relaxation, if that is due, and again for as long as it pays. It returns false if
// nothing is left.
func (is *isolation) tighten(w *pruner, b box, out *search.Yield[box, finding]) bool {
	const rounds, again = 8, 0.3
	if w.newton.Radius() < 0.5 || !is.relaxed.due(b) {
		return true
	}
	if w.hull == nil {
		w.hull = relax.NewHull(is.relaxed.lifted, &is.Problem)
	}
	for round := range rounds {
		copy(w.before, b)
		yield, possible := 1.0, w.hull.Contract(w.ctx, b, w.shave.Order)
		if possible {
			yield = prune.Gain(w.before[:w.n], b[:w.n])
		}
		if round == 0 {
			out.Find(finding{relaxed: true, yield: yield})
		}
		if !possible || yield >= again && !w.contract(b) {
			return false
		} else if yield < again || w.newton.Radius() < 0.5 {
			break
		}
	}
	return true
}
