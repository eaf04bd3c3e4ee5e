package poly

import "encoding/binary"

// monomials numbers the products of basis polynomials as they first occur, so that a space has no fixed number of
// variables, and pays only for the terms that its models have. Number 0 is the constant.
type monomials struct {
	list   []monomial
	powers []power
	ids    map[string]int32

	// Variables get consecutive slots.
	slots     map[int]int32
	variables []int   // by slot
	linear    []int32 // by slot: the monomial of degree 1

	products [][]product // by two monomials below cached
	results  []int32     // of the products

	key      []byte
	merged   []power
	overlaps []overlap
}

// cached bounds the table of products, to 16 MB.
const cached = 1024

type monomial struct {
	first, count int32 // in powers, by rising slot
	degree       int32
	even         bool // all of its powers are
}

type power struct{ slot, degree int32 }

// A product of two monomials is weight times the sum of some others. Those that are kept are listed in results.
// A weight of 0 marks a product that has not been worked out.
type product struct {
	first, count int32
	weight       float32
	dropped      float32 // the total weight of the rest
}

// An overlap is a variable in both factors of a product of Chebyshev polynomials: T_a*T_b = (T_(a+b) + T_|a-b|)/2.
type overlap struct{ at, sum, difference int32 }

// mostOverlaps bounds the results of a product, whose number doubles with each overlap.
const mostOverlaps = 12

func (m *monomials) powersOf(id int32) []power {
	entry := m.list[id]
	return m.powers[entry.first : entry.first+entry.count]
}

// intern returns the number of a monomial, which may have powers of degree 0. It fails if the space is full.
func (s *Space) intern(powers []power) (id int32, ok bool) {
	m := &s.monomials
	m.key = m.key[:0]
	for _, p := range powers {
		if p.degree > 0 {
			m.key = binary.LittleEndian.AppendUint32(m.key, uint32(p.slot<<8|p.degree))
		}
	}
	if id, ok := m.ids[string(m.key)]; ok {
		return id, true
	}
	if len(m.list) == MaxTerms {
		s.err = ErrTooManyTerms
		return 0, false
	}
	if m.ids == nil {
		m.ids, m.slots = map[string]int32{}, map[int]int32{}
	}
	entry := monomial{first: int32(len(m.powers)), even: true}
	for _, p := range powers {
		if p.degree > 0 {
			m.powers = append(m.powers, p)
			entry.count, entry.degree, entry.even = entry.count+1, entry.degree+p.degree, entry.even && p.degree%2 == 0
		}
	}
	id = int32(len(m.list))
	m.ids[string(m.key)], m.list, s.sum.coefs = id, append(m.list, entry), append(s.sum.coefs, 0)
	return id, true
}

// variable returns the monomial t[j].
func (s *Space) variable(j int) (id int32, ok bool) {
	m := &s.monomials
	if slot, ok := m.slots[j]; ok {
		return m.linear[slot], true
	}
	slot := int32(len(m.variables))
	if id, ok = s.intern([]power{{slot, 1}}); ok {
		m.slots[j], m.variables, m.linear = slot, append(m.variables, j), append(m.linear, id)
	}
	return id, ok
}

// row returns the known products of a monomial with others.
func (m *monomials) row(id int32) []product {
	if int(id) < len(m.products) {
		return m.products[id]
	}
	return nil
}

// multiply works out a product, and keeps it if it has room. If not, its results are valid until the next one.
func (s *Space) multiply(a, b int32) product {
	m := &s.monomials
	first := len(m.results)
	degree := m.merge(m.powersOf(a), m.powersOf(b), s.basis == Chebyshev)
	p := product{first: int32(first), weight: 1}
	if len(m.overlaps) <= mostOverlaps {
		s.expand(m.overlaps, degree)
		p.weight /= float32(int(1) << len(m.overlaps))
	}
	p.count = int32(len(m.results) - first)
	p.dropped = 1 - float32(p.count)*p.weight
	if a >= cached || b >= cached {
		m.results = m.results[:first]
		return p
	}
	for int(a) >= len(m.products) {
		m.products = append(m.products, nil)
	}
	for int(b) >= len(m.products[a]) {
		m.products[a] = append(m.products[a], product{})
	}
	m.products[a][b] = p
	return p
}

// merge lists the powers of the product's result of the lowest degree, which it returns, and its overlaps.
func (m *monomials) merge(x, y []power, chebyshev bool) (degree int32) {
	m.merged, m.overlaps = m.merged[:0], m.overlaps[:0]
	for len(x)+len(y) > 0 {
		if len(x) == 0 || len(y) > 0 && y[0].slot < x[0].slot {
			x, y = y, x
		}
		p := x[0]
		if x = x[1:]; len(y) > 0 && y[0].slot == p.slot {
			a, b := p.degree, y[0].degree
			if y, p.degree = y[1:], a+b; chebyshev {
				p.degree = max(a-b, b-a)
				m.overlaps = append(m.overlaps, overlap{int32(len(m.merged)), a + b, p.degree})
			}
		}
		m.merged, degree = append(m.merged, p), degree+p.degree
	}
	return degree
}

// While a space has fewer monomials than roomy, it lists Chebyshev terms beyond its order too. They can then cancel
// before they are moved to the remainder.
const roomy = 128

// expand appends the results that are kept, for every choice at the remaining overlaps.
func (s *Space) expand(overlaps []overlap, degree int32) {
	m := &s.monomials
	switch {
	case int(degree) > s.order && (s.basis == Taylor || len(m.list) >= roomy):
	case len(overlaps) == 0:
		if id, ok := s.intern(m.merged); ok {
			m.results = append(m.results, id)
		}
	default:
		o := overlaps[0]
		m.merged[o.at].degree = o.sum
		s.expand(overlaps[1:], degree+o.sum-o.difference)
		m.merged[o.at].degree = o.difference
		s.expand(overlaps[1:], degree)
	}
}
