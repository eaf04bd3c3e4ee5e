// Package sparse holds compressed matrices, sparse vectors and a sparse LU factorisation with updates.
//
// Every type reuses its storage, so that work repeated on problems of a similar size allocates nothing.
package sparse

// An Entry is a nonzero in a row or a column.
type Entry struct {
	Index int32
	Value float64
}

// A Matrix is a list of compressed lines, which are its columns or its rows, as its user decides.
// Line k is Entries[Start[k]:Start[k+1]], in any order, with no index twice.
type Matrix struct {
	Width   int // the length of a line
	Start   []int32
	Entries []Entry
}

// Reset leaves a matrix without lines.
func (a *Matrix) Reset(width int) {
	a.Width = width
	a.Start = append(a.Start[:0], 0)
	a.Entries = a.Entries[:0]
}

// CopyFrom makes a equal to from.
func (a *Matrix) CopyFrom(from *Matrix) {
	a.Width, a.Start, a.Entries = from.Width, append(a.Start[:0], from.Start...), append(a.Entries[:0], from.Entries...)
}

// Lines returns the number of lines.
func (a *Matrix) Lines() int { return max(len(a.Start)-1, 0) }

// Line returns the entries of line k.
func (a *Matrix) Line(k int) []Entry { return a.Entries[a.Start[k]:a.Start[k+1]] }

// Add puts an entry in the line that is being built.
func (a *Matrix) Add(index int, value float64) {
	if len(a.Entries) == cap(a.Entries) {
		a.Reserve(1)
	}
	a.Entries = append(a.Entries, Entry{int32(index), value})
}

// Reserve makes room for so many more entries. It at least doubles the storage, where append would add only a quarter:
// in a short solve, touching fresh memory is a large part of the time.
func (a *Matrix) Reserve(more int) {
	if size := len(a.Entries) + more; size > cap(a.Entries) {
		a.Entries = append(make([]Entry, 0, max(size, 2*cap(a.Entries), 16)), a.Entries...)
	}
}

// EndLine closes the line that is being built.
func (a *Matrix) EndLine() { a.Start = append(a.Start, int32(len(a.Entries))) }

// AddLine appends a copy of a whole line.
func (a *Matrix) AddLine(line []Entry) {
	a.Reserve(len(line))
	a.Entries = append(a.Entries, line...)
	a.EndLine()
}

// Transpose stores the transpose of a in dst, with each line sorted by index.
func (a *Matrix) Transpose(dst *Matrix) {
	dst.Width = a.Lines()
	start := Zeroed(dst.Start, a.Width+2)
	for _, e := range a.Entries {
		start[e.Index+2]++
	}
	for k := 2; k < len(start); k++ {
		start[k] += start[k-1]
	}
	entries := Resized(dst.Entries, len(a.Entries))
	for k := range a.Lines() {
		for _, e := range a.Line(k) {
			entries[start[e.Index+1]] = Entry{int32(k), e.Value}
			start[e.Index+1]++
		}
	}
	dst.Start, dst.Entries = start[:a.Width+1], entries
}

// Dot returns the product of a sparse line and a dense vector.
func Dot(line []Entry, x []float64) float64 {
	sum := 0.0
	for _, e := range line {
		sum += e.Value * x[e.Index]
	}
	return sum
}

// AddScaled adds factor times a sparse line to a dense vector.
func AddScaled(x []float64, factor float64, line []Entry) {
	for _, e := range line {
		x[e.Index] += factor * e.Value
	}
}

// Resized returns a slice of length n with unspecified content, in the storage of s if that is large enough.
func Resized[T any](s []T, n int) []T {
	switch {
	case n <= cap(s):
		return s[:n]
	case cap(s) == 0:
		return make([]T, n)
	}
	return make([]T, n, max(n+n/4, min(2*n, 1<<16))) // what has grown once tends to grow again
}

// Zeroed is like [Resized], but every element is zero.
func Zeroed[T any](s []T, n int) []T {
	s = Resized(s, n)
	clear(s)
	return s
}

// Filled is like [Resized], but every element is value.
func Filled[T any](s []T, n int, value T) []T {
	s = Resized(s, n)
	for i := range s {
		s[i] = value
	}
	return s
}

// A Vector is a dense array with a list of the places that may be nonzero, each listed once.
type Vector struct {
	Value []float64
	Index []int32

	density float64 // of the recent solves into this vector: it predicts the next one's
}

// Reset makes v the zero vector of length n.
func (v *Vector) Reset(n int) {
	v.Value = Zeroed(v.Value, n)
	v.Index = Resized(v.Index, n)[:0]
}

// Clear makes v zero, in a time proportional to its number of nonzeros.
func (v *Vector) Clear() {
	if 4*len(v.Index) > len(v.Value) {
		clear(v.Value)
	} else {
		for _, i := range v.Index {
			v.Value[i] = 0
		}
	}
	v.Index = v.Index[:0]
}

// Add adds value to element i.
func (v *Vector) Add(i int32, value float64) {
	old := v.Value[i]
	if old == 0 {
		v.Index = append(v.Index, i)
	}
	if value += old; value == 0 {
		value = Cancelled
	}
	v.Value[i] = value
}

// Cancelled stands for a zero that is already in a vector's list.
const Cancelled = 1e-100

// Reindex lists the nonzeros again, after Value was written directly.
func (v *Vector) Reindex() {
	v.Index = v.Index[:0]
	for i, x := range v.Value {
		if x != 0 {
			v.Index = append(v.Index, int32(i))
		}
	}
}
