// Package sampling draws points that fill the unit cube evenly.
package sampling

import (
	"math/bits"
	"math/rand/v2"
)

// A Sobol is a scrambled Sobol sequence (Sobol, 1967) in any number of dimensions. Its first 2^k points have one
// point in each of the 2^k equal parts of every axis, and each point by itself is uniform on the cube.
//
// It needs no table: the primitive polynomials are searched for, and the first direction numbers are random.
type Sobol struct {
	directions [][digits]uint32
	state      []uint32
	index      uint32
}

const digits = 32

// NewSobol returns the sequence that the seed determines.
func NewSobol(dim int, seed uint64) *Sobol {
	random := rand.New(rand.NewPCG(seed, 0x736f626f6c))
	s := &Sobol{directions: make([][digits]uint32, dim), state: make([]uint32, dim)}
	polynomial := uint32(1)
	for j := range dim {
		s.directions[j] = directions(polynomial, random)
		scramble(&s.directions[j], random)
		s.state[j] = random.Uint32()
		for polynomial += 2; !isPrimitive(polynomial); {
			polynomial += 2
		}
	}
	return s
}

// Next fills x with the next point, which lies strictly inside the cube.
func (s *Sobol) Next(x []float64) {
	s.index++
	digit := bits.TrailingZeros32(s.index) % digits
	for j := range s.state {
		x[j] = (float64(s.state[j]) + 0.5) / (1 << digits)
		s.state[j] ^= s.directions[j][digit]
	}
}

// directions runs the recurrence of a polynomial over GF(2). The polynomial 1 gives van der Corput's sequence.
func directions(polynomial uint32, random *rand.Rand) (v [digits]uint32) {
	degree := bits.Len32(polynomial) - 1
	for k := range v {
		switch {
		case degree == 0:
			v[k] = 1 << (digits - 1 - k)
		case k < degree:
			v[k] = (random.Uint32() | 1) << (digits - 1 - k)
		default:
			v[k] = v[k-degree] >> degree
			for i := 1; i <= degree; i++ {
				v[k] ^= v[k-i] * (polynomial >> (degree - i) & 1)
			}
		}
	}
	return v
}

// scramble adds to each digit a random combination of the more significant ones (Matousek, 1998).
func scramble(v *[digits]uint32, random *rand.Rand) {
	for digit := range digits {
		above := random.Uint32() &^ (1<<(digit+1) - 1)
		for k := range v {
			v[k] ^= uint32(bits.OnesCount32(v[k]&above)&1) << digit
		}
	}
}

// isPrimitive reports whether the powers of x run through all nonzero residues of an odd polynomial.
func isPrimitive(polynomial uint32) bool {
	top := uint32(1) << (bits.Len32(polynomial) - 1)
	for power, order := uint32(1), uint32(1); ; order++ {
		if power <<= 1; power&top != 0 {
			power ^= polynomial
		}
		if power == 1 {
			return order == top-1
		}
	}
}
