package ldl

import (
	"context"
	"math"
)

// A frontal is the dense matrix of the current front, by columns. The columns are eliminated left-looking: one that is
// not yet a pivot still holds its assembled entries from the diagonal down, and above them its row of L*D.
type frontal struct {
	a             []float64
	rows          []int32
	summed        int // the leading rows that may be pivots
	done          int // the pivots so far
	first, second []float64
	work          int // since the last look at the context
}

// negligible is the size up to which a column of the equilibrated matrix is taken for rounding errors.
const negligible = 1e-14

func (d *frontal) reset(rows []int32, summed int) {
	n := len(rows)
	if len(d.first) < n {
		room := n + n/8
		d.a, d.first, d.second = make([]float64, room*room), make([]float64, room), make([]float64, room)
	}
	d.rows, d.summed, d.done = rows, summed, 0
	clear(d.a[:n*n])
}

// spend accounts for the update of one column, and looks at the context now and then.
func (d *frontal) spend(ctx context.Context) error {
	if d.work += len(d.rows) * (d.done + 8); d.work < 1<<22 {
		return nil
	}
	d.work = 0
	return ctx.Err()
}

// current writes to dst the rows from d.done of column j, as the pivots so far have left it.
func (d *frontal) current(dst []float64, j int) []float64 {
	n, k := len(d.rows), d.done
	for i := k; i < j; i++ {
		dst[i] = d.a[i*n+j]
	}
	column := d.a[j*n : (j+1)*n]
	copy(dst[j:n], column[j:])
	subtractProduct(dst[k:n], d.a[k:], n, column[:k])
	return dst[:n]
}

// largest returns the place and the size of the largest entry in column[from:to], leaving out two places.
func largest(column []float64, from, to, skip, skipToo int) (at int, size float64) {
	at = -1
	for i := from; i < to; i++ {
		if a := math.Abs(column[i]); a > size && i != skip && i != skipToo {
			at, size = i, a
		}
	}
	return at, size
}

// eliminate takes pivots in the current front until none is left that passes the threshold.
func (f *Factor) eliminate(ctx context.Context) error {
	d := &f.dense
	isRoot, limit := d.summed == len(d.rows), f.growth
	if isRoot {
		limit = tightGrowth // such a pivot exists, unless the entries have overflowed
	}
	for j, failures := 0, 0; d.done < d.summed; j++ {
		if j < d.done || j >= d.summed {
			j = d.done
		}
		switch {
		case f.tryPivot(j, limit):
			failures = 0
		case failures+1 < d.summed-d.done:
			failures++
		case isRoot:
			f.dropPivot(j)
		default:
			return nil
		}
		if err := d.spend(ctx); err != nil {
			return err
		}
	}
	return nil
}

// tryPivot eliminates row j, alone or with a partner, if that makes no multiplier larger than limit.
func (f *Factor) tryPivot(j int, limit float64) bool {
	d := &f.dense
	n, k := len(d.rows), d.done
	u := d.current(d.first, j)
	r, inner := largest(u, k, d.summed, j, j)
	_, outer := largest(u, d.summed, n, j, j)
	size, diagonal := max(inner, outer), math.Abs(u[j])
	if size <= negligible && diagonal <= negligible {
		f.dropPivot(j)
		return true
	}
	if size > tightGrowth*diagonal && inner > diagonal && inner > negligible {
		v := d.current(d.second, r)
		_, restU := largest(u, k, n, j, r)
		_, restV := largest(v, k, n, j, r)
		other, det := math.Abs(v[r]), math.Abs(u[j]*v[r]-u[r]*u[r])
		growth := max(other*restU+inner*restV, inner*restU+diagonal*restV) / det
		// The pair must be far from singular, in itself and beside the rounding errors.
		if det >= inner*inner/2 && det > negligible*other && growth <= limit && growth*diagonal < size {
			f.takePair(j, r, u, v)
			return true
		}
	}
	if size <= limit*diagonal && diagonal > negligible {
		f.takeSingle(j, u)
		return true
	}
	return false
}

// dropPivot treats row j as zero.
func (f *Factor) dropPivot(j int) {
	u := f.dense.first[:len(f.dense.rows)]
	clear(u)
	f.takeSingle(j, u)
}

func (f *Factor) takeSingle(j int, u []float64) {
	d := &f.dense
	n, k := len(d.rows), d.done
	d.swap(k, j, u, nil)
	inverse := 1 / u[k]
	if u[k] == 0 {
		inverse = 0
		f.inertia.Zero++
	} else if u[k] < 0 {
		f.inertia.Negative++
	}
	a, column := d.a, d.a[k*n:][:len(u)]
	for i := k + 1; i < len(u); i++ {
		column[i], a[i*n+k] = u[i]*inverse, u[i]
	}
	f.pivots = append(f.pivots, pivot{d.rows[k], d.rows[k], inverse, 0})
	d.done++
}

func (f *Factor) takePair(j, r int, u, v []float64) {
	d := &f.dense
	n, k := len(d.rows), d.done
	d.swap(k, j, u, v)
	if r == k {
		r = j
	}
	d.swap(k+1, r, u, v)
	det := u[k]*v[k+1] - u[k+1]*u[k+1]
	if det < 0 {
		f.inertia.Negative++
	} else if u[k] < 0 {
		f.inertia.Negative += 2
	}
	first, off, second := v[k+1]/det, -u[k+1]/det, u[k]/det
	a := d.a
	a[k*n+k+1] = 0
	for i := k + 2; i < n; i++ {
		a[k*n+i], a[(k+1)*n+i] = u[i]*first+v[i]*off, u[i]*off+v[i]*second
		a[i*n+k], a[i*n+k+1] = u[i], v[i]
	}
	f.pivots = append(f.pivots, pivot{d.rows[k], d.rows[k+1], first, off}, pivot{d.rows[k+1], d.rows[k], second, off})
	d.done += 2
}

// swap exchanges rows and columns k and j >= k, also in the current columns u and v. As j is about to be a pivot whose
// entries are in those columns, only k's own entries need to move.
func (d *frontal) swap(k, j int, u, v []float64) {
	if j == k {
		return
	}
	n, a := len(d.rows), d.a
	d.rows[k], d.rows[j], u[k], u[j] = d.rows[j], d.rows[k], u[j], u[k]
	if v != nil {
		v[k], v[j] = v[j], v[k]
	}
	for t := range d.done {
		a[t*n+k], a[t*n+j] = a[t*n+j], a[t*n+k]
	}
	copy(a[j*n:j*n+d.done], a[k*n:])
	a[j*n+j] = a[k*n+k]
	for i := k + 1; i < j; i++ {
		a[i*n+j] = a[k*n+i]
	}
	copy(a[j*n+j+1:(j+1)*n], a[k*n+j+1:])
}
