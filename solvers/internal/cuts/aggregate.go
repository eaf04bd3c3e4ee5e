package cuts

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/internal/sparse"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
	"github.com/mdl-lang/mdl/solvers/internal/simplex"
)

// addRow adds a multiple of the identity "row minus its activity = 0" to s.sum.
func (s *Separator) addRow(i int, weight float64) {
	line := s.relaxation.Rows.Line(i)
	for _, e := range line {
		old := s.sum.Value[e.Index]
		s.sum.Add(e.Index, weight*e.Value)
		if math.Abs(s.sum.Value[e.Index]) < 1e-13*math.Abs(old) {
			s.sum.Value[e.Index] = sparse.Cancelled
		}
	}
	s.sum.Add(int32(s.n+i), -weight)
	s.Work += 5 * len(line)
}

func (s *Separator) slackOf(i int) float64 {
	return max(min(s.x[s.n+i]-s.lower[s.n+i], s.upper[s.n+i]-s.x[s.n+i]), 0)
}

// separateRows rounds single rows, and sums of a few rows in which the continuous columns that are far from their
// bounds cancel (Marchand and Wolsey, "Aggregation and mixed integer rounding to solve MIPs", 2001).
func (s *Separator) separateRows(ctx context.Context) {
	const maxRows = 8
	limit := s.Work + 100_000 + 1000*len(s.model.Rows.Entries)
	for i := 0; i < len(s.model.RowLower) && s.Work < limit && ctx.Err() == nil; i++ {
		inside := func(e sparse.Entry) bool {
			return s.distance[e.Index] > epsilon || !s.integer[e.Index] && s.x[e.Index]-s.lower[e.Index] > epsilon
		}
		line := s.model.Rows.Line(i)
		if !slices.ContainsFunc(line, inside) || s.isVarBound(line) && s.lower[s.n+i] != s.upper[s.n+i] {
			continue
		}
		s.sum.Clear()
		s.addRow(i, 1)
		if s.slackOf(i) > epsilon {
			s.round(math.Copysign(1, s.x[s.n+i]-s.lower[s.n+i]-(s.upper[s.n+i]-s.x[s.n+i])), false)
			continue
		}
		for count := 1; ; count++ {
			up := (count > 1 || s.upper[s.n+i]-s.x[s.n+i] < epsilon) && s.round(1, false)
			down := (count > 1 || s.x[s.n+i]-s.lower[s.n+i] < epsilon) && s.round(-1, false)
			if up || down || count == maxRows || !s.eliminate() {
				break
			}
		}
	}
}

// eliminate adds a tight row to s.sum that cancels the continuous column farthest from its bounds.
func (s *Separator) eliminate() bool {
	bestRow, bestDistance, bestWeight, bestCost := -1, epsilon, 0.0, 0.0
	for _, j := range s.sum.Index {
		a := s.sum.Value[j]
		if int(j) >= s.n || s.integer[j] || math.Abs(a) < 1e-9 || s.distance[j] < bestDistance {
			continue
		}
		column := s.cols.Line(int(j))
		s.Work += 3 * len(column)
		for _, e := range column {
			i, weight := int(e.Index), -a/e.Value
			if s.sum.Value[s.n+i] != 0 || math.Abs(weight) > 1e4 || math.Abs(weight) < 1e-4 || s.slackOf(i) > epsilon {
				continue
			}
			if cost := float64(len(s.model.Rows.Line(i))); s.distance[j] > bestDistance || cost < bestCost {
				bestRow, bestDistance, bestWeight, bestCost = i, s.distance[j], weight, cost
			}
		}
	}
	if bestRow >= 0 {
		s.addRow(bestRow, bestWeight)
	}
	return bestRow >= 0
}

// separateTableau rounds the rows of the tableau whose basic variables should be integers and are not:
// this gives Gomory's mixed-integer cuts, or better ones.
func (s *Separator) separateTableau(ctx context.Context, engine *simplex.Solver) {
	const maxRows = 100
	var fractional []sparse.Entry
	for j, x := range s.x {
		if f := math.Abs(x - math.Round(x)); s.integer[j] && f > 0.01 && engine.Status(j) == linear.Basic {
			fractional = append(fractional, sparse.Entry{Index: int32(j), Value: f * (1 - f) / engine.Weight(j)})
		}
	}
	slices.SortStableFunc(fractional, func(a, b sparse.Entry) int { return cmp.Compare(b.Value, a.Value) })
	limit := s.Work + 100_000 + 200*len(s.model.Rows.Entries)
	for _, basic := range fractional[:min(len(fractional), maxRows)] {
		if s.Work > limit || ctx.Err() != nil {
			return
		}
		s.weights = engine.InverseRow(s.weights[:0], int(basic.Index))
		s.sum.Clear()
		for _, w := range s.weights {
			if math.Abs(w.Value) > 1e-11 {
				s.addRow(int(w.Index), w.Value)
			}
		}
		if !s.round(1, true) {
			s.round(-1, true)
		}
	}
}
