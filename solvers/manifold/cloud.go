package manifold

import (
	"github.com/mdl-lang/mdl/internal/parallel"
)

// A point is a member of a cloud. It holds the values of its newest variables, and has the others from its parent,
// whose own newest values it may override. It never changes.
type point struct {
	parent *point
	jump   *point // an ancestor, such that any other is reached in logarithmic time (Myers, 1983)
	depth  int32
	from   int32 // the first variable in values
	values []float64
	sketch sketch
	debt   float64 // the sum of squares of the residuals that it and its ancestors were allowed
}

// A sketch is a random projection of all the scaled variables of a point, which roughly keeps distances.
type sketch [8]float32

// add accounts for a change of variable j.
func (s *sketch) add(j int, change float64) {
	signs := parallel.Split(0, uint64(j))
	for k := range s {
		s[k] += float32(change) * float32(int(signs>>k&1)*2-1)
	}
}

// extend returns a point that has these values from a variable on, and before it those of p, which may be nil.
func (p *point) extend(from int, values []float64) *point {
	p = p.before(from)
	child := &point{parent: p, jump: p, from: int32(from), values: values}
	if p != nil {
		child.depth = p.depth + 1
		if j := p.jump; j != nil && j.jump != nil && p.depth-j.depth == j.depth-j.jump.depth {
			child.jump = j.jump
		}
	}
	return child
}

// before returns the nearest of p and its ancestors that has a value before variable j, or nil.
func (p *point) before(j int) *point {
	for p != nil && int(p.from) >= j {
		p = p.parent
	}
	return p
}

// debtBefore returns the part of the debt that solving again from variable j on cannot clear.
func (p *point) debtBefore(j int) float64 {
	if p = p.before(j); p == nil {
		return 0
	}
	return p.debt
}

// value returns variable j.
func (p *point) value(j int) float64 {
	for int(p.from) > j {
		if int(p.jump.from) > j {
			p = p.jump
		} else {
			p = p.parent
		}
	}
	return p.values[j-int(p.from)]
}

// read fills dst with consecutive variables.
func (p *point) read(dst []float64, from int) {
	for ; len(dst) > 0; p = p.parent {
		if at := int(p.from) - from; at <= 0 {
			copy(dst, p.values[-at:])
			return
		} else if at < len(dst) {
			copy(dst[at:], p.values)
			dst = dst[:at]
		}
	}
}
