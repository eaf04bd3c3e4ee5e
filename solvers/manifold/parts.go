package manifold

import (
	"cmp"
	"context"
	"encoding/binary"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/internal/parallel"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/equations"
	"github.com/mdl-lang/mdl/solvers/internal/lockstep"
	"github.com/mdl-lang/mdl/solvers/internal/newton"
	"github.com/mdl-lang/mdl/solvers/tearing"
)

// A solver solves the parts of a system one after another, each for every solution of those before it.
type solver struct {
	problem   *factor.Problem
	options   Options
	parts     []*part
	x         []float64 // the roots chosen for the parts so far
	pool      *parallel.Pool[*lockstep.Worker]
	solutions equations.Solutions
	lanes     [lanes]lane
	result    Result
}

type part struct {
	vars, rows []int // in the order of a chain
	border     int
	blocks     []block
	firstBlock int   // its number in the ordering
	inputs     []int // the variables of earlier parts that it uses
	needs      int   // the last of these parts, or -1

	solved map[string][]*newton.Root // by the values of the inputs
}

func newSolver(p *factor.Problem, options Options, form tearing.Result, x []float64) *solver {
	s := &solver{
		problem: p, options: options, x: x, result: Result{Ordering: form},
		pool:      parallel.NewPool(options.Threads, func() *lockstep.Worker { return new(lockstep.Worker) }),
		solutions: equations.Solutions{Problem: p, Tolerance: options.Tolerance},
	}
	pattern := equations.Pattern(p)
	partOf := make([]int, len(p.Vars))
	firstBlock := 1
	for index, torn := range form.Parts {
		pt := &part{vars: slices.Clone(torn.Border.Vars), border: len(torn.Border.Vars), firstBlock: firstBlock, needs: -1}
		for _, b := range torn.Blocks {
			linear := true
			for _, i := range b.Equations {
				for _, use := range pattern[i] {
					linear = linear && (use.Linear || form.VarBlock[use.Var] != firstBlock)
				}
			}
			pt.blocks = append(pt.blocks, block{span{From: len(pt.vars), To: len(pt.vars) + len(b.Vars)}, linear})
			pt.vars, pt.rows = append(pt.vars, b.Vars...), append(pt.rows, b.Equations...)
			firstBlock++
		}
		pt.rows = append(pt.rows, torn.Border.Equations...)
		for _, j := range pt.vars {
			partOf[j] = index
		}
		for _, i := range pt.rows {
			for _, use := range pattern[i] {
				if from := partOf[use.Var]; from != index {
					pt.inputs, pt.needs = append(pt.inputs, int(use.Var)), max(pt.needs, from)
				}
			}
		}
		slices.Sort(pt.inputs)
		pt.inputs = slices.Compact(pt.inputs)
		s.parts = append(s.parts, pt)
	}
	return s
}

// A choice is the roots of a part, and how many of them have been tried.
type choice struct {
	roots []*newton.Root
	tried int
}

// enumerate goes depth first through the combinations of the parts' roots.
// It reports whether the limit on points that the user did not set has stopped it.
func (s *solver) enumerate(ctx context.Context) (cutShort bool, err error) {
	if len(s.parts) == 0 {
		s.solutions.Add(s.x, new(int), false)
		return false, nil
	}
	limit := cmp.Or(s.options.MaxPoints, defaultMaxPoints)
	var path []choice
	for {
		if err := ctx.Err(); err != nil {
			return true, err
		}
		pt := s.parts[len(path)]
		accept := func(*newton.Root) bool { return true }
		if len(path) == len(s.parts)-1 {
			accept = func(r *newton.Root) bool {
				s.complete(path, r)
				return s.solutions.Len() < limit
			}
		}
		find := s.rootsOf
		if len(pt.vars) > len(pt.rows) {
			find = s.optimaOf
		}
		roots, err := find(ctx, pt, accept)
		if err != nil || s.solutions.Len() >= limit {
			return s.options.MaxPoints == 0, err
		}
		switch {
		case len(pt.vars) > len(pt.rows): // the inequalities tie it to all the others
		case len(roots) == 0:
			path = path[:pt.needs+1] // no choice since then can help
		case len(path) < len(s.parts)-1:
			path = append(path, choice{roots: roots})
		}
		for len(path) > 0 && path[len(path)-1].tried == len(path[len(path)-1].roots) {
			path = path[:len(path)-1]
		}
		if len(path) == 0 {
			return false, nil
		}
		c := &path[len(path)-1]
		s.set(s.parts[len(path)-1], c.roots[c.tried])
		c.tried++
		if len(s.parts) > manyParts {
			s.options.Observer.Notify(solvers.Progress{Task: "parts", Done: len(path), Total: len(s.parts)})
		}
	}
}

// manyParts is the number of parts above which progress is told by parts, rather than within each.
const manyParts = 16

func (s *solver) progress(task string, done, total int) {
	if len(s.parts) <= manyParts {
		s.options.Observer.Notify(solvers.Progress{Task: task, Done: done, Total: total})
	}
}

func (s *solver) set(pt *part, r *newton.Root) {
	for k, j := range pt.vars {
		s.x[j] = r.X[k]
	}
}

// complete lists the solution that a root of the last part makes with those chosen for the others.
// Its hits are those of the largest part.
func (s *solver) complete(path []choice, last *newton.Root) {
	s.set(s.parts[len(path)], last)
	largest, singular := last, last.Singular
	for _, c := range path {
		r := c.roots[c.tried-1]
		if singular = singular || r.Singular; len(r.X) > len(largest.X) {
			largest = r
		}
	}
	s.solutions.Add(slices.Clone(s.x), &largest.Hits, singular)
}

// rootsOf returns the roots of a part for the present values of its inputs.
// It passes each to accept as soon as it is known, and stops if that returns false.
func (s *solver) rootsOf(ctx context.Context, pt *part, accept func(*newton.Root) bool) ([]*newton.Root, error) {
	const remembered = 1024
	var inputs []byte
	for _, j := range pt.inputs {
		inputs = binary.LittleEndian.AppendUint64(inputs, math.Float64bits(s.x[j]))
	}
	roots, known := pt.solved[string(inputs)]
	if known {
		for _, r := range roots {
			if !accept(r) {
				break
			}
		}
		return roots, nil
	}
	roots, err := s.search(ctx, pt, accept)
	if pt.solved == nil || len(pt.solved) == remembered {
		pt.solved = map[string][]*newton.Root{}
	}
	pt.solved[string(inputs)] = roots
	return roots, err
}
