package nl

import (
	"bytes"
	"errors"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/internal/asltest"
)

// A peer is the AMPL Solver Library, with a stub to work on.
type peer struct{ program, stub string }

func (p peer) run(t failer, text string, args ...string) (string, error) {
	if err := os.WriteFile(p.stub+".nl", []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	output, err := exec.Command(p.program, append([]string{p.stub}, args...)...).CombinedOutput()
	return string(output), err
}

func numbersIn(t failer, line string) (numbers []float64) {
	for word := range strings.FieldsSeq(line) {
		x, err := strconv.ParseFloat(word, 64)
		if err != nil {
			t.Fatal(err)
		}
		numbers = append(numbers, x)
	}
	return numbers
}

// derivatives returns what the peer should print for p, from symbolic derivatives. Constraints are less their start value.
func derivatives(p *factor.Problem, order Order) (rows [][]float64, hessian []float64) {
	g, x, n := p.Graph, starts(p), len(p.Vars)
	at := func(node factor.Node) float64 { return valueOf(p, factor.Row{Expr: node}, x) }
	hessian = make([]float64, n*n)
	add := func(row factor.Row, value float64) {
		node := row.Expr
		for _, t := range row.Terms {
			node = g.Apply(factor.Sum, node, g.Apply(factor.Mul, g.Const(t.Coef), g.Var(int(t.Var))))
		}
		line := []float64{value + at(node)}
		for a, j := range order.Vars {
			line = append(line, at(g.Diff(node, int(j))))
			for b, k := range order.Vars {
				hessian[a*n+b] += at(g.Diff(g.Diff(node, int(j)), int(k)))
			}
		}
		rows = append(rows, line)
	}
	for _, i := range order.Constraints {
		add(p.Constraints[i].Row, 0)
	}
	for _, o := range p.Objectives {
		add(o.Row, o.Constant)
	}
	return rows, hessian
}

func TestAgainstTheSolverLibrary(t *testing.T) {
	asl := peer{asltest.Build(t), filepath.Join(t.TempDir(), "model")}
	if asl.program == "" {
		t.Skip("it needs gcc, libamplsolver-dev and libglpk-dev")
	}
	t.Run("derivatives", asl.testDerivatives)
	t.Run("binary", asl.testBinary)
	t.Run("solution", asl.testSolution)
}

func (p peer) testDerivatives(t *testing.T) {
	smooth := rapid.SampledFrom([]factor.Op{factor.Neg, factor.Div, factor.Pow, factor.Exp, factor.Log, factor.Sqrt, factor.Sin, factor.Cos,
		factor.Tanh, factor.Atan, factor.Sinh, factor.Round})
	alike := func(a, b float64) bool { return math.Abs(a-b) <= 1e-7*(1+math.Abs(a)) }
	wild := func(x float64) bool { return !(math.Abs(x) < 1e6) }
	rapid.Check(t, func(t *rapid.T) {
		problem := drawProblemOf(t, smooth)
		text, order := mustWrite(t, &Model{Problem: problem})
		rows, hessian := derivatives(problem, order)
		if len(rows) == 0 || slices.ContainsFunc(slices.Concat(append(rows, hessian)...), wild) {
			t.Skip("undefined or ill-conditioned")
		}
		output, err := p.run(t, text, "evaluate")
		if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.ExitCode() == 3 {
			t.Skip("the library wants a derivative that is not needed")
		} else if err != nil {
			t.Fatalf("%v\n%s\n%s", err, output, text)
		}
		lines := strings.Split(output, "\n")
		for i, want := range append(rows, hessian) {
			got := numbersIn(t, lines[i])
			if i < len(problem.Constraints) { // its constant has moved to its bounds
				before, after := problem.Constraints[order.Constraints[i]], mustRead(t, text).Problem.Constraints[i]
				if math.IsInf(before.Lower, 0) {
					got[0] = want[0]
				} else {
					got[0] += before.Lower - after.Lower
				}
			}
			if !slices.EqualFunc(got, want, alike) {
				t.Fatalf("line %d: got %v, want %v\n%s", i, got, want, text)
			}
		}
	})
}

// The library translates text to binary, and both must read alike.
func (p peer) testBinary(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := &Model{Problem: drawProblem(t), Suffixes: []Suffix{{Name: "priority", Values: []Entry{{5, -70000}}}, {Name: "weight", Real: true, Values: []Entry{{2, 0.1}}}}}
		if m.Problem.Objectives == nil && m.Problem.Constraints == nil {
			t.Skip("the library refuses an empty problem")
		}
		text, _ := mustWrite(t, m)
		if output, err := p.run(t, text, "binary", p.stub+"2"); err != nil {
			t.Fatalf("%v\n%s\n%s", err, output, text)
		}
		data, err := os.ReadFile(p.stub + "2.nl")
		if err != nil || data[0] != 'b' {
			t.Fatal("no binary file: ", err)
		}
		got, want := mustRead(t, string(data)), mustRead(t, text)
		got.Problem.Name = want.Problem.Name
		slices.SortFunc(got.Suffixes, func(a, b Suffix) int { return strings.Compare(a.Name, b.Name) })
		gotText, _ := mustWrite(t, got)
		if wantText, _ := mustWrite(t, want); gotText != wantText {
			t.Fatalf("got\n%s\nwant\n%s", gotText, wantText)
		}
		if _, err := Read(bytes.NewReader(data[:len(data)-1])); err == nil {
			t.Fatal("a file that is cut short was read")
		}
	})
}

func (p peer) testSolution(t *testing.T) {
	for _, first := range []string{"g3 1 1 0", "g3 0 3 0 1e-6"} {
		text := first + sample[strings.IndexAny(sample, "\t\n"):]
		solution := &Solution{Message: "one\n\ntwo", X: []float64{1, 0.1, -3e-300, 4}, Duals: []float64{5, 6, 7, 8, 9.5},
			Suffixes: []Suffix{{Name: "sstatus", Values: []Entry{{1, 3}}}}}
		var file bytes.Buffer
		if err := errors.Join(WriteSolution(&file, mustRead(t, text), solution), os.WriteFile(p.stub+".sol", file.Bytes(), 0o600)); err != nil {
			t.Fatal(err)
		}
		output, err := p.run(t, text, "solution")
		lines := strings.Split(output, "\n")
		if err != nil || len(lines) != 5 || lines[0]+lines[1] != "onetwo" ||
			!reflect.DeepEqual([][]float64{numbersIn(t, lines[2]), numbersIn(t, lines[3])}, [][]float64{solution.X, solution.Duals}) {
			t.Errorf("%v\n%s\nfrom\n%s", err, output, file.String())
		}
	}
}
