package simplex

import (
	"math"

	"github.com/mdl-lang/mdl/internal/sparse"
)

// A partition orders each row of the matrix so that the columns that can enter the basis come first.
// Pricing then skips basic and fixed columns, which deep in a search tree are most of them.
type partition struct {
	active    []bool
	activeEnd []int32 // by row
	inRow     []int32 // where each entry of the columns is among the entries of the rows
	inCol     []int32 // and the reverse
}

// buildPartition makes the columns from the rows, with all of them active.
func (s *Solver) buildPartition() {
	s.rows.Transpose(&s.cols)
	size := len(s.rows.Entries)
	s.inRow, s.inCol = sparse.Resized(s.inRow, size), sparse.Resized(s.inCol, size)
	s.touched = append(s.touched[:0], s.cols.Start...)
	for t, e := range s.rows.Entries {
		at := s.touched[e.Index]
		s.touched[e.Index]++
		s.inRow[at], s.inCol[t] = int32(t), at
	}
	s.active, s.current = sparse.Filled(s.active, s.n, true), sparse.Zeroed(s.current, s.n)
	s.activeEnd = append(s.activeEnd[:0], s.rows.Start[1:]...)
}

func (s *Solver) setActive(j int32, active bool) {
	if int(j) >= s.n || s.active[j] == active {
		return
	}
	s.active[j] = active
	entries, inRow, inCol := s.rows.Entries, s.inRow, s.inCol
	for t := s.cols.Start[j]; t < s.cols.Start[j+1]; t++ {
		end := &s.activeEnd[s.cols.Entries[t].Index]
		from, to := inRow[t], *end
		if active {
			*end++
		} else {
			to--
			*end--
		}
		other := inCol[to]
		entries[from], entries[to] = entries[to], entries[from]
		inRow[t], inRow[other], inCol[to], inCol[from] = to, from, t, other
	}
}

// price sets pivotRow to rho times the active columns and the logicals.
func (s *Solver) price() {
	const tiny = 1e-13
	start, end, entries, sum := s.rows.Start, s.activeEnd, s.rows.Entries, s.denseRow
	out, count, work := s.pivotRow[:cap(s.pivotRow)], 0, int32(0)
	for _, i := range s.rho.Index {
		work += end[i] - start[i]
		out[count] = sparse.Entry{Index: int32(s.n) + i, Value: s.rho.Value[i]}
		count++
	}
	if int(work) > s.n/2 {
		for _, i := range s.rho.Index {
			sparse.AddScaled(sum, s.rho.Value[i], entries[start[i]:end[i]])
		}
		for j, v := range sum {
			out[count] = sparse.Entry{Index: int32(j), Value: v}
			count += oneIf(math.Abs(v) > tiny)
		}
		clear(sum)
	} else {
		touched, k := s.touched[:s.n+1], 0
		for _, i := range s.rho.Index {
			factor := s.rho.Value[i]
			for _, e := range entries[start[i]:end[i]] {
				old := sum[e.Index]
				sum[e.Index], touched[k] = old+factor*e.Value, e.Index
				k += oneIf(math.Float64bits(old) == 0)
			}
		}
		for _, j := range touched[:k] {
			v := sum[j]
			sum[j], out[count] = 0, sparse.Entry{Index: j, Value: v}
			count += oneIf(math.Abs(v) > tiny)
		}
	}
	s.pivotRow = out[:count]
}

// oneIf compiles without a branch, which in these loops would be mispredicted half of the time.
func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// addColumn adds a multiple of a variable's column to v.
func (s *Solver) addColumn(v *sparse.Vector, j int32, factor float64) {
	if int(j) >= s.n {
		v.Add(j-int32(s.n), factor)
		return
	}
	for _, e := range s.cols.Line(int(j)) {
		v.Add(e.Index, factor*e.Value)
	}
}

// solveColumn sets s.column to variable j's column of the tableau.
func (s *Solver) solveColumn(j int32) {
	s.column.Clear()
	s.addColumn(&s.column, j, 1)
	s.lu.SolveEntering(&s.column)
}
