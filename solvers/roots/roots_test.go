package roots

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/testsystem"
	"github.com/mdl-lang/mdl/solvers/tearing"
)

func free(start []float64, expressions ...string) *factor.Problem {
	p := testsystem.New(math.Inf(-1), math.Inf(1), expressions...)
	for j, v := range start {
		p.Vars[j].Start = v
	}
	return p
}

func solve(t rapid.TB, p *factor.Problem, o Options) Result {
	t.Helper()
	r, err := Solve(context.Background(), p, o)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func near(a, b []float64, tolerance float64) bool {
	return slices.EqualFunc(a, b, func(u, v float64) bool { return math.Abs(u-v) <= tolerance*max(1, math.Abs(v)) })
}

func TestNewton(t *testing.T) {
	type v = []float64
	for name, c := range map[string]struct {
		p         *factor.Problem
		want      v
		tolerance float64
	}{
		"curved valley":      {free(v{-1.2, 1}, "10*(x1 - x0*x0)", "1 - x0"), v{1, 1}, 1e-15},
		"overshooting":       {free(v{30}, "atan(x0)"), v{0}, 1e-15},
		"cycling":            {free(v{0}, "x0*x0*x0 - 2*x0 + 2"), v{-1.7692923542386314}, 1e-15},
		"stationary start":   {free(v{0}, "x0*x0 - 2"), v{math.Sqrt2}, 1e-15},
		"singular start":     {free(nil, "x0*x1 - 6", "x0*x0*x1 - 12"), v{2, 3}, 1e-15},
		"undefined start":    {free(nil, "log(x0) + log(x1) - 3", "log(x0) - log(x1) - 1"), v{math.E * math.E, math.E}, 1e-15},
		"far from defined":   {free(nil, "log(x0 - 500)"), v{501}, 1e-15},
		"negative domain":    {free(nil, "log(-x0 - 3)"), v{-4}, 1e-15},
		"infinite slope":     {free(nil, "sqrt(x0) - 3"), v{9}, 1e-15},
		"step out of domain": {free(v{100}, "log(x0)"), v{1}, 1e-15},
		"far linear":         {free(nil, "x0 + x1 - 3e12", "x0 - x1 - 1e12"), v{2e12, 1e12}, 1e-15},
		"scaled rows":        {free(v{1, 1}, "1e-14*(x0*x0 - 4)", "1e6*(x1 - x0*x0)"), v{2, 4}, 1e-15},
		"kink":               {free(v{5}, "abs(x0 - 1) + 2*x0 + 1"), v{-2}, 1e-15},
		"double root":        {free(v{3}, "x0*x0 - 2*x0 + 1"), v{1}, 1e-7},
		// These two are from More, Garbow and Hillstrom, "Testing unconstrained optimization software" (1981).
		"Powell singular": {free(v{3, -1, 0, 1}, "x0 + 10*x1", "x2 - x3", "(x1 - 2*x2)*(x1 - 2*x2)", "(x0 - x3)*(x0 - x3)"),
			v{0, 0, 0, 0}, 1e-7},
		"Freudenstein Roth": {free(v{0.5, -2}, "x0 - 13 + ((5 - x1)*x1 - 2)*x1", "x0 - 29 + ((x1 + 1)*x1 - 14)*x1"), v{5, 4}, 1e-14},
		"on a bound":        {testsystem.New(1, 9, "x0*x1 - 4", "x1 - 4*x0*x0"), v{1, 4}, 1e-15},
	} {
		if r := solve(t, c.p, Options{}); r.Status != solvers.Solved || !near(r.Points[0].X, c.want, c.tolerance) {
			t.Errorf("%s: %v %v %+v, want %v", name, r.Status, r.Points, r.Failure, c.want)
		}
	}
}

func TestNewtonSaysWhyItFailed(t *testing.T) {
	filtered := free([]float64{1}, "x0*x0 - 4")
	testsystem.Constrain(filtered, math.Inf(-1), 0, "x0")
	for want, p := range map[string]*factor.Problem{
		"stopped falling":           free([]float64{1, 1}, "x1 - 1", "x0*x0 + 1"),
		"with x2 on a bound":        testsystem.New(0, 3, "x0 - 1", "x1 - 5"),
		"constraint c2 is violated": filtered,
	} {
		r := solve(t, p, Options{})
		if r.Status != solvers.Failure || !strings.Contains(r.Failure.Reason, want) || r.Failure.Worst[0].Constraint != 1 {
			t.Errorf("%v %+v, want %q", r.Status, r.Failure, want)
		}
	}
	f := solve(t, free(nil, "x0", "log(-1 - x1*x1)"), Options{}).Failure
	if domain := new(factor.DomainError); !errors.As(f.Err, &domain) || f.Constraint != 1 || domain.Args[0] != -1 {
		t.Errorf("%+v", f)
	}
	if r := solve(t, free([]float64{9}, "exp(x0) - 1"), Options{MaxIterations: 3}); r.Status != solvers.Limit || r.Iterations != 3 {
		t.Errorf("%+v", r)
	}
}

func TestSmallResidualsAreNoRoots(t *testing.T) {
	for _, expression := range []string{"exp(-x0)", "exp(-5*x0)", "1e-12*(x0*x0 + 1)", "x0*x0 + 1e-9", "1/(x0 - 1)"} {
		for _, method := range []Method{Newton, Multistart} {
			if r := solve(t, testsystem.New(-1, 100, expression), Options{Method: method, Starts: 50}); r.Points != nil {
				t.Errorf("%s has the root %v", expression, r.Points[0])
			}
		}
	}
}

func TestIteratesAreHerons(t *testing.T) {
	var got []float64
	solve(t, free([]float64{1}, "x0*x0 - 2"), Options{Observer: func(e solvers.Event) { got = append(got, e.(Iterate).X[0]) }})
	if want := []float64{1, 1.5, 17.0 / 12, 577.0 / 408}; len(got) < 4 || !near(got[:4], want, 1e-15) {
		t.Errorf("iterates %v", got)
	}
}

func TestLongChain(t *testing.T) {
	// The linear terms are solved by a parabola, and the hyperbolic sine vanishes on it.
	const n = 2000
	rows := testsystem.Chain(n, "%[1]s - 2*%[2]s + %[3]s + 2e-6")
	for j := range rows {
		rows[j] += fmt.Sprintf(" - sinh(x%d - %g)", j, 1e-6*float64((j+1)*(n-j)))
	}
	r := solve(t, free(nil, rows...), Options{})
	if r.Status != solvers.Solved || math.Abs(r.Points[0].X[999]-1.001) > 1e-13 {
		t.Errorf("%v %+v", r.Status, r.Failure)
	}
}

func TestMultistartFindsPlantedRootsOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		planted := rapid.SliceOfNDistinct(rapid.IntRange(-5, 5), 1, 4, rapid.ID).Draw(t, "roots")
		slices.Sort(planted)
		product := "1"
		for _, v := range planted {
			product += strings.Repeat(fmt.Sprintf("*(x0 - (%d))", v), rapid.IntRange(1, 2).Draw(t, "multiplicity"))
		}
		r := solve(t, testsystem.New(-5, 5, product), Options{Method: Multistart, Starts: 150, Seed: rapid.Uint64().Draw(t, "seed")})
		if !slices.EqualFunc(r.Points, planted, func(p Point, v int) bool { return math.Abs(p.X[0]-float64(v)) < 1e-7 }) {
			t.Fatalf("found %v", r.Points)
		}
	})
}

func TestNearRootsStayApartAndMultipleOnesMerge(t *testing.T) {
	for expression, want := range map[string]int{
		"(x0 - 1)*(x0 - 1.000001)":        2,
		"(x0 - 1e-9)*(x0 - 3e-9)":         2,
		"x0*x0*x0 - 3*x0*x0 + 3*x0 - 1":   1,
		"(x0 - 1)*(x0 - 1.001)*(x0-.999)": 3,
	} {
		if r := solve(t, testsystem.New(-1, 2, expression), Options{Method: Multistart, Starts: 5000}); len(r.Points) != want {
			t.Errorf("%s: %v", expression, r.Points)
		}
	}
}

func TestMultistartOptions(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	p := testsystem.New(-3, 3, "x0*x0 + x1*x1 - 5", "x0*x1 - 2")
	one := solve(t, p, Options{Method: Multistart, Threads: 1})
	if len(one.Points) != 4 || !near(one.Points[1].X, []float64{-1, -2}, 1e-15) {
		t.Fatalf("%v", one.Points)
	}
	if many := solve(t, p, Options{Method: Multistart, Threads: 4}); !reflect.DeepEqual(one, many) {
		t.Errorf("one thread: %v; four: %v", one, many)
	}
	testsystem.Constrain(p, 1.5, math.Inf(1), "x0")
	if r := solve(t, p, Options{Method: Multistart, MaxPoints: 1}); len(r.Points) != 1 || r.Starts > 100 ||
		!near(r.Points[0].X, []float64{2, 1}, 1e-15) {
		t.Errorf("%+v", r)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r, err := Solve(ctx, p, Options{Method: Multistart, Starts: 1 << 30, Observer: func(e solvers.Event) {
		if e.(solvers.Progress).Done == 200 {
			cancel()
		}
	}})
	if err != nil || r.Status != solvers.Limit || len(r.Points) != 1 || r.Filtered != 3 {
		t.Errorf("%+v, error %v", r, err)
	}
}

func TestErrors(t *testing.T) {
	p := testsystem.New(0, 1, "x0 - x1", "x1")
	p.Vars[1].Upper = math.Inf(1)
	_, err := Solve(t.Context(), p, Options{Method: Multistart})
	if bounds := new(BoundsError); !errors.As(err, &bounds) || !strings.HasSuffix(err.Error(), " x2") {
		t.Errorf("got %v", err)
	}
	p.Vars[1].Upper = 0
	_, err = Solve(t.Context(), p, Options{})
	if structure := new(tearing.StructureError); !errors.As(err, &structure) {
		t.Errorf("got %v", err)
	}
	p.Vars[1].Upper = -1
	if _, err = Solve(t.Context(), p, Options{}); err == nil || !strings.Contains(err.Error(), "x2 has no value") {
		t.Errorf("got %v", err)
	}
}
