package eval

import (
	"context"
	"errors"
	"math"
	"os"
	"testing"

	"github.com/mdl-lang/mdl/solvers"
)

func TestAnEstimateChangesOnlyItsParametersHoweverItEnds(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{"fine.csv": "load,Make\n2,4\n", "heavy.csv": "load,Make\n2,4\n11,4\n"} {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	armed := false
	s := NewSession(Options{Access: FullAccess(), Progress: func(p solvers.Progress) {
		if armed && p.Done == 20 {
			cancel()
		}
	}})
	expect := func(expression string, want float64) {
		t.Helper()
		if got, err := s.Number(t.Context(), expression); err != nil || math.Abs(got-want) > 1e-3 {
			t.Errorf("%s = %v, not %v (%v)", expression, got, want, err)
		}
	}
	if s.Run(ctx, `param size in [1, 10], default 5; param load default 1; var Make >= load, <= size, := 3; maximize Output: Make;
		estimate size from "heavy.csv";`) == nil {
		t.Error("the second row has no solution")
	}
	expect("100*size + 10*load + Make", 513)
	armed = true
	if err := s.Run(ctx, `estimate size from "fine.csv" with sigma = 1;`); !errors.Is(err, context.Canceled) {
		t.Errorf("the interruption gave %v", err)
	}
	expect("size", 4)
	expect("10*load + Make", 13)
	expect("solve_result = 'limit'", 1)
}
