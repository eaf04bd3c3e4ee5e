package inverse_test

import (
	"context"
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/mdl-lang/mdl/factor"
	_ "github.com/mdl-lang/mdl/internal/seeded"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/inverse"
)

// curve returns the problem of a decision that follows a function: it minimises x^2/2 - f*x.
func curve(unknowns []inverse.Unknown, observed []float64, sigma float64, f func(values []float64, row int) float64) *inverse.Problem {
	p := &inverse.Problem{Unknowns: unknowns, Sigma: []float64{sigma}}
	for _, y := range observed {
		p.Observed = append(p.Observed, []float64{y})
	}
	p.Forward = func(values []float64, row int) (inverse.Instance, error) {
		g := factor.NewGraph()
		x := g.Var(0)
		goal := factor.Row{Terms: []factor.Term{{Coef: -f(values, row)}}, Expr: g.Apply(factor.Mul, g.Const(0.5), g.Apply(factor.Mul, x, x))}
		return inverse.Instance{Graph: g, Outputs: []factor.Node{x}, Problem: &factor.Problem{Graph: g,
			Vars: []factor.Variable{{Lower: math.Inf(-1), Upper: math.Inf(1)}}, Objectives: []factor.Objective{{Row: goal}}}}, nil
	}
	return p
}

func box(n int, lower, upper float64) (unknowns []inverse.Unknown) {
	for range n {
		unknowns = append(unknowns, inverse.Unknown{Lower: lower, Upper: upper, Start: math.NaN()})
	}
	return unknowns
}

type failer interface{ Fatal(...any) }

func both(ctx context.Context, t failer, p *inverse.Problem, o inverse.Options) inverse.Profiles {
	r, err := inverse.Estimate(ctx, p, o)
	if err != nil {
		t.Fatal(err)
	}
	profiles, err := r.Profile(ctx, inverse.ProfileOptions{Threads: o.Threads, Seed: o.Seed})
	if err != nil {
		t.Fatal(err)
	}
	return profiles
}

// For a linear regression the exact intervals follow from the inverse of X'X.
func TestTheIntervalsOfARegressionBracketTheExactOnes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const rows = 7
		n, seed := rapid.IntRange(1, 3).Draw(t, "n"), rapid.Uint64().Draw(t, "seed")
		random, x, y := rand.New(rand.NewPCG(seed, 1)), mat.NewDense(rows, n, nil), make([]float64, rows)
		x.Apply(func(_, _ int, _ float64) float64 { return 1 + random.NormFloat64() }, x)
		for i := range y {
			y[i] = floats.Sum(x.RawRowView(i)) + 0.1*random.NormFloat64()
		}
		var best mat.VecDense
		var normal, covariance mat.Dense
		normal.Mul(x.T(), x)
		if best.SolveVec(x, mat.NewVecDense(rows, y)) != nil || covariance.Inverse(&normal) != nil {
			t.Skip("singular")
		}
		p := curve(box(n, -10, 20), y, 0.1, func(values []float64, i int) float64 { return floats.Dot(values, x.RawRowView(i)) })
		for j, got := range both(t.Context(), t, p, inverse.Options{Evaluations: 25, Seed: seed, Threads: 1}).List {
			half := 1.959964 * 0.1 * math.Sqrt(covariance.At(j, j))
			for side, sign := range []float64{-1, 1} {
				inner, outer := sign*(got.Inner[side]-best.AtVec(j))/half, sign*(got.Outer[side]-best.AtVec(j))/half
				if !(0.97 < inner && inner < 1.0001 && 0.9999 < outer && outer < 1.03) || got.Verdict != inverse.Identifiable {
					t.Fatalf("unknown %d is %v, and its ends lie at %v and %v of the exact one", j, got.Verdict, inner, outer)
				}
			}
		}
	})
}

// The decisions show only on which side of some lines the values lie, which leaves a slanted triangle without slopes.
func TestThePlateauOfStepsIsTracedToItsCorners(t *testing.T) {
	sides := func(v []float64, i int) float64 {
		return math.Copysign(1, []float64{v[1] - 0.5*v[0] - 1, 2*v[0] - 2 - v[1], 12 - v[0] - v[1]}[i])
	}
	corners := [][2]float64{{2, 22.0 / 3}, {2, 22.0 / 3}}
	for seed := range uint64(4) {
		for j, got := range both(t.Context(), t, curve(box(2, 0, 10), []float64{1, 1, 1}, 0.1, sides), inverse.Options{Seed: seed, Threads: 1}).List {
			lo, hi := corners[j][0], corners[j][1]
			if got.Outer[0] > lo+0.1 || got.Outer[1] < hi-0.1 || got.Outer[1]-got.Outer[0] > 1.2*(hi-lo) ||
				got.Inner[0] < lo || got.Inner[1] > hi || got.Verdict != inverse.Structural {
				t.Errorf("seed %d, unknown %d: %v within %v, %v", seed, j, got.Inner, got.Outer, got.Verdict)
			}
		}
	}
}

func TestBothOfTwoMirroredFitsAreInTheInterval(t *testing.T) {
	p := curve(box(1, -5, 4), []float64{9}, 0.01, func(v []float64, _ int) float64 { return v[0] * v[0] })
	for seed := range uint64(10) {
		if got := both(t.Context(), t, p, inverse.Options{Seed: seed}).List[0]; math.Abs(got.Outer[0]+3) > 0.1 || math.Abs(got.Outer[1]-3) > 0.1 || got.Verdict != inverse.Structural {
			t.Errorf("seed %d: %v, %v", seed, got.Outer, got.Verdict)
		}
	}
}

func waves() *inverse.Problem {
	f := func(v []float64, i int) float64 { return v[0] * math.Sin(v[1]*float64(i)/4) }
	observed := make([]float64, 20)
	for i := range observed {
		observed[i] = f([]float64{2, 7}, i)
	}
	return curve(box(2, 0.5, 10), observed, 0.1, f)
}

func TestANarrowBasinIsMostlyFoundAmongMany(t *testing.T) {
	missed := 0
	for seed := range uint64(10) {
		if r, err := inverse.Estimate(t.Context(), waves(), inverse.Options{Seed: seed, Evaluations: 150, Threads: 1}); err != nil || !floats.EqualApprox(r.Values, []float64{2, 7}, 1e-3) {
			missed++
		}
	}
	if missed > 2 {
		t.Errorf("%d of 10 searches missed it", missed)
	}
}

func TestTheThreadsChangeNothing(t *testing.T) {
	one, four := both(t.Context(), t, waves(), inverse.Options{Threads: 1}), both(t.Context(), t, waves(), inverse.Options{Threads: 4})
	if !reflect.DeepEqual(one.List, four.List) || !reflect.DeepEqual(one.Estimate.History, four.Estimate.History) {
		t.Error("the results differ")
	}
}

func TestAnInterruptedSearchKeepsItsBestAndGoesOn(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	seen, least := 0, math.Inf(1)
	first, err := inverse.Estimate(ctx, waves(), inverse.Options{Observer: func(event solvers.Event) {
		if e, ok := event.(inverse.Evaluation); ok {
			if seen++; seen == 6 {
				cancel()
			}
			least = min(least, e.Loss)
		}
	}})
	if err != nil || first.Status != solvers.Limit || len(first.History) != 6 || first.Loss != least {
		t.Fatalf("%+v, %v", first, err)
	}
	second, err := inverse.Estimate(t.Context(), waves(), inverse.Options{Previous: first})
	if err != nil || second.Resumed != 6 || second.Loss >= least {
		t.Fatalf("%+v, %v", second, err)
	}
}
