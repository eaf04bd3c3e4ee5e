package tearing

import (
	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers/internal/equations"
)

// none stands for a missing row or column.
const none = -1

// A system is the bipartite graph of some equations (rows) and variables (columns), each numbered from 0.
type system struct {
	problem *factor.Problem
	rows    [][]equations.Use
	cols    [][]int // the rows that use each column, in increasing order
	rowID   []int   // the indices in the problem
	colID   []int
	local   []int // scratch for restrict: none for every column
}

func newSystem(p *factor.Problem) *system {
	all := &system{
		problem: p, rows: equations.Pattern(p),
		rowID: sequence(len(p.Constraints)), colID: sequence(len(p.Vars)),
	}
	var rows, cols []int
	for i := range p.Constraints {
		if p.Constraints[i].IsEquation() {
			rows = append(rows, i)
		}
	}
	for j, v := range p.Vars {
		if !equations.IsConstant(v) {
			cols = append(cols, j)
		}
	}
	return all.restrict(rows, cols)
}

// restrict returns the subsystem of these rows and columns, numbered in the order given.
func (s *system) restrict(rows, cols []int) *system {
	if s.local == nil {
		s.local = nones(len(s.colID))
	}
	sub := &system{
		problem: s.problem, rows: make([][]equations.Use, len(rows)), cols: make([][]int, len(cols)),
		rowID: pick(s.rowID, rows), colID: pick(s.colID, cols),
	}
	for k, j := range cols {
		s.local[j] = k
	}
	for k, i := range rows {
		sub.rows[k] = make([]equations.Use, 0, len(s.rows[i]))
		for _, use := range s.rows[i] {
			if j := s.local[use.Var]; j != none {
				sub.rows[k] = append(sub.rows[k], equations.Use{Var: int32(j), Linear: use.Linear})
				sub.cols[j] = append(sub.cols[j], k)
			}
		}
	}
	for _, j := range cols {
		s.local[j] = none
	}
	return sub
}

// block translates rows and columns to the problem's indices.
func (s *system) block(rows, cols []int) Block {
	return Block{Vars: pick(s.colID, cols), Equations: pick(s.rowID, rows)}
}

func pick(from, indices []int) []int {
	if len(indices) == 0 {
		return nil
	}
	out := make([]int, len(indices))
	for k, i := range indices {
		out[k] = from[i]
	}
	return out
}

func sequence(n int) []int {
	out := make([]int, n)
	for i := range out {
		out[i] = i
	}
	return out
}

func nones(n int) []int {
	out := make([]int, n)
	for i := range out {
		out[i] = none
	}
	return out
}

func indicesOf(marks []bool, wanted bool) (indices []int) {
	for k, mark := range marks {
		if mark == wanted {
			indices = append(indices, k)
		}
	}
	return indices
}
