package nl

import (
	"bytes"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/mdl-lang/mdl/factor"
)

const answer = "\b\b\bsolver: fine\nsecond line\n\nOptions\n3\n1\n1\n0\n1\n1\n2\n2\n0.5\n10\n20\nobjno 0 403\n" +
	"suffix 8 1 5 20 3\nside\n\n0\tin\tinside\n1\tout\toutside\n0 1\n"

func readAnswer(text string) (*Solution, error) {
	p := &factor.Problem{Vars: make([]factor.Variable, 2), Constraints: make([]factor.Constraint, 1)}
	return ReadSolution(strings.NewReader(text), p, Order{Vars: []int32{1, 0}, Constraints: []int32{0}})
}

func TestASolutionComesBackInTheOrderOfTheProblem(t *testing.T) {
	want := &Solution{Message: "solver: fine\nsecond line", X: []float64{20, 10}, Duals: []float64{0.5}, Code: 403,
		Suffixes: []Suffix{{Name: "side", Values: []Entry{{1, 1}}, Words: map[int]string{0: "in", 1: "out"}}}}
	for _, text := range []string{answer, strings.ReplaceAll(answer, "\n", "\r\n")} {
		if got, err := readAnswer(text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v", got, err)
		}
	}
}

func TestASolutionSurvivesWriting(t *testing.T) {
	m := mustRead(t, sample)
	want := &Solution{Message: "done", X: []float64{1, 0.1, -3, 1e300}, Code: 200,
		Suffixes: []Suffix{{Name: "iis", Kind: OnConstraints, Values: []Entry{{4, 1}}, Words: map[int]string{0: "non", 1: "mem"}}}}
	var file bytes.Buffer
	if err := WriteSolution(&file, m, want); err != nil {
		t.Fatal(err)
	}
	got, err := ReadSolution(&file, m.Problem, Order{[]int32{0, 1, 2, 3}, []int32{0, 1, 2, 3, 4}})
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestDamagedSolutions(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{answer, "", "line 1: the file ends too early"},
		{"Options", "17", "line 4: expected the word Options"},
		{"1\n2\n2\n", "1\n3\n3\n", "line 11: the solution is for 3 variables, but the problem has 2"},
		{"2\n2\n", "2\n1\n", "values for only 1 of the 2 variables"},
		{"10\n", "NaN\n", `line 14: "NaN" is not a number`},
		{"20\nobjno", "objno", `"objno" is not a number`},
		{"objno", "30\nobjno", `line 16: expected objno or suffix after the values, but found "30"`},
		{"\n0 1\n", "\n2 1\n", "the index is 2, which is out of range"},
		{"\n0 1\n", "\n0 1", "the file ends too early"},
	} {
		_, err := readAnswer(strings.Replace(answer, c.old, c.new, 1))
		if _, ok := errors.AsType[*Error](err); !ok || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q for %q: got %v, want %s", c.new, c.old, err, c.want)
		}
	}
}

func FuzzReadSolution(f *testing.F) {
	f.Add(answer)
	f.Fuzz(func(t *testing.T, text string) {
		if s, err := readAnswer(text); err == nil && len(s.X) != 0 && len(s.X) != 2 {
			t.Fatalf("%d values", len(s.X))
		}
	})
}
