// Package names makes the names of a problem's parts unique and short enough for a file format.
package names

import (
	"bytes"
	"hash/maphash"
	"slices"
	"strconv"
)

// A List holds distinct names, packed so that a million of them cost little.
type List struct {
	limit   int // on a name's length
	text    []byte
	starts  []int    // name i is text[starts[i]:starts[i+1]]
	table   []uint64 // half of a name's hash, and its index plus one
	seed    maphash.Seed
	renamed int
}

// NewList returns a list with room for count names of at most limit bytes.
func NewList(count, limit int) *List {
	size := 4
	for size < count+count/2 {
		size *= 2
	}
	return &List{limit: limit, starts: make([]int, 1, count+1), table: make([]uint64, size), seed: maphash.MakeSeed()}
}

// Len returns the number of names.
func (l *List) Len() int { return len(l.starts) - 1 }

// At returns name i. The caller must not change it.
func (l *List) At(i int) []byte { return l.text[l.starts[i]:l.starts[i+1]] }

// Add appends a name. If it is taken or too long, it is cut and given an ending such as "~1".
func (l *List) Add(wanted string) {
	start := len(l.text)
	if start+len(wanted) > cap(l.text) { // enough for the rest, if they are like this one
		l.text = slices.Grow(l.text, max(start/4, (cap(l.starts)-l.Len())*min(len(wanted), 32)))
	}
	for l.text = append(l.text, wanted...); len(l.text)-start > l.limit || !l.enter(l.text[start:]); {
		l.renamed++
		ending := "~" + strconv.FormatInt(int64(l.renamed), 36)
		l.text = append(append(l.text[:start], wanted[:min(len(wanted), l.limit-len(ending))]...), ending...)
	}
	l.starts = append(l.starts, len(l.text))
}

// enter puts the next name into the hash table, unless it is there.
func (l *List) enter(name []byte) bool {
	hash, mask := maphash.Bytes(l.seed, name), uint64(len(l.table)-1)
	slot := hash & mask
	for ; l.table[slot] != 0; slot = (slot + 1) & mask {
		if entry := l.table[slot]; entry>>32 == hash>>32 && bytes.Equal(l.At(int(uint32(entry))-1), name) {
			return false
		}
	}
	l.table[slot] = hash>>32<<32 | uint64(l.Len()+1)
	return true
}
