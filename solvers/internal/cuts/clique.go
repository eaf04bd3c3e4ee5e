package cuts

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/internal/sparse"
	"github.com/mdl-lang/mdl/solvers/internal/domain"
)

// A vertex of the conflict graph is a binary column at one of its values.
type vertex struct {
	domain.Literal
	weight  float64 // how true it is at x
	implied []domain.Literal
}

func (s *Separator) vertexOf(l domain.Literal) vertex {
	if l.IsUpper() {
		return vertex{Literal: l, weight: 1 - s.x[l.Var()]}
	}
	return vertex{Literal: l, weight: s.x[l.Var()]}
}

// addVertex adds c times the truth of a binary literal to s.terms, and returns what that adds to the right-hand side.
func (s *Separator) addVertex(l domain.Literal, c float64) float64 {
	if l.IsUpper() {
		s.terms.Add(int32(l.Var()), -c)
		return -c
	}
	s.terms.Add(int32(l.Var()), c)
	return 0
}

// separateImplications probes the fractional binary columns, and cuts with the implied bounds and the cliques found.
func (s *Separator) separateImplications(ctx context.Context) {
	var vertices []vertex
	limit := s.domain.Work + 100_000 + 200*len(s.model.Rows.Entries)
	for j, x := range s.x[:s.n] {
		if x < epsilon || x > 1-epsilon || !s.domain.Binary(j) || s.domain.Work > limit || ctx.Err() != nil {
			continue
		}
		for _, l := range [2]domain.Literal{domain.AtLeast(j, 1), domain.AtMost(j, 0)} {
			v := s.vertexOf(l)
			var ok bool
			if v.implied, ok = s.domain.Implications(l); !ok {
				break
			}
			if len(v.implied) > 0 {
				vertices = append(vertices, v)
				s.separateImpliedBounds(v)
			}
		}
	}
	slices.SortStableFunc(vertices, func(a, b vertex) int { return cmp.Compare(b.weight, a.weight) })
	s.separateCliques(vertices[:min(len(vertices), 1000)], limit)
}

// separateImpliedBounds cuts with the bounds that a vertex puts on columns that are not binary.
func (s *Separator) separateImpliedBounds(v vertex) {
	s.Work += 5 * len(v.implied)
	for _, l := range v.implied {
		j, global := l.Var(), s.simpleBound(l.Side)
		if gain := l.Value - global.offset; gain > 0 && gain < 1e6 && !s.domain.Binary(j) &&
			gain*v.weight > s.gap(l.Side, global)+minEfficacy*math.Hypot(gain, 1) {
			s.terms.Add(int32(j), float64(2*(l.Side&1)-1))
			s.offer(s.addVertex(v.Literal, gain) - global.offset)
		}
	}
}

// separateCliques grows a heavy clique greedily from each vertex. Of a clique, at most one vertex can be true.
func (s *Separator) separateCliques(vertices []vertex, limit int) {
	count, words := len(vertices), len(vertices)/64+1
	number := sparse.Filled[int32](nil, 2*s.n, -1)
	for k, v := range vertices {
		number[v.Side] = int32(k)
	}
	adjacent := make([]uint64, count*words)
	for p, v := range vertices {
		for _, l := range v.implied {
			if q := int(number[l.Side^1]); q >= 0 {
				adjacent[p*words+q/64] |= 1 << (q % 64)
				adjacent[q*words+p/64] |= 1 << (p % 64)
			}
		}
	}
	covered, open := make([]bool, count), make([]uint64, words)
	var clique []vertex
	for start := range vertices {
		if covered[start] {
			continue
		}
		copy(open, adjacent[start*words:])
		clique = append(clique[:0], vertices[start])
		weight := vertices[start].weight
		for q, v := range vertices {
			if open[q/64]>>(q%64)&1 == 1 {
				clique, weight = append(clique, v), weight+v.weight
				for w := range open {
					open[w] &= adjacent[q*words+w]
				}
			}
		}
		if s.Work += 2 * count; weight < 1.01 {
			continue
		}
		rhs := 1.0
		for _, v := range clique {
			covered[number[v.Side]] = true
			rhs += s.addVertex(v.Literal, 1)
		}
		s.offer(rhs + s.extendClique(clique, limit))
	}
}

// extendClique adds to s.terms further vertices that conflict with the clique and with each other.
// It returns what that adds to the right-hand side.
func (s *Separator) extendClique(clique []vertex, limit int) (rhs float64) {
	// Each candidate is a literal that every vertex so far implies; its opposite can join.
	candidates := slices.DeleteFunc(slices.Clone(clique[0].implied), func(l domain.Literal) bool {
		return !s.domain.Binary(l.Var()) || s.terms.Value[l.Var()] != 0
	})
	marks := make([]bool, 2*s.n)
	keepImplied := func(implied []domain.Literal) {
		for _, l := range implied {
			marks[l.Side] = true
		}
		candidates = slices.DeleteFunc(candidates, func(l domain.Literal) bool { return !marks[l.Side] })
		for _, l := range implied {
			marks[l.Side] = false
		}
		s.Work += 4 * len(implied)
	}
	for k := 1; k < len(clique) && len(candidates) > 0; k++ {
		keepImplied(clique[k].implied)
	}
	for len(candidates) > 0 && s.domain.Work < limit {
		joining := candidates[0].Not()
		if candidates = candidates[1:]; !s.domain.Binary(joining.Var()) || s.terms.Value[joining.Var()] != 0 {
			continue
		}
		if implied, ok := s.domain.Implications(joining); ok {
			rhs += s.addVertex(joining, 1)
			keepImplied(implied)
		}
	}
	return rhs
}
