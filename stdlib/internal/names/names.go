// Package names makes the names of a problem's parts unique and short enough for a file format.
package names

import (
	"hash/maphash"
	"strconv"
)

// A Set hands out distinct names. It has its own hash table, which takes a million names faster than a map does.
type Set struct {
	limit   int // on a name's length
	legal   func(string) string
	taken   []string
	table   []uint64 // half of a name's hash, and its index plus one
	seed    maphash.Seed
	renamed int
}

// NewSet returns a set for about count names of at most limit bytes, each of which first passes through legal.
func NewSet(count, limit int, legal func(string) string) *Set {
	s := &Set{limit: limit, legal: legal, taken: make([]string, 0, count), seed: maphash.MakeSeed()}
	s.resize(count)
	return s
}

// Add returns the name to use for the wanted one. If that is taken or too long, it is cut and given an ending such as "~1".
func (s *Set) Add(wanted string) string {
	if 4*(len(s.taken)+1) > 3*len(s.table) {
		s.resize(len(s.table))
	}
	wanted = s.legal(wanted)
	name := wanted
	for len(name) > s.limit || !s.enter(name, len(s.taken)) {
		s.renamed++
		ending := "~" + strconv.FormatInt(int64(s.renamed), 36)
		name = wanted[:min(len(wanted), s.limit-len(ending))] + ending
	}
	s.taken = append(s.taken, name)
	return name
}

// All returns the names that were handed out, in order, until the set changes.
func (s *Set) All() []string { return s.taken }

// Clear forgets the names, and keeps the memory.
func (s *Set) Clear() {
	clear(s.table)
	s.taken, s.renamed = s.taken[:0], 0
}

func (s *Set) resize(count int) {
	size := 4
	for size < count+count/2 {
		size *= 2
	}
	s.table = make([]uint64, size)
	for i, name := range s.taken {
		s.enter(name, i)
	}
}

// enter puts the name with this index into the hash table, unless it is there.
func (s *Set) enter(name string, index int) bool {
	hash, mask := maphash.String(s.seed, name), uint64(len(s.table)-1)
	slot := hash & mask
	for ; s.table[slot] != 0; slot = (slot + 1) & mask {
		if entry := s.table[slot]; entry>>32 == hash>>32 && s.taken[uint32(entry)-1] == name {
			return false
		}
	}
	s.table[slot] = hash>>32<<32 | uint64(index+1)
	return true
}
