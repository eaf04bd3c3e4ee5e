package roots

import (
	"context"
	"encoding/binary"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/contract"
	"github.com/mdl-lang/mdl/internal/parallel"
	"github.com/mdl-lang/mdl/solvers/tearing"
)

// This file goes through the block triangular form: each part is solved for each root of those before it.

// A part is an irreducible block, with the inequalities whose last unknowns it has.
type part struct {
	*subsystem
	needs   int // the last part that it takes a variable from, or -1
	pool    *parallel.Pool[*pruner]
	relaxed relaxation
	known   map[string][]root // by the box that was searched
}

// structure returns the irreducible parts, which any ordering has: a context that has ended asks for the cheapest.
func structure(ctx context.Context, p *factor.Problem) (tearing.Result, error) {
	ended, cancel := context.WithCancel(ctx)
	cancel()
	return tearing.Solve(ended, p, tearing.Options{})
}

// members returns the variables and the equations of a part, in the problem's order.
func members(pt tearing.Part) (vars, rows []int) {
	for _, b := range append(slices.Clip(pt.Blocks), pt.Border) {
		vars, rows = append(vars, b.Vars...), append(rows, b.Equations...)
	}
	slices.Sort(vars)
	slices.Sort(rows)
	return vars, rows
}

// partsOf also returns a subsystem of the inequalities that have no unknown.
func partsOf(p *factor.Problem, form tearing.Result) (parts []*part, constant *subsystem) {
	partOf := slices.Repeat([]int{-1}, len(p.Vars))
	for k, pt := range form.Parts {
		vars, _ := members(pt)
		for _, j := range vars {
			partOf[j] = k
		}
	}
	last := func(vars []int) int {
		k := -1
		for _, j := range vars {
			k = max(k, partOf[j])
		}
		return k
	}
	inequalities := map[int][]int{}
	for i := range p.Constraints {
		if !p.Constraints[i].IsEquation() {
			k := last(newSubsystem(p, nil, nil, []int{i}).vars)
			inequalities[k] = append(inequalities[k], i)
		}
	}
	for k, pt := range form.Parts {
		vars, rows := members(pt)
		s := newSubsystem(p, vars, rows, inequalities[k])
		parts = append(parts, &part{subsystem: s, needs: last(s.vars[s.n:])})
	}
	return parts, newSubsystem(p, nil, nil, inequalities[-1])
}

// A choice is the roots of a part, and how many of them have been taken.
type choice struct {
	roots []root
	taken int
}

func (c *covering) findSolutions(ctx context.Context) error {
	form, err := structure(ctx, c.problem)
	if err != nil {
		return err
	}
	parts, constant := partsOf(c.problem, form)
	c.Parts = len(parts)
	bounds, continuous := contract.Bounds(c.problem), *c.problem
	continuous.Vars = make([]factor.Variable, len(bounds))
	verdict := constant.newPruner(ctx, 0).judge(constant.gather(bounds), false)
	if verdict == nowhere || !contract.NewHC4(&continuous, 0.01).Contract(bounds) {
		return nil
	}
	c.enumerate(ctx, parts, bounds, verdict == everywhere)
	return nil
}

// enumerate goes depth first through the combinations of the parts' roots.
func (c *covering) enumerate(ctx context.Context, parts []*part, bounds box, sure bool) {
	var path []choice
	whole, proved := slices.Clone(bounds), 0
	allProved := func() bool {
		return sure && !slices.ContainsFunc(path, func(ch choice) bool { return !ch.roots[ch.taken-1].proved })
	}
	for {
		if len(path) == len(parts) {
			b := Box{Sides: slices.Clone(whole), Proved: allProved(), X: middle(whole)}
			if c.Boxes = append(c.Boxes, b); b.Proved {
				proved++
			}
			if c.enough = proved > 0 && proved == c.options.MaxPoints; c.enough {
				return
			} else if len(c.Boxes) >= maxBoxes/10 || len(c.Boxes)*len(whole) > 20*maxBoxes {
				c.Reason, c.cutShort = "there are too many solutions to list", true
			}
		} else {
			pt, wanted := parts[len(path)], 0
			if c.options.MaxPoints > 0 && len(path) == len(parts)-1 && allProved() {
				wanted = c.options.MaxPoints - proved
			}
			for _, j := range pt.vars[:pt.n] {
				whole[j] = bounds[j]
			}
			if roots := c.rootsOf(ctx, pt, pt.gather(whole), wanted); len(roots) > 0 {
				path = append(path, choice{roots: roots})
			} else {
				path = path[:pt.needs+1] // no choice since then can help
			}
		}
		for len(path) > 0 && path[len(path)-1].taken == len(path[len(path)-1].roots) {
			path = path[:len(path)-1]
		}
		if len(path) == 0 {
			return
		}
		// Once cut short, it still lists the roots of the last part.
		if c.cutShort = c.cutShort || ctx.Err() != nil; c.cutShort && (len(path) < len(parts) || len(c.Boxes) >= maxBoxes/10) {
			c.Boxes = append(c.Boxes, leftOver(parts, path, bounds))
			return
		}
		ch, pt := &path[len(path)-1], parts[len(path)-1]
		for k, x := range ch.roots[ch.taken].sides {
			whole[pt.vars[k]] = x
		}
		ch.taken++
	}
}

// leftOver returns a box around the combinations that have not been taken.
func leftOver(parts []*part, path []choice, bounds box) Box {
	var hull box
	for _, r := range path[0].roots[max(path[0].taken-1, 0):] {
		hull = widen(hull, r.sides)
	}
	whole := parts[0].scatter(bounds, hull)
	return Box{Sides: whole, X: middle(whole)}
}

// rootsOf remembers its answers, since a part often depends on few of those before it.
func (c *covering) rootsOf(ctx context.Context, pt *part, start box, wanted int) []root {
	const remembered = 1024
	var key []byte
	for _, x := range start[pt.n:] {
		key = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(key, math.Float64bits(x.Lo)), math.Float64bits(x.Hi))
	}
	roots, known := pt.known[string(key)]
	if !known {
		if roots = c.isolate(ctx, pt, start, wanted); pt.known == nil || len(pt.known) == remembered {
			pt.known = map[string][]root{}
		}
		pt.known[string(key)] = roots
	}
	return roots
}
