package eval

import (
	"math"
	"slices"
)

// A set is an ordered collection of distinct tuples. It does not change once it is in use.
// Ranges and products take no memory for their members.
type set struct {
	dim, size int
	form      setForm
	order     ordering

	atoms []atom  // listed: the tuples, one after another
	table []int32 // listed: a hash table of positions plus one, built when first needed
	next  int     // listed: the position after the one found last

	from, step float64 // a range
	factors    []*set  // a product, whose last factor varies fastest

	slices map[uint32]*sliceIndex // by the mask of the fixed components
}

type setForm uint8

const (
	listed setForm = iota
	arithmetic
	product
)

type ordering uint8

const (
	unordered ordering = iota
	ordered
	circular
)

func newSet(dim int) *set { return &set{dim: dim} }

// scalarDomain returns the set whose one member is the empty tuple.
func scalarDomain() *set { return &set{form: product, size: 1} }

func countingSet(n int) *set {
	return &set{dim: 1, size: n, form: arithmetic, order: ordered, from: 1, step: 1}
}

// productOf returns the product of the sets, or false if it has too many members to number.
func productOf(factors []*set) (*set, bool) {
	if len(factors) == 1 {
		return factors[0], true
	}
	p := &set{form: product, size: 1}
	size := 1.0
	for _, f := range factors {
		if f.form == product {
			p.factors = append(p.factors, f.factors...)
		} else {
			p.factors = append(p.factors, f)
		}
		p.dim, p.size, size = p.dim+f.dim, p.size*f.size, size*float64(f.size)
	}
	return p, size <= maxLazyMembers
}

// at copies member i to the start of dst.
func (s *set) at(i int, dst []atom) {
	switch s.form {
	case listed:
		copy(dst, s.atoms[i*s.dim:(i+1)*s.dim])
	case arithmetic:
		dst[0] = numberAtom(s.from + float64(float64(i)*s.step))
	default:
		for k, end := len(s.factors)-1, s.dim; k >= 0; k-- {
			f := s.factors[k]
			end -= f.dim
			f.at(i%f.size, dst[end:])
			i /= f.size
		}
	}
}

func (s *set) tuple(i int) []atom {
	t := make([]atom, s.dim)
	s.at(i, t)
	return t
}

// all yields each member in a buffer that the next one overwrites.
func (s *set) all(yield func(int, []atom) bool) {
	t := make([]atom, s.dim)
	for i := range s.size {
		if s.at(i, t); !yield(i, t) {
			return
		}
	}
}

// find returns the position of t, or -1.
func (s *set) find(t []atom) int {
	switch s.form {
	case listed:
		return s.findListed(t)
	case arithmetic:
		v := t[0].number() // NaN for a string
		k := math.RoundToEven((v - s.from) / s.step)
		if k >= 0 && k < float64(s.size) && s.from+float64(k*s.step) == v {
			return int(k)
		}
		return -1
	}
	position := 0
	for _, f := range s.factors {
		k := f.find(t[:f.dim])
		if k < 0 {
			return -1
		}
		position, t = position*f.size+k, t[f.dim:]
	}
	return position
}

func (s *set) findListed(t []atom) int {
	const cached = 1 << 11 // members whose hash table stays in the processor's cache
	switch {
	case s.size == 0:
		return -1
	case s.size > cached && s.next < s.size && s.holds(s.next, t): // members are often asked for in order
		s.next++
	default:
		s.next = int(s.table[s.slotOf(t)])
	}
	return s.next - 1
}

func (s *set) holds(i int, t []atom) bool {
	for k, a := range s.atoms[i*len(t):][:len(t)] {
		if a != t[k] {
			return false
		}
	}
	return true
}

func (s *set) has(t []atom) bool { return s.find(t) >= 0 }

func hashTuple(t []atom) (h uint64) {
	for _, a := range t {
		h = (h ^ uint64(a) ^ uint64(a)>>32) * 0x9e3779b97f4a7c15
		h ^= h >> 29
	}
	return h * 0xd6e8feb86659fd93 >> 32
}

// slotOf returns the slot of the hash table that holds t, or else the empty one where it belongs.
func (s *set) slotOf(t []atom) uint64 {
	if 2*s.size >= len(s.table) {
		s.rehash()
	}
	mask := uint64(len(s.table) - 1)
	slot := hashTuple(t) & mask
	for s.table[slot] != 0 && !s.holds(int(s.table[slot])-1, t) {
		slot = (slot + 1) & mask
	}
	return slot
}

func (s *set) rehash() {
	size := 8
	for size <= 3*s.size {
		size *= 2
	}
	s.table = make([]int32, size)
	for i := range s.size {
		slot := hashTuple(s.atoms[i*s.dim:(i+1)*s.dim]) & uint64(size-1)
		for s.table[slot] != 0 {
			slot = (slot + 1) & uint64(size-1)
		}
		s.table[slot] = int32(i + 1)
	}
}

// add puts t into a listed set that is being built, unless it is there, and returns its position.
func (s *set) add(t []atom) (position int, isNew bool) {
	slot := s.slotOf(t)
	if s.table[slot] != 0 {
		return int(s.table[slot]) - 1, false
	}
	s.atoms = appendMany(s.atoms, t...)
	s.size++
	s.table[slot] = int32(s.size)
	return s.size - 1, true
}

// push is a faster add, for a t that is known to be new.
func (s *set) push(t []atom) {
	s.atoms, s.table = appendMany(s.atoms, t...), nil
	s.size++
}

// appendMany is append for slices that grow large. It doubles them, and so copies less.
func appendMany[T any](list []T, more ...T) []T {
	if len(list)+len(more) > cap(list) {
		list = slices.Grow(list, len(list)+len(more))
	}
	return append(list, more...)
}

// withOrder returns a set with the same members that counts as ordered, or not.
func (s *set) withOrder(order ordering) *set {
	if s.order == order {
		return s
	}
	c := *s
	c.order = order
	return &c
}

// equal reports whether the sets have the same members in the same order.
func (s *set) equal(other *set) bool {
	switch {
	case s == other:
		return true
	case s.size != other.size:
		return false
	case s.form == arithmetic && other.form == arithmetic:
		return s.from == other.from && s.step == other.step
	case s.form == product && other.form == product:
		return slices.EqualFunc(s.factors, other.factors, (*set).equal)
	}
	t := make([]atom, s.dim)
	for i, member := range s.all {
		if other.at(i, t); !slices.Equal(t, member) {
			return false
		}
	}
	return true
}

// A sliceIndex groups the positions of a set's members by some of their components.
type sliceIndex struct {
	keys      *set
	start     []int32 // group k is positions[start[k]:start[k+1]]
	positions []int32
}

// slice returns the positions of the members whose components in mask are those of key.
func (s *set) slice(mask uint32, key []atom) []int32 {
	index := s.slices[mask]
	if index == nil {
		if s.slices == nil {
			s.slices = map[uint32]*sliceIndex{}
		}
		index = s.indexBy(mask, len(key))
		s.slices[mask] = index
	}
	k := index.keys.find(key)
	if k < 0 {
		return nil
	}
	return index.positions[index.start[k]:index.start[k+1]]
}

func (s *set) indexBy(mask uint32, width int) *sliceIndex {
	index := &sliceIndex{keys: newSet(width), positions: make([]int32, s.size)}
	groups, key := make([]int32, s.size), make([]atom, 0, width)
	for i, t := range s.all {
		key = key[:0]
		for k, a := range t {
			if mask>>k&1 != 0 {
				key = append(key, a)
			}
		}
		group, _ := index.keys.add(key)
		groups[i] = int32(group)
	}
	index.start = make([]int32, index.keys.size+2)
	for _, group := range groups {
		index.start[group+2]++
	}
	for k := 2; k < len(index.start); k++ {
		index.start[k] += index.start[k-1]
	}
	for i, group := range groups {
		index.positions[index.start[group+1]] = int32(i)
		index.start[group+1]++
	}
	return index
}
