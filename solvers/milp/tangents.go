package milp

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/internal/sparse"
	"github.com/mdl-lang/mdl/solvers/internal/cuts"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
	"github.com/mdl-lang/mdl/solvers/internal/simplex"
)

// A square demands that column height is at least weight * (column base - center)^2. The relaxation knows it only by
// the tangents that have been added as cuts (Quesada and Grossmann, 1992).
type square struct {
	base, height   int32
	center, weight float64
}

// line returns the line below the square that touches it at a value of its base, by its slope and its value at the center.
// For an integer base it is the chord between the nearest integers, which no solution lies below either.
func (sq square) line(model *linear.Model, at float64) (slope, offset float64) {
	left, right := at-sq.center, at-sq.center
	if model.Integer[sq.base] {
		floor := min(math.Floor(at), model.Upper[sq.base]-1)
		left, right = floor-sq.center, floor+1-sq.center
	}
	return sq.weight * (left + right), -sq.weight * left * right
}

func (sq square) value(model *linear.Model, at float64) float64 {
	slope, offset := sq.line(model, at)
	return offset + slope*(at-sq.center)
}

func (sq square) tangent(model *linear.Model, at float64) cuts.Cut {
	slope, offset := sq.line(model, at)
	c := cuts.Cut{Terms: []sparse.Entry{{Index: sq.height, Value: -1}}, RHS: slope*sq.center - offset}
	if slope != 0 {
		c.Terms = append(c.Terms, sparse.Entry{Index: sq.base, Value: slope})
	}
	return c
}

// relaxSquares solves the relaxation, and adds tangents for as long as they may decide something.
func (s *search) relaxSquares() simplex.Outcome {
	outcome := s.relax(simplex.NoLimit)
	for round := 0; s.squares != nil && round < 200; round++ {
		var found []*cut
		switch outcome {
		case simplex.Optimal:
			found = s.tangentsAtOptimum(round)
		case simplex.Unbounded:
			found = s.tangentsAcrossRay(round)
		}
		if len(found) == 0 {
			break
		}
		if outcome == simplex.Optimal {
			s.ageTangents()
		}
		s.addCuts(found)
		outcome = s.relax(simplex.NoLimit)
	}
	if outcome == simplex.Unbounded && s.squares != nil && len(s.tangentsAcrossRay(0)) > 0 {
		return simplex.Failed
	}
	return outcome
}

// tangentsAtOptimum returns the tangents that the engine's optimum violates most, if another round is worth its while.
func (s *search) tangentsAtOptimum(round int) (found []*cut) {
	s.readPoint()
	objective, shortfall := s.engine.Objective(), 0.0
	below := func(sq square) float64 { return sq.value(s.model, s.x[sq.base]) - s.x[sq.height] }
	for _, sq := range s.squares {
		shortfall += max(below(sq), 0)
	}
	if len(s.fractional) == 0 {
		if s.submit(s.x, false); objective >= s.goodEnough() {
			return nil
		}
	} else if round >= 20 || round >= 2 && objective+shortfall < s.goodEnough() && s.domain.Level() > 0 ||
		shortfall < 0.05*(objective-s.uncutBound) && round > 0 && objective+shortfall < s.goodEnough() {
		return nil // no tangent can lift the bound above objective+shortfall
	}
	for _, sq := range s.squares {
		if below(sq) > max(0.1*shortfall/float64(len(s.squares)), 2e-8+1e-10*s.x[sq.height]) {
			found = append(found, &cut{Cut: sq.tangent(s.model, s.x[sq.base]), tangent: true})
		}
	}
	return found
}

// tangentsAcrossRay returns tangents so steep that the objective rises along the engine's ray; none if no square changes.
func (s *search) tangentsAcrossRay(round int) (found []*cut) {
	ray, fall, curvature, largest := s.engine.Certificate(), 0.0, 0.0, 0.0
	for j, d := range ray {
		fall, largest = fall-s.model.Cost[j]*d, max(largest, math.Abs(d))
	}
	var moving []square
	for _, sq := range s.squares {
		if d := ray[sq.base]; math.Abs(d) > 1e-11*largest {
			moving, fall, curvature = append(moving, sq), fall+ray[sq.height], curvature+sq.weight*d*d
		}
	}
	for _, sq := range moving {
		step := float64(1+round) * fall / curvature * ray[sq.base]
		if s.model.Integer[sq.base] {
			step += math.Copysign(1, step)
		}
		found = append(found, &cut{Cut: sq.tangent(s.model, sq.center+step), tangent: true})
	}
	return found
}

// ageTangents, at an optimum, removes the tangents that have long been slack, once they are many.
func (s *search) ageTangents() {
	const patience = 5
	old := 0
	for k, c := range s.active {
		if c.tangent {
			if c.idle++; !s.isSlack(k) {
				c.idle = 0
			}
			old += oneIf(c.idle > patience)
		}
	}
	if old > 10+len(s.squares) {
		s.removeCuts(func(k int) bool { return s.active[k].tangent && s.active[k].idle > patience })
	}
}

// submitWithSquares is submit for a quadratic objective, whose continuous part the owner of the task optimises.
func (s *search) submitWithSquares(x []float64, improve bool) bool {
	for _, sq := range s.squares {
		x[sq.height] = sq.value(s.model, x[sq.base])
	}
	if !improve && s.model.Objective(x) >= s.best {
		return false
	}
	return (s.model.Satisfies(x, feasibility) || s.complete(slices.Clone(x)) != simplex.Infeasible) && s.accept(x)
}
