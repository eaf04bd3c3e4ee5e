package lockstep

// normalEquations solves (J'J + D) x = b for a sparse J of fixed pattern and a diagonal D, by Cholesky's method within
// the envelope. That needs no pivoting, so one straight program serves every lane.
type normalEquations struct {
	// The first slots of: the entries of J, the residuals r, the scales of the columns, the diagonal D,
	// and b, which becomes x.
	jacobian, residual, scale, diagonal, step int

	one, weight, squares int // single slots; slot 0 holds 0
	slots                int

	prepare program // scales the columns, gives each row length 1, and sets squares to r'r and b to -J'r
	factor  program
	solve   program
	predict program // sets squares to that of r + Jx
}

// newNormalEquations compiles the programs for a J with n columns, whose row i has cols[start[i]:start[i+1]]
// in increasing order.
func newNormalEquations(n int, start, cols []int32) *normalEquations {
	e := &normalEquations{slots: 1}
	e.one, e.weight, e.squares = e.take(1), e.take(1), e.take(1)
	e.jacobian, e.residual = e.take(len(cols)), e.take(len(start)-1)
	e.scale, e.diagonal, e.step = e.take(n), e.take(n), e.take(n)
	columns := e.compileRows(n, start, cols)
	e.compileCholesky(columns, start, cols)
	return e
}

func (e *normalEquations) take(count int) (first int) {
	e.slots += count
	return e.slots - count
}

// An entry is a nonzero of J, as its column sees it.
type entry struct{ row, slot int32 }

func (e *normalEquations) compileRows(n int, start, cols []int32) (columns [][]entry) {
	columns = make([][]entry, n)
	var pairs, squares []int32
	for i := range len(start) - 1 {
		from, to, r := int(start[i]), int(start[i+1]), e.residual+i
		pairs = pairs[:0]
		for k := from; k < to; k++ {
			slot := e.jacobian + k
			columns[cols[k]] = append(columns[cols[k]], entry{int32(i), int32(slot)})
			e.prepare.emit(slot, slot, e.scale+int(cols[k]), nil, nil)
			pairs = append(pairs, int32(slot), int32(slot))
		}
		if from == to { // nothing can change this row, and nothing gives it a scale
			e.prepare.emit(r, 0, e.one, nil, nil)
			continue
		}
		e.prepare.emit(e.weight, 0, pivot, pairs, nil)
		e.prepare.emit(r, r, e.weight, nil, nil)
		for k := from; k < to; k++ {
			e.prepare.emit(e.jacobian+k, e.jacobian+k, e.weight, nil, nil)
			pairs[2*(k-from)+1] = int32(e.step) + cols[k]
		}
		e.predict.emit(r, r, e.one, pairs, nil)
		squares = append(squares, int32(r), int32(r))
	}
	e.prepare.emit(e.squares, 0, e.one, squares, nil)
	e.predict.emit(e.squares, 0, e.one, squares, nil)
	for j, column := range columns {
		pairs = pairs[:0]
		for _, c := range column {
			pairs = append(pairs, c.slot, int32(e.residual)+c.row)
		}
		e.prepare.emit(e.step+j, 0, e.one, nil, pairs)
	}
	return columns
}

func (e *normalEquations) compileCholesky(columns [][]entry, start, cols []int32) {
	n := len(columns)
	var (
		first    = make([]int, n)     // the envelope: the first column in each row of L
		base     = make([]int, n)     // L[i][j] is in slot base[i]+j; the diagonal holds reciprocals
		products = make([][]int32, n) // the terms of each entry in this row of J'J
		below    = make([][]int32, n) // the terms of the backward substitution
		minus    []int32
	)
	for i, column := range columns {
		first[i] = i
		for _, c := range column {
			for k := start[c.row]; k < start[c.row+1] && int(cols[k]) <= i; k++ {
				j := cols[k]
				first[i] = min(first[i], int(j))
				products[j] = append(products[j], c.slot, int32(e.jacobian)+k)
			}
		}
		base[i] = e.take(i-first[i]+1) - first[i]
		for j := first[i]; j <= i; j++ {
			minus = minus[:0]
			for k := max(first[i], first[j]); k < j; k++ {
				minus = append(minus, int32(base[i]+k), int32(base[j]+k))
			}
			if j == i {
				e.factor.emit(base[i]+i, e.diagonal+i, pivot, products[j], minus)
			} else {
				e.factor.emit(base[i]+j, 0, base[j]+j, products[j], minus)
			}
			products[j] = products[j][:0]
		}
		minus = minus[:0]
		for j := first[i]; j < i; j++ {
			minus = append(minus, int32(base[i]+j), int32(e.step+j))
			below[j] = append(below[j], int32(base[i]+j), int32(e.step+i))
		}
		e.solve.emit(e.step+i, e.step+i, base[i]+i, nil, minus)
	}
	for i := n - 1; i >= 0; i-- {
		e.solve.emit(e.step+i, e.step+i, base[i]+i, nil, below[i])
	}
}
