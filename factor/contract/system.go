package contract

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/internal/sparse"
)

// A system encloses the residuals and the sparse Jacobian of a problem's equations.
type system struct {
	params   []float64
	unknowns []int32 // the variables whose bounds differ
	columns  []int32 // by variable: its place among the unknowns, or -1
	groups   []group
	size     int // the number of equations

	values   []interval.Enclosure
	gradient []interval.Interval

	// The Jacobian lies within radius of middle. Their lines are its rows, and have the same pattern.
	middle, radius sparse.Matrix
}

// A group is a few neighbouring equations. One evaluator for all would make each gradient as dear as the whole
// system, and one for each would repeat what neighbours share.
type group struct {
	*interval.Evaluator
	size int
}

const groupSize = 16

func newSystem(p *factor.Problem, g *factor.Graph, bodies []factor.Node) *system {
	s := &system{params: p.Params, gradient: make([]interval.Interval, len(p.Vars)), values: make([]interval.Enclosure, groupSize)}
	for j, v := range p.Vars {
		if s.columns = append(s.columns, -1); v.Lower != v.Upper {
			s.columns[j], s.unknowns = int32(len(s.unknowns)), append(s.unknowns, int32(j))
		}
	}
	var residuals []factor.Node
	for i := range p.Constraints {
		if c := &p.Constraints[i]; c.IsEquation() {
			residuals = append(residuals, g.Apply(factor.Sum, bodies[i], g.Const(-c.Lower)))
		}
	}
	for rows := range slices.Chunk(residuals, groupSize) {
		s.groups = append(s.groups, group{interval.NewEvaluator(g, rows...), len(rows)})
	}
	s.size = len(residuals)
	return s
}

// residuals encloses them on a box, and reports whether they are defined and bounded there.
func (s *system) residuals(dst, box []interval.Interval) bool {
	for k, g := range s.groups {
		g.Eval(s.values, box, s.params)
		for i, v := range s.values[:g.size] {
			if dst[k*groupSize+i] = v.Interval; v.Grade == interval.Partial || !v.IsBounded() {
				return false
			}
		}
	}
	return true
}

// jacobian encloses it on a box, and reports whether the equations are smooth there, with bounded slopes.
func (s *system) jacobian(box []interval.Interval) bool {
	s.middle.Reset(len(s.unknowns))
	s.radius.Reset(len(s.unknowns))
	for _, g := range s.groups {
		g.Eval(s.values, box, s.params)
		for i, v := range s.values[:g.size] {
			if v.Grade != interval.Smooth {
				return false
			}
			g.Gradient(s.gradient, i)
			for k, j := range g.Inputs() {
				slope, column := s.gradient[k], int(s.columns[j])
				if column < 0 || slope == (interval.Interval{}) {
					continue
				}
				if !(slope.Mag() < math.MaxFloat64) || slope.IsEmpty() {
					return false
				}
				s.middle.Add(column, slope.Mid())
				s.radius.Add(column, slope.Rad())
			}
			s.middle.EndLine()
			s.radius.EndLine()
		}
	}
	return true
}
