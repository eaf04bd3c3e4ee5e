package lp

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
	"github.com/mdl-lang/mdl/solvers/internal/lineartest"
	"github.com/mdl-lang/mdl/solvers/internal/presolve"
	"github.com/mdl-lang/mdl/solvers/internal/simplex"
)

var (
	repeat = flag.Int("repeat", 1, "multiplies the number of random problems")
	inf    = math.Inf(1)
	row    = lineartest.Row
	dot    = lineartest.Dot
)

// forRandom calls test with seeded random problems, most of them small.
func forRandom(t *testing.T, count int, test func(rng *rand.Rand, p *factor.Problem) error) {
	t.Helper()
	for seed := range count * *repeat {
		rng := rand.New(rand.NewPCG(uint64(seed), 7))
		size := lineartest.Pick(rng, 4, 8, 8, 20, 70)
		if err := test(rng, lineartest.Random(rng, 1+rng.IntN(size), rng.IntN(size))); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
	}
}

func solve(p *factor.Problem, options Options) Result {
	result, err := Solve(context.Background(), p, options)
	if err != nil {
		panic(err)
	}
	return result
}

func near(a, b float64) bool { return a == b || math.Abs(a-b) <= 1e-6*(1+math.Abs(b)) }

// entity is a variable or a constraint, with what a result says of it.
type entity struct {
	row                      factor.Row
	lower, upper, multiplier float64
	status                   BasisStatus
}

func entities(p *factor.Problem, r Result) (all []entity) {
	for j, v := range p.Vars {
		all = append(all, entity{factor.Row{Terms: []factor.Term{{Var: int32(j), Coef: 1}}}, v.Lower, v.Upper, r.Reduced[j], r.Basis.Vars[j]})
	}
	for i, c := range p.Constraints {
		all = append(all, entity{c.Row, c.Lower, c.Upper, r.Duals[i], r.Basis.Constraints[i]})
	}
	return all
}

// certify checks a result by its own evidence, independently of the solver's checks.
func certify(p *factor.Problem, r Result) error {
	if r.Status == solvers.Infeasible {
		return certifyInfeasible(p, r.Farkas)
	}
	sense, basics := linear.Sense(p), 0
	residual := make([]float64, len(p.Vars))
	for k, e := range entities(p, r) {
		value := dot(e.row, r.X)
		atLower, atUpper := near(e.lower, value), near(e.upper, value)
		if value < e.lower && !atLower || value > e.upper && !atUpper {
			return fmt.Errorf("%v, but entity %d is out of bounds", r.Status, k)
		}
		if r.Status == solvers.Unbounded {
			if rate := dot(e.row, r.Ray); rate > 1e-9 && e.upper < inf || rate < -1e-9 && e.lower > -inf {
				return fmt.Errorf("the ray leaves entity %d", k)
			}
			continue
		}
		if d := sense * e.multiplier; d > 1e-6 && !atLower || d < -1e-6 && !atUpper || e.status == Basic && !near(d, 0) {
			return fmt.Errorf("entity %d has the multiplier %g", k, d)
		}
		if !map[BasisStatus]bool{Basic: true, AtLower: atLower, AtUpper: atUpper, Equal: atLower && atUpper, Between: e.upper-e.lower == inf}[e.status] {
			return fmt.Errorf("entity %d is not %v", k, e.status)
		}
		if e.status == Basic {
			basics++
		}
		for _, t := range e.row.Terms {
			residual[t.Var] += e.multiplier * t.Coef
		}
	}
	objective := p.Objectives[0]
	if r.Status == solvers.Unbounded && sense*dot(objective.Row, r.Ray) < -1e-12 {
		return nil
	}
	for _, t := range objective.Terms {
		residual[t.Var] -= t.Coef
	}
	if r.Status != solvers.Solved || basics != len(p.Constraints) || largestSize(residual) > 1e-6 ||
		!near(r.Objective, dot(objective.Row, r.X)+objective.Constant) {
		return fmt.Errorf("%v with %d basics and the dual residual %g", r.Status, basics, largestSize(residual))
	}
	return nil
}

func certifyInfeasible(p *factor.Problem, y []float64) error {
	sum, demand := make([]float64, len(p.Vars)), 0.0
	for i, c := range p.Constraints {
		if y[i] != 0 {
			demand += min(y[i]*c.Lower, y[i]*c.Upper)
		}
		for _, t := range c.Terms {
			sum[t.Var] += y[i] * t.Coef
		}
	}
	for j, v := range p.Vars {
		if math.Abs(sum[j]) > 1e-9 {
			demand -= max(sum[j]*v.Lower, sum[j]*v.Upper)
		}
	}
	if !(demand > 1e-9) {
		return fmt.Errorf("the Farkas certificate falls short by %g", demand)
	}
	return nil
}

func TestRandomProblemsByCertificate(t *testing.T) {
	seen := map[solvers.Status]int{}
	forRandom(t, 3000, func(_ *rand.Rand, p *factor.Problem) error {
		r := solve(p, Options{})
		seen[r.Status]++
		return errors.Join(certify(p, r), certify(p, solve(p, Options{NoPresolve: true})))
	})
	if min(seen[solvers.Solved], seen[solvers.Infeasible], seen[solvers.Unbounded]) < 200 {
		t.Errorf("the problems are too much alike: %v", seen)
	}
}

// Solve would repair a wrong postsolve unnoticed, so this test takes the steps itself.
func TestPostsolveGivesAnOptimalBasis(t *testing.T) {
	forRandom(t, 4000, func(_ *rand.Rand, p *factor.Problem) error {
		model, _ := linear.FromProblem(p)
		want := solve(p, Options{NoPresolve: true}).Status
		r := &run{ctx: context.Background(), p: p, model: model}
		reduction := presolve.Linear(r.ctx, model)
		if optimal := reduction != nil && r.solve(reduction.Model, nil, simplex.Options{}) == simplex.Optimal; optimal != (want == solvers.Solved) {
			return fmt.Errorf("%v, but not after presolve", want)
		} else if !optimal {
			return nil
		}
		result := r.result(solvers.Solved, reduction.Solution(r.engine.Solution()))
		if again := solve(p, Options{Start: result.Basis}); again.Iterations > 0 {
			return fmt.Errorf("%d iterations from the optimal basis", again.Iterations)
		}
		return certify(p, result)
	})
}

func TestScalingDoesNotChangeTheAnswer(t *testing.T) {
	forRandom(t, 1500, func(rng *rand.Rand, p *factor.Problem) error {
		want := solve(p, Options{})
		unit := func() float64 { return math.Pow(10, 6*rng.Float64()-3) }
		units := make([]float64, len(p.Vars))
		for j := range units {
			units[j] = unit()
			p.Vars[j].Lower, p.Vars[j].Upper = p.Vars[j].Lower/units[j], p.Vars[j].Upper/units[j]
		}
		rescale := func(row factor.Row, by float64) {
			for k, term := range row.Terms {
				row.Terms[k].Coef *= by * units[term.Var]
			}
		}
		for i := range p.Constraints {
			c, by := &p.Constraints[i], unit()
			rescale(c.Row, by)
			c.Lower, c.Upper = by*c.Lower, by*c.Upper
		}
		rescale(p.Objectives[0].Row, 1)
		if got := solve(p, Options{}); got.Status != want.Status || got.Status == solvers.Solved && !near(got.Objective, want.Objective) {
			return fmt.Errorf("%v at %g, want %v at %g", got.Status, got.Objective, want.Status, want.Objective)
		}
		return nil
	})
}

func TestAnyStartIsRepaired(t *testing.T) {
	forRandom(t, 1500, func(rng *rand.Rand, p *factor.Problem) error {
		random := func(count int) (statuses []BasisStatus) {
			for range rng.IntN(count + 3) {
				statuses = append(statuses, lineartest.Pick(rng, None, Basic, Basic, Basic, AtLower, AtUpper, Equal, Between))
			}
			return statuses
		}
		return certify(p, solve(p, Options{Start: Basis{random(len(p.Vars)), random(len(p.Constraints))}}))
	})
}

func TestWarmStartsSaveIterations(t *testing.T) {
	warm, cold := 0, 0
	forRandom(t, 1000, func(rng *rand.Rand, p *factor.Problem) error {
		first := solve(p, Options{})
		if first.Status != solvers.Solved || len(p.Constraints) == 0 {
			return nil
		}
		basis, i, j := first.Basis, rng.IntN(len(p.Constraints)), rng.IntN(len(p.Vars))
		switch rng.IntN(4) {
		case 0:
			p.Constraints, basis.Constraints = slices.Delete(p.Constraints, i, i+1), slices.Delete(basis.Constraints, i, i+1)
		case 1:
			p.Vars[j].Lower, p.Vars[j].Upper, basis.Vars[j] = 1, 1, None
		case 2:
			p.Constraints = append(p.Constraints, factor.Constraint{Row: p.Constraints[i].Row, Lower: dot(p.Constraints[i].Row, first.X) + 1, Upper: inf})
		default:
			p.Constraints[i].Terms = append(p.Constraints[i].Terms, factor.Term{Var: int32(len(p.Vars)), Coef: 1})
			p.Vars = append(p.Vars, factor.Variable{Upper: 5})
		}
		second := solve(p, Options{Start: basis})
		warm, cold = warm+second.Iterations, cold+solve(p, Options{NoPresolve: true}).Iterations
		return certify(p, second)
	})
	if 4*warm > cold {
		t.Errorf("%d iterations warm, %d cold", warm, cold)
	}
}

// Within a range the objective moves at the rate that the result gives. Beyond a cost's range the basis is not optimal.
func TestRangingBySolvingAgain(t *testing.T) {
	forRandom(t, 300, func(_ *rand.Rand, p *factor.Problem) error {
		r := solve(p, Options{})
		ranges, err := Ranging(context.Background(), p, r.Basis)
		if (err == nil) != (r.Status == solvers.Solved) {
			return fmt.Errorf("%v, and ranging says %w", r.Status, err)
		}
		probe := func(span Range, rate float64, set func(float64)) error {
			defer set(span.Current)
			for k, end := range []float64{span.Down, span.Up} {
				value := min(max(end, span.Current-50), span.Current+50)
				set(value)
				if got := solve(p, Options{}); got.Status != solvers.Solved || !near(got.Objective, r.Objective+rate*(value-span.Current)) {
					return fmt.Errorf("%v at %g of %v", got.Status, value, span)
				}
				set(value + float64(2*k-1))
				if got := solve(p, Options{Start: r.Basis}); value == end && got.Status == solvers.Solved && got.Iterations == 0 &&
					slices.Equal(got.Basis.Vars, r.Basis.Vars) && slices.Equal(got.Basis.Constraints, r.Basis.Constraints) {
					return fmt.Errorf("the basis holds beyond %g of %v", value, span)
				}
			}
			return nil
		}
		if err != nil {
			return nil
		}
		for k, term := range p.Objectives[0].Terms {
			err = errors.Join(err, probe(ranges.Costs[term.Var], r.X[term.Var], func(c float64) { p.Objectives[0].Terms[k].Coef = c }))
		}
		for i, span := range ranges.RHS {
			c := &p.Constraints[i]
			if isLower, isUpper := c.Lower == span.Current, c.Upper == span.Current; !math.IsInf(span.Current, 0) {
				err = errors.Join(err, probe(span, r.Duals[i], func(side float64) {
					if isLower {
						c.Lower = side
					}
					if isUpper {
						c.Upper = side
					}
				}))
			}
		}
		return err
	})
}

// only returns the problem that has nothing but the members of a subset, less one (counting variables first).
func only(p *factor.Problem, subset Subset, except int) *factor.Problem {
	part := &factor.Problem{Vars: slices.Clone(p.Vars), Constraints: slices.Clone(p.Constraints)}
	relax := func(k int, member Membership, lower, upper *float64) {
		if k == except || member == NotMember || member == UpperBound {
			*lower = -inf
		}
		if k == except || member == NotMember || member == LowerBound {
			*upper = inf
		}
	}
	for j, member := range subset.Vars {
		relax(j, member, &part.Vars[j].Lower, &part.Vars[j].Upper)
	}
	for i, member := range subset.Constraints {
		relax(len(p.Vars)+i, member, &part.Constraints[i].Lower, &part.Constraints[i].Upper)
	}
	return part
}

func TestIISIsInfeasibleAndIrreducible(t *testing.T) {
	forRandom(t, 2000, func(_ *rand.Rand, p *factor.Problem) error {
		subset, err := IIS(context.Background(), p)
		if infeasible := solve(p, Options{}).Status == solvers.Infeasible; !infeasible && errors.Is(err, ErrFeasible) {
			return nil
		} else if !infeasible || err != nil {
			return fmt.Errorf("infeasible: %v, error: %w", infeasible, err)
		}
		if solve(only(p, subset, -1), Options{}).Status != solvers.Infeasible {
			return errors.New("the subset is feasible")
		}
		for k, member := range slices.Concat(subset.Vars, subset.Constraints) {
			if member != NotMember && solve(only(p, subset, k), Options{}).Status != solvers.Solved {
				return fmt.Errorf("member %d is not needed", k)
			}
		}
		return nil
	})
}

func TestCrossedBounds(t *testing.T) {
	p := &factor.Problem{Vars: []factor.Variable{{Upper: 1}, {Lower: 2, Upper: 1}}}
	subset, err := IIS(context.Background(), p)
	if r := solve(p, Options{}); r.Status != solvers.Infeasible || r.Farkas != nil || err != nil || !slices.Equal(subset.Vars, []Membership{NotMember, Member}) {
		t.Errorf("%+v, %v, %v", r, subset, err)
	}
}

// kleeMinty has the optimum 5^n, with coefficients up to 2^n.
func kleeMinty(n int) *factor.Problem {
	p, costs := &factor.Problem{Vars: slices.Repeat([]factor.Variable{{Upper: inf}}, n)}, make([]float64, n)
	for i := range n {
		coefs := make([]float64, n)
		for j := range i {
			coefs[j] = math.Ldexp(1, i-j+1)
		}
		coefs[i], costs[i] = 1, math.Ldexp(1, n-1-i)
		p.Constraints = append(p.Constraints, factor.Constraint{Row: row(coefs...), Lower: -inf, Upper: math.Pow(5, float64(i+1))})
	}
	p.Objectives = []factor.Objective{{Row: row(costs...), Maximize: true}}
	return p
}

func TestKleeMinty(t *testing.T) {
	for _, options := range []Options{{}, {NoPresolve: true}} {
		if r := solve(kleeMinty(20), options); r.Status != solvers.Solved || !near(r.Objective, math.Pow(5, 20)) {
			t.Errorf("%v at %g", r.Status, r.Objective)
		}
	}
}

// transport ships one unit from each of n sources to each of n sinks.
func transport(n int) *factor.Problem {
	rng := rand.New(rand.NewPCG(1, 1))
	p := &factor.Problem{Constraints: slices.Repeat([]factor.Constraint{{Lower: 1, Upper: 1}}, 2*n), Objectives: make([]factor.Objective, 1)}
	for k := range int32(n * n) {
		p.Vars = append(p.Vars, factor.Variable{Upper: inf})
		p.Objectives[0].Terms = append(p.Objectives[0].Terms, factor.Term{Var: k, Coef: float64(1 + rng.IntN(100))})
		for _, i := range []int{int(k) / n, n + int(k)%n} {
			p.Constraints[i].Terms = append(p.Constraints[i].Terms, factor.Term{Var: k, Coef: 1})
		}
	}
	return p
}

func TestLimits(t *testing.T) {
	p := transport(30)
	stopped := solve(p, Options{MaxIterations: 20})
	if stopped.Status != solvers.Limit || stopped.Iterations != 20 || stopped.Feasible {
		t.Errorf("%v after %d iterations", stopped.Status, stopped.Iterations)
	}
	if err := certify(p, solve(p, Options{Start: stopped.Basis})); err != nil {
		t.Error(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	if r, err := Solve(ctx, p, Options{}); r.Status != solvers.Limit || err != nil {
		t.Errorf("%v, %v after the context has ended", r.Status, err)
	}
}

func TestBadProblems(t *testing.T) {
	for want, c := range map[string]factor.Constraint{
		"is not linear":  {Row: factor.Row{Expr: factor.One}},
		"not finite":     {Row: row(inf)},
		"not a number":   {Lower: math.NaN()},
		"does not exist": {Row: row(0, 1)},
		"two terms":      {Row: factor.Row{Terms: make([]factor.Term, 2)}},
	} {
		p := &factor.Problem{Vars: make([]factor.Variable, 1), Constraints: []factor.Constraint{c}}
		if _, err := Solve(context.Background(), p, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func BenchmarkTransport(b *testing.B) {
	for _, n := range []int{4, 100} {
		p := transport(n)
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			for b.Loop() {
				solve(p, Options{})
			}
		})
	}
}
