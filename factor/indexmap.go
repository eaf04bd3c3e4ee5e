package factor

import "math/bits"

// An indexMap maps keys to indices. It is several times as fast as a Go map on the many small, short-lived tables that
// sweeps need. The zero value is empty.
type indexMap struct {
	slots []indexSlot // open addressing
	count int
}

type indexSlot struct {
	key   uint64
	value int32
	used  bool
}

// pair packs two indices into a key.
func pair(i, j int32) uint64 { return uint64(i)<<32 | uint64(uint32(j)) }

// tableSize returns the number of slots that keeps a hash table with so many keys under half full.
func tableSize(keys int) int { return 2 << bits.Len(uint(keys)) }

func (m *indexMap) find(key uint64) *indexSlot {
	mask := uint64(len(m.slots) - 1)
	// Keys that differ only in their last bits stay neighbours, which spares cache misses in large tables.
	for i := mix(0, key>>2)<<2 + key&3; ; i++ {
		if s := &m.slots[i&mask]; !s.used || s.key == key {
			return s
		}
	}
}

func (m *indexMap) get(key uint64) (value int32, ok bool) {
	if m.count == 0 {
		return 0, false
	}
	s := m.find(key)
	return s.value, s.used
}

// intern returns the value of the key, which becomes the given one if the key is new.
func (m *indexMap) intern(key uint64, value int32) int32 {
	if 2*m.count >= len(m.slots) {
		old := m.slots
		m.slots = make([]indexSlot, max(16, 2*len(old)))
		for _, s := range old {
			if s.used {
				*m.find(s.key) = s
			}
		}
	}
	s := m.find(key)
	if !s.used {
		*s = indexSlot{key, value, true}
		m.count++
	}
	return s.value
}

// positions maps the nodes of a graph of some size to indices. It turns into an array once it holds a fair share of them.
type positions struct {
	size   int
	sparse indexMap
	dense  []int32 // plus one
}

func (p *positions) get(n Node) (index int32, ok bool) {
	if p.dense != nil {
		return p.dense[n] - 1, p.dense[n] != 0
	}
	return p.sparse.get(uint64(n))
}

func (p *positions) put(n Node, index int32) {
	if p.dense == nil && p.size <= 256+64*p.sparse.count {
		p.dense = make([]int32, p.size)
		for _, s := range p.sparse.slots {
			if s.used {
				p.dense[s.key] = s.value + 1
			}
		}
	}
	if p.dense != nil {
		p.dense[n] = index + 1
	} else {
		p.sparse.intern(uint64(n), index)
	}
}
