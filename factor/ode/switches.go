package ode

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
)

// This file handles rates with jumps and kinks. No step reaches across one. The integration stops just before it,
// crosses by the least amount that floating point allows, and corrects the derivatives for the way in which the time
// of the crossing depends on the arguments.

// switches lists the places where the rates are not smooth, each after those that it depends on.
type switches struct {
	sides function // whole numbers that say which formula holds
	gaps  function // a side changes where its gap passes 0, or any whole number if it is a staircase
	kinds []switchKind
}

type switchKind uint8

const (
	kink switchKind = iota // the rates are continuous across it
	jump
	staircase
)

// findSwitches finds those that depend on the first variables, which are the states and the time.
func findSwitches(g *factor.Graph, rates []factor.Node, width int) (s switches) {
	add := func(kind switchKind, side, gap factor.Node) {
		s.kinds, s.sides.rows, s.gaps.rows = append(s.kinds, kind), append(s.sides.rows, side), append(s.gaps.rows, gap)
	}
	minus := func(a, b factor.Node) factor.Node { return g.Apply(factor.Sum, a, g.Apply(factor.Neg, b)) }
	for _, n := range dependents(g, rates, func(j int) bool { return j < width }) {
		switch op, args := g.Op(n), g.Args(n); op {
		case factor.Less, factor.LessEq:
			add(jump, n, minus(args[0], args[1]))
		case factor.Abs, factor.Atan2:
			add(kink, g.Apply(factor.Less, args[0], factor.Zero), args[0])
		case factor.Min, factor.Max:
			for k := 1; k < len(args); k++ {
				best := g.Apply(op, args[:k]...)
				side := g.Apply(factor.Less, args[k], best) // the earlier argument wins a tie
				if op == factor.Max {
					side = g.Apply(factor.Less, best, args[k])
				}
				add(kink, side, minus(args[k], best))
			}
		case factor.Floor, factor.Ceil, factor.Trunc:
			add(staircase, n, args[0])
		case factor.Round:
			add(staircase, n, g.Apply(factor.Sum, args[0], g.Const(0.5)))
		case factor.Mod:
			add(staircase, g.Apply(factor.Round, g.Apply(factor.Div, minus(args[0], n), args[1])), g.Apply(factor.Div, args[0], args[1]))
		case factor.Pow, factor.Exp, factor.Tanh, factor.Cosh, factor.Atan:
			// A smooth pulse or ramp in time lies where such an argument is zero. A long step could pass it unseen.
			if isClock(g, args[0], width-1) {
				add(kink, g.Apply(factor.Less, args[0], factor.Zero), args[0])
			}
		}
	}
	return s
}

// isClock reports whether n follows the time at a constant speed, and no state.
func isClock(g *factor.Graph, n factor.Node, time int) bool {
	variables := g.Variables(n)
	return len(variables) > 0 && int(slices.Min(variables)) == time && !slices.Contains(g.Variables(g.Diff(n, time)), int32(time))
}

// A watch follows the switches during a run.
type watch struct {
	sides, gaps  *evaluator // nil if there are no switches
	side, tried  expansion  // the sides at the current point, and at the point last looked at
	gap, farGap  expansion
	ignored      []bool // kinks along which the solution runs
	blind        bool   // the next step does not look for switches
	sinceAnyStep int    // crossings
	tied         []int  // arguments that would part switches which coincide

	crossing struct {
		found    bool
		which    int
		distance float64 // in time, by estimate
	}
}

func (r *run) startWatch() {
	if s := &r.switches; s.kinds != nil {
		r.sides, r.gaps, r.ignored = r.newEvaluator(&s.sides, 0), r.newEvaluator(&s.gaps, r.order), make([]bool, len(s.kinds))
		r.settle()
	}
}

// settle notes the sides after a step.
func (r *run) settle() {
	if r.blind, r.sinceAnyStep = false, 0; r.sides != nil {
		r.sides.expand(&r.side, r.load(r.now), 0)
	}
}

// changed returns the first switch that the loaded point is on another side of, or -1.
func (r *run) changed() int {
	r.sides.expand(&r.tried, r.point, 0)
	for k, side := range r.tried.values {
		if r.differs(k, side) {
			return k
		}
	}
	return -1
}

// differs reports whether switch k is on another side at the current point. One that is undefined does not matter.
func (r *run) differs(k int, side float64) bool {
	return math.Abs(side-r.side.values[k]) > 0 && !r.ignored[k]
}

// crosses reports whether a switch lies between the current point and the loaded one, and notes how far off it is.
func (r *run) crosses() bool {
	if r.sides == nil || r.blind {
		return false
	}
	k := r.changed()
	if k < 0 {
		return false
	}
	span := math.Abs(r.point[len(r.names)] - r.time(r.now))
	r.gaps.expand(&r.farGap, r.point, 0)
	r.gaps.expand(&r.gap, r.load(r.now), 0)
	near, far, level := r.gap.values[k], r.farGap.values[k], 0.0
	if r.switches.kinds[k] == staircase {
		// On a whole number, the side changes either at once or at the next.
		if level = math.Ceil(near); far < near {
			level = math.Floor(near)
		}
		if level == near && math.Abs(far-near) >= math.Abs(r.tried.values[k]-r.side.values[k]) {
			level += math.Copysign(1, far-near)
		}
	}
	r.crossing.found, r.crossing.which = true, k
	r.crossing.distance = span * min(nanToZero((level-near)/(far-near)), 1)
	return true
}

// approach returns a step that should stop short of the switch that has been found. If that is so near that the
// error of Euler's method does not count, it crosses the switch.
func (r *run) approach() (limit float64, err error) {
	const mostCrossings = 50
	reach := 1e-7 * r.h
	if r.method == &r.choice.stiff {
		reach = min(reach, 0.1/r.choice.stiff.fastest)
	}
	if reach = max(reach, 4*r.shortest()); r.crossing.distance > reach/2 {
		return 0.99 * r.crossing.distance, nil
	}
	r.choice.stiff.last = 0
	k, err := r.cross(r.after(reach) - r.time(r.now))
	switch r.sinceAnyStep++; {
	case k < 0: // the solution only touches the switch
		r.blind = true
		return 1e-3 * r.h, nil
	case r.sinceAnyStep <= mostCrossings+len(r.ignored):
	case r.switches.kinds[k] == kink:
		r.ignored[k] = true
	default:
		err = r.breakdown(errors.New("the rates switch back and forth without end, as a thermostat without a dead band does"))
	}
	return math.Inf(1), err
}

// cross goes along the tangent to just beyond the first switch within a step of h, and returns that switch, or -1.
func (r *run) cross(h float64) (which int, err error) {
	along := func(step float64) []float64 {
		copy(r.next, r.now)
		addScaled(r.next, step, r.slope)
		r.next[len(r.next)-r.size] = r.load(r.next)[len(r.names)]
		return r.next
	}
	along(h)
	if which = r.changed(); which < 0 {
		return which, nil
	}
	before, beyond := 0.0, h
	for range 40 {
		middle := before/2 + beyond/2
		along(middle)
		if k := r.changed(); k < 0 {
			before = middle
		} else {
			beyond, which = middle, k
		}
	}
	var delay []float64
	if r.order > 0 {
		along(beyond)
		r.changed()
		delay = r.delay(along(before), which)
		r.noteTies(r.next, which, delay)
		r.shift(along(beyond), &r.here, delay, 1)
	} else {
		along(beyond)
	}
	r.now, r.next = r.next, r.now
	r.sides.expand(&r.side, r.load(r.now), 0)
	if err := r.arrive(); err != nil || delay == nil {
		return which, err
	}
	r.shift(r.now, &r.here, delay, -1)
	r.takeSlope()
	return which, nil
}

// noteTies marks the arguments that would move a switch apart from others that are crossed at the same instant.
// The jump in the rates cannot be divided among those. The sides beyond them are in r.tried.
func (r *run) noteTies(u []float64, which int, delay []float64) {
	for k, side := range r.tried.values {
		if k == which || !r.differs(k, side) {
			continue
		}
		for a, other := range r.delay(u, k)[1 : 1+r.args] {
			if math.Abs(other-delay[1+a]) > 1e-9*math.Abs(other) && !slices.Contains(r.tied, a) {
				r.tied = append(r.tied, a)
			}
		}
	}
}

// untied moves the tied arguments by a little more than rounding, and each by another share.
func untied(args []float64, tied []int) []float64 {
	args = slices.Clone(args)
	for _, a := range tied {
		args[a] += 0x1p-37 * (1 + math.Mod(float64(a+1)*math.Phi, 1)) * cmp.Or(math.Abs(args[a]), 1)
	}
	return args
}

// delay returns the jet of the time at which the solution meets a switch, given the jets u just before it.
// Each step of Newton's method makes one more order right. It leaves the rates at u in r.here.
func (r *run) delay(u []float64, which int) []float64 {
	r.field.expand(&r.here, r.load(u), r.order)
	r.gaps.expand(&r.gap, r.point, r.order)
	start, column := r.gaps.tape.JacobianPattern()
	speed := 0.0
	for k := start[which]; k < start[which+1] && int(column[k]) < r.width; k++ {
		speed += r.gap.first[k] * r.here.values[column[k]]
	}
	delay, gaps := make([]float64, r.size), make([]float64, len(r.ignored)*r.size)
	for range r.order {
		moved := slices.Clone(u)
		r.shift(moved, &r.here, delay, 1)
		r.gaps.compose(&r.layout, gaps, &r.gap, moved)
		addScaled(delay[1:], -1/speed, r.jet(gaps, which)[1:])
	}
	if !allFinite(delay) && r.switches.kinds[which] == kink {
		clear(delay)
	}
	return delay
}
