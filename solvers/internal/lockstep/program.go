package lockstep

import "math"

// width is the number of problems whose linear algebra runs together.
const width = 8

// A lanes holds one number for each of those problems.
type lanes [width]float64

// A program is a list of operations on slots, which are indices into a []lanes. An operation is
//
//	dst, start, factor, plus, minus, then plus+minus pairs of slots
//
// and sets dst to (start + the first products - the other products) * factor. If factor is pivot,
// it sets dst to the reciprocal square root of that sum instead. Slots are stored times width.
type program []int32

const (
	pivot = -1
	// minPivot replaces a sum that is smaller, before its square root is taken.
	minPivot = 1e-200
)

func (p *program) emit(dst, start, factor int, plus, minus []int32) {
	*p = append(*p, int32(dst*width), int32(start*width), int32(factor*width), int32(len(plus)/2), int32(len(minus)/2))
	for _, slots := range [][]int32{plus, minus} {
		for _, slot := range slots {
			*p = append(*p, slot*width)
		}
	}
}

// runPortable is the twin of the assembly. Its products are rounded, as they are there.
func (p program) runPortable(v []lanes) {
	for len(p) > 0 {
		dst, sum, factor, plus, minus := &v[p[0]/width], v[p[1]/width], p[2]/width, p[3], p[4]
		for p = p[5:]; plus > 0; plus, p = plus-1, p[2:] {
			a, b := &v[p[0]/width], &v[p[1]/width]
			for l := range sum {
				sum[l] += float64(a[l] * b[l])
			}
		}
		for ; minus > 0; minus, p = minus-1, p[2:] {
			a, b := &v[p[0]/width], &v[p[1]/width]
			for l := range sum {
				sum[l] -= float64(a[l] * b[l])
			}
		}
		for l, s := range sum {
			if factor == pivot {
				dst[l] = 1 / math.Sqrt(max(s, minPivot))
			} else {
				dst[l] = s * v[factor][l]
			}
		}
	}
}
