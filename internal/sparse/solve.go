package sparse

import (
	"math"
	"math/bits"
)

const (
	// negligible is the size below which the solves on a Vector, which are for scaled problems, drop an element.
	negligible = 1e-14
	// denseShare is the expected density from which a solve visits every slot instead of tracking the nonzeros.
	denseShare = 0.3
)

// Solve replaces b by the solution x of B x = b.
func (f *LU) Solve(b []float64) {
	w := f.work
	for i, slot := range f.rowSlot {
		w[slot] = b[i]
	}
	f.sweepL(0)
	f.applyEtas()
	for slot := len(w) - 1; slot >= 0; slot-- {
		if f.inverse[slot] != 0 && w[slot] != 0 {
			w[slot] *= f.inverse[slot]
			AddScaled(w, -w[slot], f.uCols.list(int32(slot)))
		}
	}
	for k, slot := range f.colSlot {
		b[k] = w[slot]
	}
	clear(w)
	clear(f.touched)
}

// SolveTransposed replaces b by the solution x of B' x = b.
func (f *LU) SolveTransposed(b []float64) {
	w := f.work
	for k, slot := range f.colSlot {
		w[slot] = b[k]
	}
	for slot, inverse := range f.inverse {
		if w[slot] != 0 {
			w[slot] *= inverse
			AddScaled(w, -w[slot], f.uRows.list(int32(slot)))
		}
	}
	f.applyEtasTransposed()
	for slot := f.n - 1; slot > f.firstL; slot-- {
		if w[slot] != 0 {
			AddScaled(w, -w[slot], f.lRows.Line(slot))
		}
	}
	for i, slot := range f.rowSlot {
		b[i] = w[slot]
	}
	clear(w)
	clear(f.touched)
}

// SolveSparse is like Solve, in a time that depends on the nonzeros it meets. It drops elements below 1e-14.
func (f *LU) SolveSparse(x *Vector) { f.forward(x, false) }

// SolveEntering is like SolveSparse, for a column that Update may then bring into B.
func (f *LU) SolveEntering(x *Vector) { f.forward(x, true) }

// SolveLeaving sets x to row col of the inverse of B, for a column that Update may then replace.
func (f *LU) SolveLeaving(col int, x *Vector) {
	x.Clear()
	slot := f.colSlot[col]
	f.work[slot] = 1
	f.touch(slot)
	f.trail = f.trail[:0]
	if x.density > denseShare {
		f.sweepUTransposed(slot)
	} else {
		f.walkUTransposed(slot)
	}
	f.applyEtasTransposed()
	if x.density > denseShare {
		f.sweepLTransposed(x)
	} else {
		f.walkLTransposed(x)
	}
	x.noteDensity()
}

func (v *Vector) noteDensity() {
	v.density = 0.8*v.density + 0.2*float64(len(v.Index))/float64(len(v.Value)+1)
}

func (f *LU) touch(slot int32) { f.touched[slot>>6] |= 1 << (slot & 63) }

// spread subtracts factor times line from w, and marks what it changes.
func spread(w []float64, touched []uint64, factor float64, line []Entry) {
	for _, e := range line {
		w[e.Index] -= factor * e.Value
		touched[e.Index>>6] |= 1 << (e.Index & 63)
	}
}

func (f *LU) forward(x *Vector, keep bool) {
	w, dense := f.work, x.density > denseShare
	for _, i := range x.Index {
		slot := f.rowSlot[i]
		w[slot], x.Value[i] = x.Value[i], 0
		f.touch(slot)
	}
	if dense {
		f.sweepL(negligible)
	} else {
		f.walkL()
	}
	f.applyEtas()
	if keep {
		f.keepSpike(dense)
	}
	if dense {
		f.sweepU(x)
	} else {
		f.walkU(x)
	}
	x.noteDensity()
}

func (f *LU) sweepL(tiny float64) {
	w := f.work
	for slot := f.firstL; slot < f.n; slot++ {
		if v := w[slot]; !(math.Abs(v) <= tiny) {
			AddScaled(w, -v, f.lCols.Line(slot))
		}
	}
}

func (f *LU) walkL() {
	w, touched := f.work, f.touched
	ahead := ^uint64(0) << (f.firstL & 63)
	for word := f.firstL >> 6; word <= (f.n-1)>>6; word++ {
		for touched[word]&ahead != 0 {
			bit := bits.TrailingZeros64(touched[word] & ahead)
			ahead = ^uint64(1) << (bit & 63)
			slot := word<<6 + bit
			if v := w[slot]; math.Abs(v) > negligible {
				spread(w, touched, v, f.lCols.Line(slot))
			}
		}
		ahead = ^uint64(0)
	}
}

func (f *LU) applyEtas() {
	w := f.work
	for t, old := range f.retired {
		v := w[old] + Dot(f.etas.Line(t), w)
		w[old] = 0
		if v != 0 {
			w[f.n+t] = v
			f.touch(int32(f.n + t))
		}
	}
}

func (f *LU) keepSpike(dense bool) {
	spike := f.spike[:0]
	if dense {
		for slot, v := range f.work {
			if math.Abs(v) > negligible {
				spike = append(spike, Entry{int32(slot), v})
			}
		}
	} else {
		for word, set := range f.touched {
			for ; set != 0; set &= set - 1 {
				slot := word<<6 + bits.TrailingZeros64(set)
				if v := f.work[slot]; math.Abs(v) > negligible {
					spike = append(spike, Entry{int32(slot), v})
				}
			}
		}
	}
	f.spike = spike
}

func (f *LU) sweepU(x *Vector) {
	w, index := f.work, x.Index[:0]
	for slot := len(w) - 1; slot >= 0; slot-- {
		if v := w[slot]; math.Abs(v) > negligible && f.inverse[slot] != 0 {
			v *= f.inverse[slot]
			k := f.slotCol[slot]
			x.Value[k], index = v, append(index, k)
			AddScaled(w, -v, f.uCols.list(int32(slot)))
		}
	}
	x.Index = index
	clear(w)
	clear(f.touched)
}

func (f *LU) walkU(x *Vector) {
	w, touched, index := f.work, f.touched, x.Index[:0]
	for word := len(touched) - 1; word >= 0; word-- {
		for touched[word] != 0 {
			bit := bits.Len64(touched[word]) - 1
			touched[word] &^= 1 << (bit & 63)
			slot := word<<6 + bit
			v := w[slot]
			w[slot] = 0
			if math.Abs(v) > negligible && f.inverse[slot] != 0 {
				v *= f.inverse[slot]
				k := f.slotCol[slot]
				x.Value[k], index = v, append(index, k)
				spread(w, touched, v, f.uCols.list(int32(slot)))
			}
		}
	}
	x.Index = index
}

func (f *LU) sweepUTransposed(first int32) {
	w := f.work
	for slot := first; int(slot) < len(w); slot++ {
		v := w[slot]
		w[slot] = 0
		if math.Abs(v) > negligible && f.inverse[slot] != 0 {
			v *= f.inverse[slot]
			w[slot] = v
			f.trail = append(f.trail, Entry{slot, v})
			AddScaled(w, -v, f.uRows.list(slot))
		}
	}
}

func (f *LU) walkUTransposed(first int32) {
	w, touched := f.work, f.touched
	for word := int(first >> 6); word < len(touched); word++ {
		for ahead := ^uint64(0); touched[word]&ahead != 0; {
			bit := bits.TrailingZeros64(touched[word] & ahead)
			ahead = ^uint64(1) << (bit & 63)
			slot := int32(word<<6 + bit)
			v := w[slot]
			w[slot] = 0
			if math.Abs(v) > negligible && f.inverse[slot] != 0 {
				v *= f.inverse[slot]
				w[slot] = v
				f.trail = append(f.trail, Entry{slot, v})
				spread(w, touched, v, f.uRows.list(slot))
			}
		}
	}
}

// applyEtasTransposed leaves nothing in the slots that updates opened.
func (f *LU) applyEtasTransposed() {
	w := f.work
	for t := len(f.retired) - 1; t >= 0; t-- {
		slot := f.n + t
		f.touched[slot>>6] &^= 1 << (slot & 63)
		if v := w[slot]; v != 0 {
			w[slot], w[f.retired[t]] = 0, v
			f.touch(f.retired[t])
			spread(w, f.touched, -v, f.etas.Line(t))
		}
	}
}

func (f *LU) sweepLTransposed(x *Vector) {
	w, index := f.work, x.Index
	for slot := f.n - 1; slot >= 0; slot-- {
		if v := w[slot]; math.Abs(v) > negligible {
			i := f.slotRow[slot]
			x.Value[i], index = v, append(index, i)
			AddScaled(w, -v, f.lRows.Line(slot))
		}
	}
	x.Index = index
	clear(w)
	clear(f.touched)
}

func (f *LU) walkLTransposed(x *Vector) {
	w, touched, index := f.work, f.touched, x.Index
	for word := (f.n - 1) >> 6; word >= 0; word-- {
		for touched[word] != 0 {
			bit := bits.Len64(touched[word]) - 1
			touched[word] &^= 1 << (bit & 63)
			slot := word<<6 + bit
			v := w[slot]
			w[slot] = 0
			if math.Abs(v) > negligible {
				i := f.slotRow[slot]
				x.Value[i], index = v, append(index, i)
				spread(w, touched, v, f.lRows.Line(slot))
			}
		}
	}
	x.Index = index
}
