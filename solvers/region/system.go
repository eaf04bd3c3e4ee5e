package region

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/internal/parallel"
	"github.com/mdl-lang/mdl/solvers/internal/equations"
	"github.com/mdl-lang/mdl/solvers/internal/newton"
)

// A system is a unit's equations in the variables that they fix. What the unit reads follows the problem's parameters.
type system struct {
	factor.Problem
	reads, unknowns []int // slots
}

func (n *network) newSystem(from *factor.Graph, reads, constraints []int, bodies []factor.Node) *system {
	g := factor.NewGraph()
	s := &system{Problem: factor.Problem{Graph: g, Params: n.Params}, reads: reads}
	leaves := map[int]factor.Node{}
	for k, slot := range reads {
		leaves[slot] = g.Param(len(n.Params) + k)
	}
	for k, i := range constraints {
		j := n.fixes[i]
		leaves[j], s.unknowns, s.Vars = g.Var(k), append(s.unknowns, j), append(s.Vars, n.Vars[j])
	}
	for k, body := range g.Import(from, bodies, func(slot int) factor.Node { return leaves[slot] }) {
		c := n.Constraints[constraints[k]]
		s.Constraints = append(s.Constraints, factor.Constraint{Row: factor.Row{Expr: body}, Lower: c.Lower, Upper: c.Upper})
	}
	return s
}

// A rootFinder solves a system for one goroutine.
type rootFinder struct {
	*system
	given, x      []float64
	bounded, free *newton.Solver
}

func (s *system) newRootFinder() *rootFinder {
	p, all := s.Problem, make([]int, len(s.Vars))
	for k := range all {
		all[k] = k
	}
	p.Params = slices.Concat(s.Params, make([]float64, len(s.reads)))
	f := &rootFinder{system: s, given: p.Params[len(s.Params):], x: make([]float64, len(all))}
	f.bounded = newton.Compile(equations.Extract(&p, all, all, nil)).NewSolver()
	p.Vars = slices.Repeat([]factor.Variable{{Lower: math.Inf(-1), Upper: math.Inf(1)}}, len(all))
	f.free = newton.Compile(equations.Extract(&p, all, all, nil)).NewSolver()
	return f
}

// solve fills in the unknowns, with NaN if it finds no root. The starts are random, so that every branch is met, and
// depend on the state alone. The last try may leave the bounds, which tells how far the state is from feasible.
func (f *rootFinder) solve(ctx context.Context, state []float64) error {
	const tries = 4
	var seed uint64
	for k, slot := range f.reads {
		f.given[k], seed = state[slot], parallel.Split(seed, math.Float64bits(state[slot]))
	}
	random, found := parallel.Rand(seed), false
	for try := 0; try < tries && !found && !slices.ContainsFunc(f.given, math.IsNaN); try++ {
		solver := f.bounded
		if try == tries-1 {
			solver = f.free
		}
		f.start(random, try)
		end, _ := solver.Solve(ctx, f.x, newton.Options{MaxIterations: 50, Patience: 8, Fallbacks: 4, Tolerance: equations.DefaultTolerance})
		if err := solver.Err(); err != nil {
			return err
		}
		found = end == newton.Converged && solver.Residual() <= equations.DefaultTolerance
	}
	for k, slot := range f.unknowns {
		if state[slot] = f.x[k]; !found {
			state[slot] = math.NaN()
		}
	}
	return nil
}

// start draws within finite bounds. Elsewhere it takes the start value, and strays further from it with each try.
func (f *rootFinder) start(random *rand.Rand, try int) {
	for k, v := range f.Vars {
		if width := v.Upper - v.Lower; !math.IsInf(width, 0) {
			f.x[k] = v.Lower + random.Float64()*width
			continue
		}
		centre := min(max(v.Start, v.Lower), v.Upper)
		step := float64(try*try) * (1 + math.Abs(centre)) * random.NormFloat64()
		if f.x[k] = centre + step; f.x[k] < v.Lower || f.x[k] > v.Upper {
			f.x[k] = centre - step
		}
	}
}
