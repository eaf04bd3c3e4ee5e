package eval_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/mdl-lang/mdl/eval"
	"github.com/mdl-lang/mdl/lang"
)

func ExampleSession_Define() {
	session := eval.NewSession(eval.Options{Stdout: os.Stdout, Quiet: true})
	err := session.Define("reach", 1, func(_ context.Context, results, args []float64) error {
		results[0] = math.Hypot(args[0], args[1])
		return nil
	})
	if err == nil {
		err = session.Run(context.Background(), `
			var x in [0, 9]; var y in [0, 9]; Near: reach(x, y) <= 5;
			sample 100;
			maximize Gain: 3*x + 4*y; solve;
			printf "%d points; the best is %.3f, %.3f\n", _npoints, x, y;`)
	}
	fmt.Println(err)
	// Output:
	// 100 points; the best is 3.000, 4.000
	// <nil>
}

func TestAFunctionOfTheHostMayFailOrBeInterrupted(t *testing.T) {
	for _, mishap := range []string{"error", "panic", "interrupt"} {
		ctx, cancel := context.WithCancel(t.Context())
		session, calls := eval.NewSession(eval.Options{}), atomic.Int64{}
		same := func(_ context.Context, results, args []float64) error {
			if results[0] = args[0]; calls.Add(1) != 200 {
				return nil
			} else if mishap == "panic" {
				panic("no licence")
			} else if mishap == "interrupt" {
				cancel()
			}
			return errors.New("no licence")
		}
		if err := session.Define("same", 1, same); err != nil {
			t.Fatal(err)
		}
		for _, name := range []string{"same", "sin", "a b", ""} {
			if session.Define(name, 1, same) == nil {
				t.Errorf("%q can be defined", name)
			}
		}
		err := session.Run(ctx, "reset; var x in [0, 1]; c: same(x) <= 0.5; sample 1000;")
		if err == nil || strings.Contains(err.Error(), "no licence") == (mishap == "interrupt") || errors.Is(err, context.Canceled) != (mishap == "interrupt") {
			t.Errorf("%s: %v", mishap, err)
		}
		if fault, ok := errors.AsType[*lang.Error](err); mishap != "interrupt" && (!ok || !strings.Contains(fault.Error(), ":1:44: same(0.")) {
			t.Errorf("%s: the error lacks its place or its arguments: %v", mishap, err)
		}
		if err := session.Run(t.Context(), "check _npoints > 50; for {k in 1.._npoints} { use point k; check x <= 0.5; } sample 10; check _npoints = 10;"); err != nil {
			t.Errorf("%s: %v", mishap, err)
		}
		cancel()
	}
}
