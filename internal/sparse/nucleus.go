package sparse

import "math"

// A nucleus is the part of a matrix that the singleton passes leave, during its elimination.
// Its rows and columns are numbered from zero, so that the cost does not depend on the size of the whole.
type nucleus struct {
	rowID, colID           []int32 // the numbers in the whole matrix
	cols                   pool[Entry]
	rows                   pool[int32]
	colBuckets, rowBuckets buckets
	largest                []float64 // in each column; negative if not known
	multipliers            []Entry
	multiplier             []float64 // by row, for the current pivot; zero elsewhere
	seen                   []int32
	stamp                  int32
}

const (
	candidates   = 4     // lines that the pivot search looks at, once it has a pivot
	cancellation = 1e-15 // a difference this much smaller than its terms is rounding noise
)

func (u *nucleus) factor(f *LU) {
	u.load(f)
	threshold := f.Threshold
	if threshold == 0 {
		threshold = 0.1
	}
	for range u.rowID {
		row, col := u.search(f, threshold)
		if row < 0 {
			return
		}
		u.eliminate(f, row, col)
	}
}

func (u *nucleus) load(f *LU) {
	n := f.n - len(f.slotRow)
	u.rowID, u.colID = u.rowID[:0], u.colID[:0]
	u.cols.reset(n)
	u.rows.reset(n)
	local := f.count // on entry, the number of open entries in each open row
	for i, slot := range f.rowSlot {
		if slot < 0 {
			k := int32(len(u.rowID))
			u.rows.place(k, 2*int(f.count[i])+2)
			local[i] = k
			u.rowID = append(u.rowID, int32(i))
		}
	}
	u.colBuckets.reset(n)
	u.rowBuckets.reset(n)
	for j, slot := range f.colSlot {
		if slot >= 0 {
			continue
		}
		k, line := int32(len(u.colID)), f.cols.Line(j)
		u.colID = append(u.colID, int32(j))
		u.cols.place(k, len(line)+4)
		for _, e := range line {
			if f.rowSlot[e.Index] < 0 {
				u.cols.push(k, Entry{local[e.Index], e.Value})
				u.rows.push(local[e.Index], k)
			}
		}
		u.colBuckets.move(k, len(u.cols.list(k)))
	}
	for i := range int32(n) {
		u.rowBuckets.move(i, len(u.rows.list(i)))
	}
	u.largest = Filled(u.largest, n, -1)
	u.multiplier, u.seen, u.stamp = Zeroed(u.multiplier, n), Zeroed(u.seen, n), 0
}

func (u *nucleus) columnMax(col int32) float64 {
	if u.largest[col] < 0 {
		largest := 0.0
		for _, e := range u.cols.list(col) {
			if size := math.Abs(e.Value); size > largest {
				largest = size
			}
		}
		u.largest[col] = largest
	}
	return u.largest[col]
}

// search returns an acceptable pivot that promises little fill, or -1 if none is left.
func (u *nucleus) search(f *LU, threshold float64) (row, col int32) {
	row, col = -1, -1
	n, looked := u.colBuckets.n, 0
	best, bestRatio := math.MaxInt, 0.0
	for count := int32(1); count <= n; count++ {
		others := int(count - 1)
		var next int32
		for j := u.colBuckets.first(count); j < n; j = next {
			next = u.colBuckets.links[j].next
			largest := u.columnMax(j)
			if !(largest > f.floor(u.colID[j])) {
				u.discard(j)
				continue
			}
			for _, e := range u.cols.list(j) {
				cost := others * (len(u.rows.list(e.Index)) - 1)
				if cost > best {
					continue
				}
				if ratio := math.Abs(e.Value) / largest; ratio >= threshold && (cost < best || ratio > bestRatio) {
					row, col, best, bestRatio = e.Index, j, cost, ratio
				}
			}
			if looked++; row >= 0 && (looked >= candidates || best <= others*others) {
				return row, col
			}
		}
		for i := u.rowBuckets.first(count); i < n; i = u.rowBuckets.links[i].next {
			for _, j := range u.rows.list(i) {
				list := u.cols.list(j)
				cost := others * (len(list) - 1)
				if cost >= best {
					continue
				}
				size := math.Abs(valueAt(list, i))
				if ratio := size / u.columnMax(j); ratio >= threshold && size > f.floor(u.colID[j]) {
					row, col, best, bestRatio = i, j, cost, ratio
				}
			}
			if looked++; row >= 0 && (looked >= candidates || best <= others*int(count)) {
				return row, col
			}
		}
	}
	return row, col
}

func valueAt(line []Entry, index int32) float64 {
	for _, e := range line {
		if e.Index == index {
			return e.Value
		}
	}
	return 0
}

// discard empties a column that has become negligible.
func (u *nucleus) discard(col int32) {
	for _, e := range u.cols.list(col) {
		takeIndex(&u.rows, e.Index, col)
		u.rowBuckets.move(e.Index, len(u.rows.list(e.Index)))
	}
	u.cols.spans[col] = span{}
	u.colBuckets.remove(col)
}

func (u *nucleus) eliminate(f *LU, row, col int32) {
	pivot := takeEntry(&u.cols, col, row)
	takeIndex(&u.rows, row, col)
	u.colBuckets.remove(col)
	u.rowBuckets.remove(row)
	f.claim(u.rowID[row], u.colID[col], pivot)

	u.multipliers = u.multipliers[:0]
	for _, e := range u.cols.list(col) {
		takeIndex(&u.rows, e.Index, col)
		if m := e.Value / pivot; m != 0 {
			u.multiplier[e.Index] = m
			u.multipliers = append(u.multipliers, Entry{e.Index, m})
			f.lCols.Add(int(u.rowID[e.Index]), m)
		}
	}
	for _, j := range u.rows.list(row) {
		value := takeEntry(&u.cols, j, row)
		f.upper.Add(int(u.colID[j]), value)
		if len(u.multipliers) > 0 {
			u.subtract(j, value)
		}
		u.largest[j] = -1
		u.colBuckets.move(j, len(u.cols.list(j)))
	}
	for _, e := range u.cols.list(col) {
		u.multiplier[e.Index] = 0
		u.rowBuckets.move(e.Index, len(u.rows.list(e.Index)))
	}
	f.lCols.EndLine()
	f.upper.EndLine()
}

// subtract takes value times the multipliers from a column.
func (u *nucleus) subtract(col int32, value float64) {
	u.stamp++
	multiplier, seen, stamp := u.multiplier, u.seen, u.stamp
	list, hits := u.cols.list(col), 0
	for t := 0; t < len(list); t++ {
		e := &list[t]
		m := multiplier[e.Index]
		if m == 0 {
			continue
		}
		hits++
		seen[e.Index] = stamp
		old := e.Value
		e.Value -= m * value
		if math.Abs(e.Value) <= cancellation*math.Abs(old) {
			takeIndex(&u.rows, e.Index, col)
			*e = list[len(list)-1]
			list = list[:len(list)-1]
			u.cols.spans[col].end--
			t--
		}
	}
	if hits == len(u.multipliers) {
		return
	}
	for _, m := range u.multipliers {
		if seen[m.Index] != stamp {
			u.cols.push(col, Entry{m.Index, -m.Value * value})
			u.rows.push(m.Index, col)
		}
	}
}
