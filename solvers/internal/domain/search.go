package domain

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/mdl-lang/mdl/internal/sparse"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
)

// A Search looks for values of the integer variables by propagation and clause learning alone, as a SAT solver does
// (Moskewicz et al., "Chaff", 2001). It needs no relaxation, which on puzzles tells little and costs much.
type Search struct {
	*Domain
	// Target is the value to try first for each variable. The search keeps it at the last value that the variable had.
	Target []float64

	heap, place []int32 // the open variables, the most active first; and the place of each, or -1
	restarts    uint
	choices     []int32 // the half-rows of the equations that choose one of several binary variables
}

// NewSearch returns a search for solutions of a model.
func NewSearch(model *linear.Model) *Search {
	n, _ := model.Size()
	s := &Search{Domain: New(model), Target: make([]float64, n), place: make([]int32, n)}
	s.MaxClauses = 2000
	for j := range n {
		lower, upper := s.Bounds(j)
		if s.Target[j] = min(max(0, lower), upper); model.Cost[j] < 0 && upper < huge {
			s.Target[j] = upper
		}
		s.activity[j] = 1e-6 * float64(len(s.users.Line(2*j))+len(s.users.Line(2*j+1)))
		s.place[j] = -1
		s.push(int32(j))
	}
	for row := range s.objective {
		terms := s.terms.Line(int(row))
		if s.rows[row].rhs == -1 && row > 0 && s.rows[row-1].rhs == 1 && len(terms) > 2 && len(terms) == len(s.terms.Line(int(row-1))) &&
			!slices.ContainsFunc(terms, func(t sparse.Entry) bool { return t.Value != 1 || t.Index&1 == 0 || !s.Binary(int(t.Index>>1)) }) {
			s.choices = append(s.choices, row)
		}
	}
	return s
}

// Next searches until it has fixed every integer variable without a conflict, and then stores their values in x.
// It reports false if instead it has spent its work, or the domain has become empty.
func (s *Search) Next(ctx context.Context, work int, x []float64) bool {
	limit := s.Work + work
	for s.Work < limit && ctx.Err() == nil {
		if s.retreat(0); !s.Reset() {
			return false
		}
		s.restarts++
		for conflicts := 64 * luby(s.restarts); conflicts > 0 && s.Work < limit && ctx.Err() == nil; {
			j := s.mostActive()
			if j < 0 {
				for j := range x {
					x[j], _ = s.Bounds(j)
				}
				return true
			}
			decision := s.decision(j)
			if s.restarts%2 == 1 {
				decision = s.hardestChoice(decision)
			}
			for ok := s.Decide(decision); !ok; ok = s.Propagate() {
				if conflicts--; !s.backjump() {
					return false
				}
			}
		}
	}
	return false
}

// luby returns the k-th term of the sequence 1, 1, 2, 1, 1, 2, 4, ...
func luby(k uint) int {
	for k&(k+1) != 0 {
		k -= 1<<(bits.Len(k)-1) - 1
	}
	return int(k+1) / 2
}

func (s *Search) decision(j int) Literal {
	lower, upper := s.Bounds(j)
	target := math.Round(s.Target[j])
	if target >= upper {
		return AtLeast(j, upper)
	}
	return AtMost(j, max(target, lower))
}

// hardestChoice picks an option of the equation that has the fewest left, as one does in an exact cover problem.
// If every choice has been made, it returns the fallback.
func (s *Search) hardestChoice(fallback Literal) Literal {
	hardest, fewest := -1, math.Inf(1)
	for _, row := range s.choices {
		if slack := s.rows[row].slack; slack > 0.5 && slack < fewest {
			hardest, fewest = int(row), slack
		}
	}
	if s.Work += 2 * len(s.choices); hardest < 0 {
		return fallback
	}
	most := -1.0
	for _, t := range s.terms.Line(hardest) {
		if j := int(t.Index >> 1); !s.Fixed(j) && s.activity[j]+s.bump*s.Target[j] > most {
			fallback, most = AtLeast(j, 1), s.activity[j]+s.bump*s.Target[j]
		}
	}
	return fallback
}

// backjump learns from a conflict, and goes back to the level at which the clause forces its first literal.
func (s *Search) backjump() bool {
	if s.learnt = s.learnt[:0]; len(s.conflict) == 0 {
		s.empty = true
		return false
	}
	level, glue := s.analyse()
	for _, j := range s.bumped {
		if s.place[j] >= 0 {
			s.rise(j, s.place[j])
		}
	}
	if len(s.learnt) == 0 {
		s.empty = true
		return false
	}
	s.retreat(level)
	if len(s.learnt) == 1 {
		return s.Assume(s.learnt[0])
	}
	s.set(s.learnt[0], firstClause-s.addClause(s.learnt, glue, s.conflicts))
	return true
}

// retreat backtracks, remembers the values that it undoes, and reopens their variables.
func (s *Search) retreat(level int) {
	if level >= len(s.levels) {
		return
	}
	for _, c := range s.trail[s.levels[level]:] {
		j := c.Var()
		lower, upper := s.Bounds(j)
		if s.Target[j] < lower {
			s.Target[j] = lower
		} else if s.Target[j] > upper {
			s.Target[j] = upper
		}
		s.push(int32(j))
	}
	s.Backtrack(level)
}

func (s *Search) push(j int32) {
	if s.place[j] < 0 && s.integer[j] {
		s.heap = append(s.heap, j)
		s.rise(j, int32(len(s.heap)-1))
	}
}

func (s *Search) rise(j, at int32) {
	for ; at > 0 && s.activity[s.heap[(at-1)/2]] < s.activity[j]; at = (at - 1) / 2 {
		s.heap[at] = s.heap[(at-1)/2]
		s.place[s.heap[at]] = at
	}
	s.heap[at], s.place[j] = j, at
}

// mostActive returns the most active variable that is not fixed, or -1.
func (s *Search) mostActive() int {
	for len(s.heap) > 0 {
		if top := int(s.heap[0]); !s.Fixed(top) {
			return top
		}
		s.Work += 30
		j, at := s.heap[len(s.heap)-1], 0
		s.place[s.heap[0]], s.heap = -1, s.heap[:len(s.heap)-1]
		for child := 1; child < len(s.heap); at, child = child, 2*child+1 {
			if child+1 < len(s.heap) && s.activity[s.heap[child+1]] > s.activity[s.heap[child]] {
				child++
			}
			s.heap[at] = s.heap[child]
			s.place[s.heap[at]] = int32(at)
		}
		if len(s.heap) > 0 {
			s.rise(j, int32(at))
		}
	}
	return -1
}
