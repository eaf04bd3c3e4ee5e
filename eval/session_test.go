package eval_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/mdl-lang/mdl/eval"
	_ "github.com/mdl-lang/mdl/internal/seeded"
	"github.com/mdl-lang/mdl/lang"
)

type tester interface {
	Helper()
	Fatalf(string, ...any)
}

// A script is a session whose errors end the test.
type script struct {
	*eval.Session
	t   tester
	out *bytes.Buffer
}

func newScript(t tester, text string) script {
	t.Helper()
	s := script{t: t, out: &bytes.Buffer{}}
	s.Session = eval.NewSession(eval.Options{Stdout: s.out, Quiet: true})
	s.run(text)
	return s
}

// run returns what the text prints.
func (s script) run(text string) string {
	s.t.Helper()
	s.out.Reset()
	if err := s.Run(context.Background(), text); err != nil {
		s.t.Fatalf("%v", err)
	}
	return s.out.String()
}

func (s script) number(expression string) float64 {
	s.t.Helper()
	v, err := s.Number(context.Background(), expression)
	if err != nil {
		s.t.Fatalf("%v", err)
	}
	return v
}

func (s script) fails(text, want string) {
	s.t.Helper()
	if err := s.Run(context.Background(), text); err == nil || !strings.Contains(err.Error(), want) {
		s.t.Fatalf("%s: got %v, want %q", text, err, want)
	}
}

func near(a, b float64) bool { return math.Abs(a-b) <= 1e-9*(1+math.Abs(a)+math.Abs(b)) }

// A random draw stands for a computation: it is made again only if its parameter is computed again.
func TestOnlyDependentsAreRecomputed(t *testing.T) {
	s := newScript(t, `param a default 1; param b default 1;
		param onA = a + Uniform01(); param onB = b + Uniform01();
		var x; withA: Uniform01()*x <= onA; withB: Uniform01()*x <= onB;`)
	state := func() [4]float64 {
		return [4]float64{s.number("onA"), s.number("diff(withA, x)"), s.number("onB"), s.number("diff(withB, x)")}
	}
	before := state()
	s.run("let a := 1; let x := 5; var y {1..3}; fix x;")
	if after := state(); after[0] == before[0] || after[1] == before[1] || after[2] != before[2] || after[3] != before[3] {
		t.Errorf("from %v to %v", before, after)
	}
}

const changing = `param n default 3; param k default 1; param w {1..6} default 1;
	set S = {i in 1..n: i <> k}; set PAIRS = {i in S, j in S: i < j};
	param total {i in 0..n} = if i = 0 then 0 else total[i-1] + w[i];
	var x {i in S} >= -total[i], := w[i]; var y := k;
	var mean = sum {i in S} x[i]/n;
	minimize cost: sum {(i,j) in PAIRS} w[j]*x[i] + mean^2;
	link {i in S}: sum {(i,j) in PAIRS} x[j]*y + mean <= total[i];
	more {i in 1..n}: to_come >= w[i];
	var z {i in S}, coeff more[i] k, obj cost total[i];`

// Whatever has been computed between the changes, the outcome is that of making the changes first.
func TestChangesGiveWhatAFreshSessionGives(t *testing.T) {
	const report = "solexpand; display x, x.lb, mean, cost, link.slack, total, _svarname;"
	rapid.Check(t, func(t *rapid.T) {
		s, all := newScript(t, changing), ""
		for range rapid.IntRange(1, 8).Draw(t, "changes") {
			a, b := rapid.IntRange(1, 6).Draw(t, "a"), rapid.IntRange(1, 6).Draw(t, "b")
			change := rapid.SampledFrom([]string{fmt.Sprintf("let n := %d;", a), fmt.Sprintf("let k := %d;", a),
				fmt.Sprintf("let w[%d] := %d;", a, b), fmt.Sprintf("fix y := %d;", a), "unfix y;", "drop more[1];", "restore more;", "reset data w;"}).Draw(t, "change")
			all += change
			s.run(change + rapid.SampledFrom([]string{"", report, "print total[n];", "print cost;", "print _ncons;"}).Draw(t, "use"))
		}
		if got, want := s.run(report), newScript(t, changing+all).run(report); got != want {
			t.Fatalf("after %s:\n%s\nwant\n%s", all, got, want)
		}
	})
}

func genFormula(t *rapid.T, depth int) string {
	if depth == 0 {
		return rapid.SampledFrom([]string{"x", "y", "d", "p", "2", "0.3", "(-1)"}).Draw(t, "leaf")
	}
	form := rapid.SampledFrom([]string{"(@ + @)", "(@ - @)", "@*@", "@/(2 + (@)^2)", "(@)/p", "(-@)", "(@)^3", "sin(@)", "sqrt(1 + (@)^2)",
		"(sum {i in 1..2} i*@)", "(prod {1..2} @)", "(if p > 1 then @ else @)", "(if x < y then @ else @)", "max(@, @ + 0.123)",
		"(<<0.11, 1.11; 1, -2, 3>> (@))", "@"}).Draw(t, "form")
	for strings.Contains(form, "@") {
		form = strings.Replace(form, "@", genFormula(t, depth-1), 1)
	}
	return form
}

// The interpreter has three ways to a formula's value: directly, as a collected row, and as it is written.
func TestAllFormsOfAFormulaAgree(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		formula := genFormula(t, 3)
		s := newScript(t, "param p = 1.7; var x := 0.4; var y := 0.9; var d = x - 3*y + 1; minimize f: "+formula+";")
		want := s.number(formula)
		for _, form := range []eval.Form{eval.Collected, eval.AsWritten} {
			problem, err := s.Problem(context.Background(), form)
			if err != nil {
				t.Fatal(err)
			}
			x, o := []float64{0.4, 0.9}, problem.Objectives[0]
			got := o.Constant
			if problem.Graph != nil {
				nonlinear, _ := problem.Graph.Eval(o.Expr, x, nil)
				got += nonlinear
			}
			for _, term := range o.Terms {
				got += term.Coef * x[term.Var]
			}
			if !near(got, want) || form == eval.AsWritten && o.Terms != nil {
				t.Fatalf("form %d of %s is %g, want %g", form, formula, got, want)
			}
		}
		// What expand prints reads back, with the definitions that it needs.
		lines := strings.Split(strings.TrimSpace(s.run("expand diff(f, x);")), "\n")
		s.run(strings.Join(lines[:len(lines)-1], "\n"))
		if got, want := s.number(lines[len(lines)-1]), s.number("diff(f, x)"); !near(got, want) {
			t.Fatalf("the derivative of %s is %g, but %s is %g", formula, want, lines, got)
		}
	})
}

func TestRowsAsWrittenKeepTheirRounding(t *testing.T) {
	p, err := newScript(t, "var x; c: (x + 1e16) - 1e16 <= 5;").Problem(context.Background(), eval.AsWritten)
	if err != nil {
		t.Fatal(err)
	}
	if v, _ := p.Graph.Eval(p.Constraints[0].Expr, []float64{0.5}, nil); v != 0 || p.Constraints[0].Upper != 5 {
		t.Errorf("the row is %g <= %g", v, p.Constraints[0].Upper)
	}
}

// A slice through an index finds what a scan finds.
func TestSlices(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		triple := rapid.Custom(func(t *rapid.T) [3]int { return [3]int(rapid.SliceOfN(rapid.IntRange(1, 4), 3, 3).Draw(t, "triple")) })
		triples := rapid.SliceOfDistinct(triple, rapid.ID).Draw(t, "triples")
		s := newScript(t, "set T dimen 3;")
		if err := s.Set(context.Background(), "T", triples); err != nil {
			t.Fatal(err)
		}
		sliced := s.run("for {a in 1..4, c in 1..4} print {(a,j,c) in T} j, {(i,a,k) in T} (i, k);")
		if scanned := s.run("for {a in 1..4, c in 1..4} print {(i,j,k) in T: i = a and k = c} j, {(i,j,k) in T: j = a} (i, k);"); sliced != scanned {
			t.Fatalf("got\n%s\nwant\n%s", sliced, scanned)
		}
	})
}

func TestAnErrorLosesNothing(t *testing.T) {
	s := newScript(t, "set I = 1..3; param p {I} >= 0; param q {i in I} = 1/(p[i] - 2); data; param p := 1 1;")
	s.fails("var x {I} >= nothing;", "nothing is not declared")
	s.fails("data; param p := 2 2  3;", "expected a value")
	s.fails("let {i in I} p[i] := 2 - i;", "p[3] = -1, but it must be >= 0")
	s.fails("print q[1], q[2];", "p[2] has no value")
	if s.out.Len() > 0 {
		t.Errorf("a command that failed printed %q", s.out)
	}
	s.fails("data; param p := 2 2  3 3; print q;", "1/0 is undefined, in parameter q[2]")
	if got := s.run("var x {I}; let p[2] := 4; print p, q;"); got != "1 4 3 -1 0.5 1\n" {
		t.Errorf("got %q", got)
	}
}

func TestValuesFollowTheirMembers(t *testing.T) {
	s := newScript(t, `set S default {'a', 'b'}; var x {S} := 1; suffix tag; let x['b'] := 7; let x['b'].tag := 8; fix x['b'];
		let S := {'c', 'b', 'd', 'e', 'f'};`)
	if got := s.run("print x, x['b'].tag, x['b'].astatus, _snvars;"); got != "1 7 1 1 1 8 fix 4\n" {
		t.Errorf("got %q", got)
	}
}

func TestSetAndEntries(t *testing.T) {
	ctx, s := context.Background(), newScript(t, "set A; set N {A}; param d {A, A} default 0; param name symbolic; var x {A};")
	if err := errors.Join(s.Set(ctx, "A", []any{"u", 2}), s.Set(ctx, "N['u']", []int{5, 6}), s.Set(ctx, "name", "text"),
		s.Set(ctx, "d", map[[2]any]float32{{"u", 2}: 1.5}), s.Set(ctx, "x", []eval.Entry{{Key: []any{2}, Value: 3}})); err != nil {
		t.Fatal(err)
	}
	for item, want := range map[string]string{"N": "[{[u 5] <nil>} {[u 6] <nil>}]", "x": "[{[u] 0} {[2] 3}]", "name": "[{[] text}]", "{a in A} 2*d['u',a]": "[{[u] 0} {[2] 3}]"} {
		if entries, err := s.Entries(ctx, item); err != nil || fmt.Sprint(entries) != want {
			t.Errorf("%s is %v, %v; want %s", item, entries, err, want)
		}
	}
	for name, value := range map[string]any{"A": 3, "d": map[string]int{"u": 1}, "x": map[string]int{"u": 1, "w": 2}, "name": math.NaN(), "y": 1, "x[2]": nil} {
		if err := s.Set(ctx, name, value); err == nil || strings.Contains(err.Error(), "internal") {
			t.Errorf("Set(%s, %v) gives %v", name, value, err)
		}
	}
	if s.number("x['u']") != 0 {
		t.Error("a Set that failed has changed x")
	}
}

func TestANewSessionHasNoAccess(t *testing.T) {
	s := newScript(t, "var x; param p;")
	for _, text := range []string{"include session_test.go", "print 1 > out.txt;", "write gstub;", "read p < go.mod;", "shell 'true';"} {
		s.fails(text, "this session may not")
	}
}

func TestInteract(t *testing.T) {
	ctx, s := context.Background(), newScript(t, "")
	fault, _ := errors.AsType[*lang.Error](s.Interact(ctx, "param n; print"))
	if fault == nil || !fault.Incomplete || slices.Contains(s.Complete("n"), "n") {
		t.Fatalf("an incomplete text gives %v, or has run", fault)
	}
	if err := errors.Join(s.Interact(ctx, "param number; data;"), s.Interact(ctx, "param number := 3;")); err != nil || !s.InData() {
		t.Fatal(err, s.InData())
	}
	if err := s.Interact(ctx, "print number;"); err != nil || s.InData() || s.out.String() != "3\n" {
		t.Fatal(err, s.InData(), s.out)
	}
	if got := fmt.Sprint(s.Complete("numb"), s.Complete("manif"), s.Complete(".lsl")); got != "[number] [manifold] [.lslack]" {
		t.Error(got)
	}
}

// No text makes the interpreter panic, or ignore its context.
