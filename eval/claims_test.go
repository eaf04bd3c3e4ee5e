package eval

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

// FuzzClaims tries to refute a claim of global optimality or of infeasibility, by any method, with random points.
func FuzzClaims(f *testing.F) {
	for seed := range 60 {
		f.Add(randomChoices(seed))
	}
	f.Fuzz(func(t *testing.T, choices []byte) {
		if refutation := refute(t.Context(), choices); refutation != "" {
			t.Fatal(refutation)
		}
	})
}

func refute(ctx context.Context, c chooser) string {
	var model string
	for _, name := range []string{"x", "y", "z"} {
		model += "var " + name + c.of(" in [-2, 3]", " in [0, 1]", " in [1, 9]", " in [-4, 0]", " in [-2, 3]", " binary", " integer in [-3, 3]") + "; "
	}
	model = c.fill(model+"minimize f: "+c.of("@", "-@", "@ + $")+"; "+c.of("", "a: @ <= @;", "a: @ >= #;")+c.of("", "b: $ <= #;", "b: @ <= #;"), 2)
	model = strings.NewReplacer("Infinity", "100", "1e300", "1e3", "1e15", "1e6").Replace(model) // the points are judged in floating point
	solve := c.of("solve;", "solve using global;")

	s := NewSession(Options{Threads: 1})
	short, cancel := context.WithTimeout(ctx, 100*time.Millisecond)
	defer cancel()
	if err := s.Run(short, model+solve); err != nil {
		return ""
	}
	least := math.Inf(1)
	switch result, local := s.solveResult(), strings.Contains(s.message, "local") || strings.HasPrefix(s.message, "newton"); {
	case result == "solved" && !local:
		value, err := s.Number(ctx, "f")
		if err != nil {
			return fmt.Sprintf("%s %s\n%s\nbut %v", model, solve, s.message, err)
		}
		least = value - 2e-4*math.Abs(value) - 1e-5
	case result != "infeasible" || local:
		return ""
	}

	p, err := s.Problem(ctx, AsWritten)
	if err != nil {
		return err.Error()
	}
	random, x := rand.New(rand.NewPCG(1, 2)), make([]float64, len(p.Vars))
points:
	for range 300 {
		for j, v := range p.Vars {
			if x[j] = v.Lower + (v.Upper-v.Lower)*random.Float64(); v.Integer || random.IntN(8) == 0 {
				x[j] = math.Round(x[j])
			}
		}
		for _, row := range p.Constraints {
			if body := rowAt(p, row.Row, x); !(row.Lower+1e-6 <= body && body <= row.Upper-1e-6) || math.IsInf(body, 0) {
				continue points
			}
		}
		if value := objectiveAt(p, x); value < least && !math.IsInf(value, 0) {
			return fmt.Sprintf("%s %s\n%s\nbut f = %v at %v", model, solve, s.message, value, x)
		}
	}
	return ""
}
