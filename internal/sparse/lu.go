package sparse

import "math"

// An LU is the factorisation of a square matrix B. The zero value is ready for use.
//
// It takes singletons first, then pivots by the rule of Markowitz with a threshold (Suhl and Suhl, "Computing sparse
// LU factorizations for large-scale linear programming bases", 1990). Columns are replaced by the method of Forrest
// and Tomlin (1972).
//
// The factors are numbered by slot: the k-th pivot has slot k, and every update retires a slot and opens a new last
// one. Both factors thus stay triangular in plain index order, and a hypersparse solve needs no graph search: it
// walks a bit set of the slots that it has touched.
type LU struct {
	// Threshold is the smallest accepted ratio of a pivot to the largest entry left in its column. Zero means 0.1.
	Threshold float64
	// Tolerance is the ratio of a pivot to the largest original entry of its column, below which the column counts
	// as dependent. Zero means 1e-13.
	Tolerance float64

	n                int
	rowSlot, slotRow []int32
	colSlot, slotCol []int32
	inverse          []float64 // of each slot's pivot; 0 for a retired slot
	lCols, lRows     Matrix
	firstL           int // the columns of L before this one are empty
	uCols, uRows     pool[Entry]
	etas             Matrix  // the row transformation of each update
	retired          []int32 // the slot that each update retired
	defects          []Defect
	size, growth     int
	origin           *LU // which made this factorisation,
	serial, made     int // as which of its own; and how many this one has made

	work         []float64 // by slot; zero between calls
	touched      []uint64  // a bit per slot; zero between calls
	spike, trail []Entry   // what the last SolveEntering and SolveLeaving left for Update

	cols, rows Matrix // B without its unit columns
	upper      Matrix // the rows of U in pivot order, indexed by column
	colMax     []float64
	count      []int32
	queue      []int32
	nucleus    nucleus
}

// A Defect says that a column depends on the others. The factors hold the unit column of Row in its place.
type Defect struct{ Col, Row int32 }

// Factor factorises the square matrix whose columns are the lines of a. (If they are its rows, Solve and
// SolveTransposed swap roles.) It returns the defects, none if the matrix is regular; they are valid until the next call.
func (f *LU) Factor(a *Matrix) []Defect { return f.FactorBasis(a, nil) }

// FactorBasis is like Factor for the matrix whose k-th column is column basis[k] of [a I],
// or zero if basis[k] is negative.
func (f *LU) FactorBasis(a *Matrix, basis []int32) []Defect {
	f.load(a, basis)
	f.columnSingletons()
	f.firstL = len(f.slotRow)
	if len(f.slotRow) < f.n {
		f.rowSingletons()
	}
	if len(f.slotRow) < f.n {
		f.nucleus.factor(f)
	}
	f.patch()
	f.finish()
	return f.defects
}

// Size returns the number of nonzeros that the factors had before any update.
func (f *LU) Size() int { return f.size }

// Growth returns the number of nonzeros that updates have added.
func (f *LU) Growth() int { return f.growth }

// Updates returns the number of updates since the factorisation.
func (f *LU) Updates() int { return len(f.retired) }

// CopyFrom makes f solve and update as from does. It is much cheaper than factorising again.
func (f *LU) CopyFrom(from *LU) {
	if f.origin != from.origin || f.serial != from.serial { // else they differ by updates only
		f.origin, f.serial, f.n, f.firstL, f.size = from.origin, from.serial, from.n, from.firstL, from.size
		f.rowSlot, f.slotRow = append(f.rowSlot[:0], from.rowSlot...), append(f.slotRow[:0], from.slotRow...)
		f.lCols.CopyFrom(&from.lCols)
		f.lRows.CopyFrom(&from.lRows)
	}
	f.colSlot, f.slotCol = append(f.colSlot[:0], from.colSlot...), append(f.slotCol[:0], from.slotCol...)
	f.inverse, f.retired = append(f.inverse[:0], from.inverse...), append(f.retired[:0], from.retired...)
	f.uCols.copyFrom(&from.uCols)
	f.uRows.copyFrom(&from.uRows)
	f.etas.CopyFrom(&from.etas)
	f.growth = from.growth
	f.work, f.touched = Zeroed(f.work, len(from.work)), Zeroed(f.touched, len(from.touched))
}

// load copies the matrix, and pivots on its unit columns.
func (f *LU) load(a *Matrix, basis []int32) {
	n := a.Width
	f.made++
	f.n, f.origin, f.serial = n, f, f.made
	f.rowSlot, f.colSlot = Filled(f.rowSlot, n, -1), Filled(f.colSlot, n, -1)
	f.slotRow, f.slotCol = Resized(f.slotRow, n)[:0], Resized(f.slotCol, n)[:0]
	f.inverse = Resized(f.inverse, n)[:0]
	f.colMax, f.count = Resized(f.colMax, n), Resized(f.count, n)
	f.defects, f.retired = f.defects[:0], f.retired[:0]
	f.lCols.Reset(n)
	f.upper.Reset(n)
	f.etas.Reset(n)
	f.cols.Reset(n)
	if f.made == 1 && basis != nil {
		f.reserve(min(len(a.Entries), 1<<16))
	}
	lines := a.Lines()
	for k := range n {
		j := k
		if basis != nil {
			j = int(basis[k])
		}
		largest := 0.0
		if 0 <= j && j < lines {
			for _, e := range a.Line(j) {
				if size := math.Abs(e.Value); size != 0 {
					f.cols.Entries = append(f.cols.Entries, e)
					if !(size <= largest) && largest == largest { // a NaN stays, and rules out every pivot
						largest = size
					}
				}
			}
		} else if i := int32(j - lines); j >= 0 && f.rowSlot[i] < 0 {
			f.claim(i, int32(k), 1)
		}
		f.colMax[k] = largest
		f.cols.EndLine()
	}
	f.cols.Transpose(&f.rows)
	for _, i := range f.slotRow {
		f.upper.AddLine(f.rows.Line(int(i)))
		f.lCols.EndLine()
	}
}

// reserve makes room for bases of this size. Memory that is never touched costs nothing, and each regrowth does.
func (f *LU) reserve(size int) {
	for _, m := range []*Matrix{&f.cols, &f.rows, &f.upper, &f.lCols, &f.lRows, &f.etas} {
		m.Reserve(size / 2)
	}
	for _, p := range []*pool[Entry]{&f.uCols, &f.uRows, &f.nucleus.cols} {
		p.items = Resized(p.items, size+8*f.n)[:0]
	}
}

// claim gives the next slot to a pivot.
func (f *LU) claim(row, col int32, pivot float64) {
	slot := int32(len(f.slotRow))
	f.rowSlot[row], f.colSlot[col] = slot, slot
	f.slotRow, f.slotCol = append(f.slotRow, row), append(f.slotCol, col)
	f.inverse = append(f.inverse, 1/pivot)
}

// floor returns the size that a pivot in this column must exceed.
func (f *LU) floor(col int32) float64 {
	if f.Tolerance == 0 {
		return 1e-13 * f.colMax[col]
	}
	return f.Tolerance * f.colMax[col]
}

// findSingletons counts the open entries of every open line, and queues the lines that have one.
func (f *LU) findSingletons(lines *Matrix, lineSlot, crossSlot []int32) {
	f.queue = f.queue[:0]
	for k, slot := range lineSlot {
		if slot >= 0 {
			continue
		}
		count := int32(0)
		for _, e := range lines.Line(k) {
			count -= crossSlot[e.Index] >> 31
		}
		if f.count[k] = count; count == 1 {
			f.queue = append(f.queue, int32(k))
		}
	}
}

// openEntry returns the first entry of a line that has no slot yet, or a zero.
func openEntry(line []Entry, slots []int32) Entry {
	for _, e := range line {
		if slots[e.Index] < 0 {
			return e
		}
	}
	return Entry{}
}

func (f *LU) columnSingletons() {
	f.findSingletons(&f.cols, f.colSlot, f.rowSlot)
	for next := 0; next < len(f.queue); next++ {
		col := f.queue[next]
		pivot := openEntry(f.cols.Line(int(col)), f.rowSlot)
		if !(math.Abs(pivot.Value) > f.floor(col)) {
			continue
		}
		f.claim(pivot.Index, col, pivot.Value)
		for _, e := range f.rows.Line(int(pivot.Index)) {
			if e.Index != col {
				f.upper.Entries = append(f.upper.Entries, e)
				if f.count[e.Index]--; f.count[e.Index] == 1 {
					f.queue = append(f.queue, e.Index)
				}
			}
		}
		f.upper.EndLine()
		f.lCols.EndLine()
	}
}

func (f *LU) rowSingletons() {
	f.findSingletons(&f.rows, f.rowSlot, f.colSlot)
	for next := 0; next < len(f.queue); next++ {
		row := f.queue[next]
		pivot := openEntry(f.rows.Line(int(row)), f.colSlot)
		if !(math.Abs(pivot.Value) > f.floor(pivot.Index)) {
			continue
		}
		f.claim(row, pivot.Index, pivot.Value)
		for _, e := range f.cols.Line(int(pivot.Index)) {
			if f.rowSlot[e.Index] < 0 {
				f.lCols.Add(int(e.Index), e.Value/pivot.Value)
				if f.count[e.Index]--; f.count[e.Index] == 1 {
					f.queue = append(f.queue, e.Index)
				}
			}
		}
		f.upper.EndLine()
		f.lCols.EndLine()
	}
}

// patch pairs the rows and columns that found no pivot.
func (f *LU) patch() {
	for row, col := int32(0), int32(0); len(f.slotRow) < f.n; {
		for f.rowSlot[row] >= 0 {
			row++
		}
		for f.colSlot[col] >= 0 {
			col++
		}
		f.claim(row, col, 1)
		f.defects = append(f.defects, Defect{col, row})
		f.upper.EndLine()
		f.lCols.EndLine()
	}
}

// finish numbers the factors by slot, and stores each by rows and by columns.
func (f *LU) finish() {
	n := f.n
	for t := range f.lCols.Entries {
		e := &f.lCols.Entries[t]
		e.Index = f.rowSlot[e.Index]
	}
	f.lCols.Transpose(&f.lRows)

	const room = 3 // for the first updates of each row
	rank := int32(n - len(f.defects))
	clear(f.count)
	f.uRows.spans = Resized(f.uRows.spans, n)
	items := Resized(f.uRows.items, len(f.upper.Entries)+room*n)
	end := int32(0)
	for k := range n {
		begin := end
		for _, e := range f.upper.Line(k) {
			if slot := f.colSlot[e.Index]; slot < rank {
				items[end] = Entry{slot, e.Value}
				end++
				f.count[slot]++
			}
		}
		f.uRows.spans[k] = span{begin, end, end + room}
		end += room
	}
	f.uRows.items = items

	spans := Resized(f.uCols.spans, n)
	end = 0
	for k, count := range f.count {
		spans[k] = span{end, end, end + count}
		end += count
	}
	items = Resized(f.uCols.items, int(end))
	for k := range int32(n) {
		for _, e := range f.uRows.list(k) {
			s := &spans[e.Index]
			items[s.end] = Entry{k, e.Value}
			s.end++
		}
	}
	f.uCols.spans, f.uCols.items = spans, items

	f.size, f.growth = n+len(items)+len(f.lCols.Entries), 0
	f.work = Zeroed(f.work, n)
	f.touched = Zeroed(f.touched, n/64+1)
}

// Update replaces column col of B by the vector last given to SolveEntering. SolveLeaving must have been called
// for col, and pivot is element col of SolveEntering's result. It reports whether the update was accurate;
// if not, the matrix must be factorised afresh before the next solve.
func (f *LU) Update(col int, pivot float64) bool {
	old, slot := f.colSlot[col], int32(len(f.inverse))
	// An entry that refers to a retired slot does no harm, so long lists are not searched for it.
	for _, pools := range [2][2]*pool[Entry]{{&f.uCols, &f.uRows}, {&f.uRows, &f.uCols}} {
		for _, e := range pools[0].list(old) {
			if len(pools[1].list(e.Index)) < 100 {
				takeEntry(pools[1], e.Index, old)
			}
		}
	}
	f.uCols.spans[old], f.uRows.spans[old] = span{}, span{}
	f.uCols.spans, f.uRows.spans = append(f.uCols.spans, span{}), append(f.uRows.spans, span{})

	f.uCols.place(slot, len(f.spike))
	for _, e := range f.spike {
		f.work[e.Index] = e.Value
		if e.Index != old {
			f.uCols.push(slot, e)
			f.uRows.push(e.Index, Entry{slot, e.Value})
		}
	}
	oldPivot := 1 / f.inverse[old]
	diagonal := f.work[old]
	for _, e := range f.trail {
		if e.Index != old {
			f.etas.Add(int(e.Index), e.Value*oldPivot)
			diagonal += e.Value * oldPivot * f.work[e.Index]
		}
	}
	f.etas.EndLine()
	for _, e := range f.spike {
		f.work[e.Index] = 0
	}

	f.growth += len(f.spike) + len(f.trail)
	f.retired = append(f.retired, old)
	f.inverse[old] = 0
	f.inverse = append(f.inverse, 1/diagonal)
	f.colSlot[col] = slot
	f.slotCol = append(f.slotCol, int32(col))
	f.work = append(f.work, 0)
	if int(slot>>6) == len(f.touched) {
		f.touched = append(f.touched, 0)
	}
	return math.Abs(diagonal-pivot*oldPivot) < 1e-7*math.Abs(diagonal)
}
