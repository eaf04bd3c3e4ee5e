package contract

import "math/bits"

// An agenda is a set of steps that are taken out in order, from either end.
type agenda struct {
	words     []uint64
	count     int
	low, high int // no word outside these has a member
}

func newAgenda(steps int) agenda { return agenda{words: make([]uint64, steps/64+1)} }

func (a *agenda) clear() {
	clear(a.words)
	a.count = 0
}

func (a *agenda) add(i int32) {
	w, bit := int(i>>6), uint64(1)<<(i&63)
	if a.words[w]&bit != 0 {
		return
	}
	if a.count == 0 {
		a.low, a.high = w, w
	}
	a.words[w] |= bit
	a.count, a.low, a.high = a.count+1, min(a.low, w), max(a.high, w)
}

func (a *agenda) takeFirst() int32 {
	for a.words[a.low] == 0 {
		a.low++
	}
	return a.take(a.low, bits.TrailingZeros64(a.words[a.low]))
}

func (a *agenda) takeLast() int32 {
	for a.words[a.high] == 0 {
		a.high--
	}
	return a.take(a.high, bits.Len64(a.words[a.high])-1)
}

func (a *agenda) take(word, bit int) int32 {
	a.words[word] &^= 1 << bit
	a.count--
	return int32(word<<6 | bit)
}
