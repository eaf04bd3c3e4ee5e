package milp

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
	"github.com/mdl-lang/mdl/solvers/internal/lineartest"
	"github.com/mdl-lang/mdl/solvers/lp"
)

var (
	repeat = flag.Int("repeat", 1, "multiplies the number of random problems")
	inf    = math.Inf(1)
	row    = lineartest.Row
	binary = factor.Variable{Upper: 1, Integer: true}
)

func forSeeds(t *testing.T, count int, test func(rng *rand.Rand) error) {
	t.Helper()
	for seed := range count * *repeat {
		if err := test(rand.New(rand.NewPCG(uint64(seed), 11))); err != nil {
			t.Errorf("seed %d: %v", seed, err)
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

// enumerate tries every value of the integer variables. It returns the least objective in the sense of minimisation.
func enumerate(p *factor.Problem, from int) float64 {
	for j := from; j < len(p.Vars); j++ {
		if v := p.Vars[j]; v.Integer {
			best := inf
			for x := v.Lower; x <= v.Upper; x++ {
				p.Vars[j].Lower, p.Vars[j].Upper = x, x
				best = min(best, enumerate(p, j+1))
			}
			p.Vars[j] = v
			return best
		}
	}
	switch r, _ := lp.Solve(context.Background(), p, lp.Options{}); r.Status {
	case solvers.Solved:
		return linear.Sense(p) * r.Objective
	case solvers.Unbounded:
		return -inf
	}
	return inf
}

// verify checks a result against the least objective in the sense of minimisation.
func verify(p *factor.Problem, r Result, least float64) error {
	want := solvers.Solved
	switch least {
	case inf:
		want = solvers.Infeasible
	case -inf:
		want = solvers.Unbounded
	}
	sense, slack := linear.Sense(p), 1e-5+1e-8*math.Abs(least)
	if r.Status != want || want == solvers.Solved && (math.Abs(sense*r.Objective-least) > slack || math.Abs(sense*r.Bound-least) > slack) {
		return fmt.Errorf("%v at %v with the bound %v, want %v", r.Status, r.Objective, r.Bound, sense*least)
	}
	if want == solvers.Infeasible {
		return nil
	}
	for j, v := range p.Vars {
		if x := r.X[j]; x < v.Lower || x > v.Upper || v.Integer && x != math.Round(x) {
			return fmt.Errorf("variable %d is %v", j, x)
		}
	}
	for i, c := range p.Constraints {
		if body := lineartest.Dot(c.Row, r.X); body < c.Lower-1e-6 || body > c.Upper+1e-6 {
			return fmt.Errorf("constraint %d is %v", i, body)
		}
	}
	return nil
}

var exact = Options{Gap: -1}

func TestRandomProblemsByEnumeration(t *testing.T) {
	seen := map[solvers.Status]int{}
	forSeeds(t, 1500, func(rng *rand.Rand) error {
		p := lineartest.Random(rng, 1+rng.IntN(9), rng.IntN(8))
		for j, points := 0, 1.0; j < len(p.Vars); j++ {
			if v := &p.Vars[j]; rng.IntN(4) > 0 && points < 100 {
				v.Integer, v.Lower, v.Upper = true, max(v.Lower, -2), min(v.Upper, 4)
				points *= v.Upper - v.Lower + 1
			}
		}
		for i := range p.Constraints {
			c, shift := &p.Constraints[i], lineartest.Pick(rng, 0, 0, 0, 0.5, -1.25)
			c.Lower, c.Upper = c.Lower+shift, c.Upper+shift
		}
		r, least := solve(p, exact), enumerate(p, 0)
		seen[r.Status]++
		return errors.Join(verify(p, r, least), verify(p, solve(p, Options{Gap: -1, Plain: true}), least))
	})
	if min(seen[solvers.Solved], seen[solvers.Infeasible], seen[solvers.Unbounded]) < 20 {
		t.Errorf("the problems are too much alike: %v", seen)
	}
}

// Plain branch and bound, which enumeration vouches for, shares no cut, propagation or presolve with the default.
func TestLargerProblemsAgainstPlainSearch(t *testing.T) {
	forSeeds(t, 400, func(rng *rand.Rand) error {
		p := lineartest.Mixture(rng, 10+rng.IntN(22))
		plain := solve(p, Options{Gap: -1, Plain: true, MaxNodes: 20000})
		if plain.Status == solvers.Limit {
			return nil
		}
		return verify(p, solve(p, exact), plain.Bound)
	})
}

// fixedCharge is to meet demands from plants, whose output is at most bigM times their being open.
func fixedCharge(seed uint64, bigM float64) *factor.Problem {
	rng := rand.New(rand.NewPCG(seed, 3))
	plants, markets := 2+rng.IntN(4), 1+rng.IntN(4)
	n := plants * (markets + 1)
	p, costs := &factor.Problem{Vars: slices.Repeat([]factor.Variable{{Upper: inf}}, n)}, make([]float64, n)
	for j := range costs {
		costs[j] = float64(1 + rng.IntN(9))
	}
	for k := range plants {
		coefs := make([]float64, n)
		p.Vars[k], costs[k], coefs[k] = binary, 10*costs[k], -bigM
		for i := range markets {
			coefs[plants*(i+1)+k] = 1
		}
		p.Constraints = append(p.Constraints, factor.Constraint{Row: row(coefs...), Lower: -inf})
	}
	for i := range markets {
		coefs := make([]float64, n)
		for k := range plants {
			coefs[plants*(i+1)+k] = lineartest.Pick(rng, 1, 1, 0.5)
		}
		p.Constraints = append(p.Constraints, factor.Constraint{Row: row(coefs...), Lower: float64(1 + rng.IntN(20)), Upper: inf})
	}
	p.Objectives = []factor.Objective{{Row: row(costs...)}}
	return p
}

// sequencing orders jobs on one machine: of two jobs, one ends before the other starts, give or take bigM.
func sequencing(seed uint64, bigM float64) *factor.Problem {
	rng := rand.New(rand.NewPCG(seed, 5))
	jobs := 2 + rng.IntN(3)
	p, weights, lengths := &factor.Problem{}, make([]float64, jobs), make([]float64, jobs)
	for k := range jobs {
		p.Vars = append(p.Vars, factor.Variable{Lower: float64(rng.IntN(4)), Upper: inf})
		weights[k], lengths[k] = float64(1+rng.IntN(5)), float64(1+rng.IntN(9))
	}
	for k := range jobs {
		for other := range k {
			coefs := make([]float64, len(p.Vars)+1)
			coefs[k], coefs[other], coefs[len(p.Vars)] = 1, -1, bigM
			p.Vars = append(p.Vars, binary)
			p.Constraints = append(p.Constraints,
				factor.Constraint{Row: row(coefs...), Lower: lengths[other], Upper: inf},
				factor.Constraint{Row: row(coefs...), Lower: -inf, Upper: bigM - lengths[k]})
		}
	}
	p.Objectives = []factor.Objective{{Row: row(weights...)}}
	return p
}

func TestTheSizeOfBigMDoesNotMatter(t *testing.T) {
	forSeeds(t, 60, func(rng *rand.Rand) (err error) {
		seed := rng.Uint64()
		for k, build := range []func(uint64, float64) *factor.Problem{fixedCharge, sequencing} {
			least := enumerate(build(seed, 200), 0)
			for _, bigM := range []float64{1e5, 1e7, 1e9, 1e12, 1e15} {
				if p := build(seed, bigM); verify(p, solve(p, exact), least) != nil {
					err = errors.Join(err, fmt.Errorf("model %d, M = %g: %w", k, bigM, verify(p, solve(p, exact), least)))
				}
			}
		}
		return err
	})
}

func TestLargeWholeNumbersAreExact(t *testing.T) {
	forSeeds(t, 100, func(rng *rand.Rand) error {
		n, unit := 5+rng.IntN(8), lineartest.Pick(rng, 1e5, 1e7, 1e9)
		weights, values := make([]float64, n), make([]float64, n)
		for j := range n {
			weights[j], values[j] = unit*float64(1+rng.IntN(3))+float64(rng.IntN(5)-2), float64(1+rng.IntN(30))
		}
		p := &factor.Problem{
			Vars:        slices.Repeat([]factor.Variable{binary}, n),
			Constraints: []factor.Constraint{{Row: row(weights...), Lower: -inf, Upper: unit * float64(n)}},
			Objectives:  []factor.Objective{{Row: row(values...), Maximize: true}},
		}
		best := 0.0
		for set := range 1 << n {
			weight, value := 0.0, 0.0
			for j := range n {
				weight, value = weight+weights[j]*float64(set>>j&1), value+values[j]*float64(set>>j&1)
			}
			if weight <= p.Constraints[0].Upper {
				best = max(best, value)
			}
		}
		return verify(p, solve(p, exact), -best)
	})
}

// marketSplit is small, and takes many nodes.
func marketSplit(rows, n int) *factor.Problem {
	rng := rand.New(rand.NewPCG(1, 1))
	p, costs := &factor.Problem{Vars: slices.Repeat([]factor.Variable{binary}, n)}, make([]float64, n+rows)
	for i := range rows {
		coefs, total := make([]float64, n+rows), 0.0
		for j := range n {
			coefs[j] = float64(rng.IntN(100))
			total += coefs[j]
		}
		coefs[n+i], costs[n+i], p.Vars = 1, 1, append(p.Vars, factor.Variable{Upper: inf})
		p.Constraints = append(p.Constraints, factor.Constraint{Row: row(coefs...), Lower: math.Floor(total / 2), Upper: math.Floor(total / 2)})
	}
	p.Objectives = []factor.Objective{{Row: row(costs...), Constant: 100}}
	return p
}

func TestLimitsKeepTheIncumbent(t *testing.T) {
	p := marketSplit(5, 40)
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	var last solvers.Incumbent
	r, _ := Solve(ctx, p, Options{Observer: func(e solvers.Event) {
		if incumbent, ok := e.(solvers.Incumbent); ok {
			last = incumbent
		} else {
			cancel()
		}
	}})
	if r.Status != solvers.Limit || r.X == nil || r.Objective != last.Objective || math.Abs(r.Bound-100) > 1e-9 {
		t.Errorf("%v at %g with the bound %g, after %+v", r.Status, r.Objective, r.Bound, last)
	}
	first, second := solve(p, Options{MaxNodes: 300}), solve(p, Options{MaxNodes: 300})
	if first.Status != solvers.Limit || first.Nodes != 300 || !reflect.DeepEqual(first, second) {
		t.Errorf("two runs gave %+v and %+v", first, second)
	}
	if r := solve(p, Options{Gap: 0.4}); r.Status != solvers.Solved || math.Abs(r.Bound-100) > 1e-9 || r.Objective-r.Bound > 0.4*r.Objective {
		t.Errorf("%v at %g with the bound %g", r.Status, r.Objective, r.Bound)
	}

	for j := range 40 {
		p.Vars[j].Start = first.X[j] // and the continuous variables are left to the solver
	}
	var objectives []float64
	solve(p, Options{MaxNodes: 1, Observer: func(e solvers.Event) { objectives = append(objectives, e.(solvers.Incumbent).Objective) }})
	if objectives[0] != first.Objective {
		t.Errorf("the incumbents were %v after a start at %g", objectives, first.Objective)
	}
}

func TestTraceOfPlainSearch(t *testing.T) {
	p := &factor.Problem{ // the relaxation has 41.25 at (2.25, 3.75); the optimum is 40 at (0, 5)
		Vars:        slices.Repeat([]factor.Variable{{Upper: inf, Integer: true}}, 2),
		Constraints: []factor.Constraint{{Row: row(1, 1), Lower: -inf, Upper: 6}, {Row: row(5, 9), Lower: -inf, Upper: 45}},
		Objectives:  []factor.Objective{{Row: row(5, 8), Maximize: true}},
	}
	var nodes []solvers.Node
	r := solve(p, Options{Plain: true, Trace: true, Observer: func(e solvers.Event) {
		if n, ok := e.(solvers.Node); ok {
			nodes = append(nodes, n)
		}
	}})
	if err := verify(p, r, -40); err != nil || len(nodes) != r.Nodes || math.Abs(nodes[0].Bound-41.25) > 1e-9 {
		t.Fatalf("%v; %+v", err, nodes)
	}
	children := map[int]int{}
	for _, n := range nodes {
		children[n.Parent]++
	}
	for _, n := range nodes {
		if children[n.ID] != 2*oneIf(n.Fate == solvers.Branched) {
			t.Errorf("%+v has %d children", n, children[n.ID])
		}
	}
}

func TestDualsWithIntegersFixed(t *testing.T) {
	p := &factor.Problem{
		Vars:        []factor.Variable{{Upper: inf, Integer: true}, {Upper: inf}},
		Constraints: []factor.Constraint{{Row: row(2, 4), Lower: -inf, Upper: 7}},
		Objectives:  []factor.Objective{{Row: row(5, 3), Maximize: true}},
	}
	if r := solve(p, Options{}); fmt.Sprint(r.X, r.Duals, r.Reduced) != "[3 0.25] [0.75] [3.5 0]" {
		t.Errorf("%+v", r)
	}
}

func TestUnboundedRelaxationWithoutSolution(t *testing.T) {
	p := &factor.Problem{
		Vars:        slices.Repeat([]factor.Variable{{Upper: inf, Integer: true}}, 2),
		Constraints: []factor.Constraint{{Row: row(2, -4), Lower: 1, Upper: 1}},
		Objectives:  []factor.Objective{{Row: row(1, 1), Maximize: true}},
	}
	if err := verify(p, solve(p, Options{}), inf); err != nil {
		t.Error(err)
	}
	p.Constraints[0].Row = row(3, -4)
	if err := verify(p, solve(p, Options{}), -inf); err != nil {
		t.Error(err)
	}
}

func TestIISOfIntegerInfeasibility(t *testing.T) {
	p := &factor.Problem{ // no two of three may be chosen, yet 1.5 of them must be, with the help of at most 0.25
		Vars: []factor.Variable{binary, binary, binary, {Upper: 0.25}},
		Constraints: []factor.Constraint{
			{Row: row(1, 1), Lower: -inf, Upper: 1}, {Row: row(1, 0, 1), Upper: 1}, {Row: row(0, 1, 0, 1), Upper: 9},
			{Row: row(0, 1, 1), Lower: -inf, Upper: 1}, {Row: row(1, 1, 1, 1), Lower: 1.5, Upper: inf},
		},
	}
	if subset, err := IIS(context.Background(), p); err != nil || fmt.Sprint(subset) != "{[non non non upp] [upp upp non upp low]}" {
		t.Errorf("%v, %v", subset, err)
	}
	p.Vars[3].Upper = 0.5
	if _, err := IIS(context.Background(), p); !errors.Is(err, lp.ErrFeasible) {
		t.Errorf("got %v for a feasible problem", err)
	}
}
