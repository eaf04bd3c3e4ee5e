package domain

import (
	"context"
	"math"
)

// Implications returns, at level 0, the bounds that follow from a literal on a binary variable, one for each side.
// If a conflict follows, it fixes the variable and reports false. The result is remembered.
func (d *Domain) Implications(l Literal) ([]Literal, bool) {
	implied, known := d.implied[l.Side]
	if known {
		return implied, true
	}
	implied, ok := d.probe(nil, l)
	if ok {
		d.implied[l.Side] = implied
	}
	return implied, ok
}

func (d *Domain) probe(dst []Literal, l Literal) ([]Literal, bool) {
	ok := d.Decide(l)
	for t := 1; ok && t < len(d.trail); t++ {
		if c := &d.trail[t]; d.latest[c.Side] == int32(t) {
			dst = append(dst, c.Literal)
		}
	}
	if d.Backtrack(0); !ok && d.Assume(l.Not()) {
		d.Propagate()
	}
	return dst, ok
}

// An Equivalence says that variable Var equals Offset + Slope times the binary variable Of.
type Equivalence struct {
	Var, Of       int
	Offset, Slope float64
}

// Probe tries both values of each binary variable, and keeps what follows from both (Savelsbergh, "Preprocessing and
// probing techniques for mixed integer programming problems", 1994). It stops after spending patience without a gain.
func (d *Domain) Probe(ctx context.Context, patience int) []Equivalence {
	var found []Equivalence
	var ifZero, ifOne []Literal
	zeroBound, replaced := make([]float64, len(d.bound)), make([]bool, len(d.integer))
	for side := range zeroBound {
		zeroBound[side] = math.Inf(-1)
	}
	limit, final := d.Work+patience, d.Work+20*patience
	for j := 0; j < len(d.integer) && d.Work < min(limit, final) && !d.empty && ctx.Err() == nil; j++ {
		if !d.Binary(j) || replaced[j] {
			continue
		}
		var ok bool
		if ifOne, ok = d.probe(ifOne[:0], AtLeast(j, 1)); ok {
			ifZero, ok = d.probe(ifZero[:0], AtMost(j, 0))
		}
		if !ok {
			limit = d.Work + patience
			continue
		}
		for _, l := range ifZero {
			zeroBound[l.Side] = l.Value
		}
		for _, l := range ifOne {
			d.Impose(Literal{l.Side, min(l.Value, zeroBound[l.Side])})
			// Each value pushes the variable to another of its bounds.
			if k := l.Var(); d.fixes(l) && d.fixes(Literal{l.Side ^ 1, zeroBound[l.Side^1]}) && !replaced[k] && d.integer[k] {
				atZero := Literal{l.Side ^ 1, zeroBound[l.Side^1]}.Bound()
				found, replaced[k] = append(found, Equivalence{k, j, atZero, l.Bound() - atZero}), true
				limit = d.Work + patience
			}
		}
		for _, l := range ifZero {
			zeroBound[l.Side] = math.Inf(-1)
		}
		if len(d.pending) > 0 {
			d.Reset()
		}
	}
	return found
}

// fixes reports whether a literal leaves its variable a single value.
func (d *Domain) fixes(l Literal) bool { return l.Value+d.global[l.Side^1] == 0 }
