package factor

import (
	"errors"
	"math"
	"slices"
	"testing"
)

// A probe counts its calls, is undefined for a negative radius, and breaks down for a large one.
type probe struct {
	polar
	calls int
}

var errBroken = errors.New("broken")

func (p *probe) Eval(results, args []float64) error {
	p.calls++
	switch {
	case args[0] > 100:
		return errBroken
	case args[0] < 0:
		fill(results, math.NaN())
		return nil
	}
	return p.polar.Eval(results, args)
}

func area(g *Graph, f External) Node {
	return g.Apply(Mul, g.Call(f, 0, g.Var(0), g.Var(1)), g.Call(f, 1, g.Var(0), g.Var(1)))
}

func TestOneCallServesAllResults(t *testing.T) {
	g, f, x := NewGraph(), &probe{}, []float64{2, 0.3}
	n, want := area(g, f), 2*math.Sin(0.6)
	if got, err := g.Eval(n, x, nil); !near(got, want, 1e-15) || err != nil || f.calls != 1 {
		t.Errorf("Eval gave %v, %v in %d calls", got, err, f.calls)
	}
	e, values := Compile(g, rowsOf(n), TapeOptions{}).NewEvaluator(nil), make([]float64, 3)
	if e.Values(values, x); !near(values[0], want, 1e-15) || f.calls != 2 {
		t.Errorf("the tape gave %v after %d calls", values[0], f.calls)
	}
	if e.BatchValues(values, []float64{1, 1, 2, 0, 0, 0.3}, 3, 3); !near(values[2], want, 1e-15) || f.calls != 5 {
		t.Errorf("the batch gave %v after %d calls", values[2], f.calls)
	}
}

func TestCallWithoutDerivatives(t *testing.T) {
	// At radius 0 the differences are one-sided.
	for r, tolerance := range map[float64]float64{2: 1e-6, 0: 1e-3} {
		g := NewGraph()
		tape := Compile(g, rowsOf(area(g, &probe{})), TapeOptions{Jacobian: true, Hessian: true})
		got := runTape(tape, []float64{r, 0.3}, nil, []float64{1})
		s, c := math.Sincos(0.6)
		want := []float64{r * s, r * r * c, s, 0, 2 * r * c, -2 * r * r * s}
		for k, value := range slices.Concat(got.jacobian[0], got.hessian[0], got.hessian[1]) {
			if !near(value, want[k], tolerance) {
				t.Errorf("radius %v: entry %d is %v, want %v", r, k, value, want[k])
			}
		}
	}
}

func TestCallBeyondItsOwnDerivatives(t *testing.T) {
	g := NewGraph()
	third := g.Diff(g.Diff(g.Diff(g.Call(exactPolar{}, 1, g.Var(0), g.Var(1)), 1), 0), 1)
	if got, err := g.Eval(third, []float64{2, 0.3}, nil); !near(got, -math.Sin(0.3), 1e-9) || err != nil {
		t.Errorf("got %v, %v", got, err)
	}
	if f, result, by := g.Callee(third); f.Name() != "polar" || result != 1 || !slices.Equal(by, []int{1, 0, 1}) {
		t.Errorf("the callee is %v, %d, %v", f, result, by)
	}
}

func TestCallFaults(t *testing.T) {
	g := NewGraph()
	n := area(g, &probe{})
	if _, err := g.Eval(n, []float64{-1, 2}, nil); err == nil || err.Error() != "polar(-1, 2) is undefined" {
		t.Errorf("got %v", err)
	}
	if _, err := g.Eval(n, []float64{101, 2}, nil); !errors.Is(err, errBroken) {
		t.Errorf("got %v", err)
	}
	e, values := Compile(g, rowsOf(n), TapeOptions{}).NewEvaluator(nil), make([]float64, 2)
	e.BatchValues(values, []float64{101, 1, 0, 0}, 2, 2)
	if first, second := e.Err(), e.Err(); !math.IsNaN(values[0]) || values[1] != 0 || !errors.Is(first, errBroken) || second != nil {
		t.Errorf("got %v, then %v and %v", values, first, second)
	}
}
