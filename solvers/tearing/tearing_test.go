package tearing

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/mdl-lang/mdl/factor"
)

// linear returns a problem whose equations use the listed variables.
func linear(vars int, rows [][]int) *factor.Problem {
	p := &factor.Problem{Vars: slices.Repeat([]factor.Variable{{Upper: 1}}, vars)}
	for _, row := range rows {
		var c factor.Constraint
		for _, j := range slices.Compact(slices.Sorted(slices.Values(row))) {
			c.Terms = append(c.Terms, factor.Term{Var: int32(j), Coef: 1})
		}
		p.Constraints = append(p.Constraints, c)
	}
	return p
}

// chain returns the pattern of units of some width, each of whose equations uses all of its own and adjacent units.
func chain(units, width int) [][]int {
	var rows [][]int
	for u := range units {
		var row []int
		for j := max(0, u-1) * width; j < min(units, u+2)*width; j++ {
			row = append(row, j)
		}
		rows = append(rows, slices.Repeat([][]int{row}, width)...)
	}
	return rows
}

// rank returns the structural rank by exhaustion, without a row and a column if they are not none.
func rank(rows [][]int, skipRow, skipCol int) int {
	sets, best := map[uint]bool{0: true}, 0
	for i, row := range rows {
		var grown []uint
		for set := range sets {
			for _, j := range row {
				if i != skipRow && j != skipCol {
					grown = append(grown, set|1<<j)
				}
			}
		}
		for _, set := range grown {
			sets[set], best = true, max(best, bits.OnesCount(set))
		}
	}
	return best
}

// checkForm fails unless r is a bordered block lower triangular form with regular blocks.
func checkForm(t rapid.TB, rows [][]int, r Result) {
	known, used := map[int]bool{}, map[int]bool{}
	number, border, largest := 0, 0, 0
	add := func(b Block, number int) {
		if len(b.Vars) != len(b.Equations) {
			t.Fatalf("%v is not square", b)
		}
		for k, j := range b.Vars {
			i := b.Equations[k]
			if known[j] || used[i] || r.VarBlock[j] != number || r.ConstraintBlock[i] != number {
				t.Fatalf("variable %d or equation %d is repeated or misnumbered", j, i)
			}
			known[j], used[i] = true, true
		}
	}
	closed := func(b Block) {
		for _, i := range b.Equations {
			if slices.ContainsFunc(rows[i], func(j int) bool { return !known[j] }) {
				t.Fatalf("equation %d uses a later variable", i)
			}
		}
	}
	for _, part := range r.Parts {
		add(part.Border, 0)
		border += len(part.Border.Vars)
		for _, b := range part.Blocks {
			number, largest = number+1, max(largest, len(b.Vars))
			add(b, number)
			closed(b)
			own := make([][]int, len(b.Vars))
			for k, i := range b.Equations {
				for at, j := range b.Vars {
					if slices.Contains(rows[i], j) {
						own[k] = append(own[k], at)
					}
				}
			}
			if rank(own, none, none) != len(own) {
				t.Fatalf("block %v is singular", b)
			}
		}
		closed(part.Border)
	}
	if len(known) != len(rows) || r.Blocks != number || r.Border != border || r.MaxBlock != largest {
		t.Fatalf("the totals are wrong: %+v", r)
	}
}

func TestRegularSystems(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 60).Draw(t, "n")
		reach := rapid.IntRange(1, n).Draw(t, "reach")
		name := rapid.Permutation(sequence(n)).Draw(t, "names")
		rows := make([][]int, n)
		depends := make([]uint64, n) // on which diagonal entries, through any path
		for i := range rows {
			near := rapid.SliceOfN(rapid.IntRange(max(0, i-reach), min(n-1, i+reach)), 0, 4).Draw(t, "row")
			for _, k := range append(near, i) {
				rows[i], depends[i] = append(rows[i], name[k]), depends[i]|1<<k
			}
		}
		for k := range n {
			for i := range n {
				if depends[i]>>k&1 == 1 {
					depends[i] |= depends[k]
				}
			}
		}
		r, err := Solve(t.Context(), linear(n, rows), Options{})
		if err != nil {
			t.Fatal(err)
		}
		checkForm(t, rows, r)
		slices.Sort(depends)
		if want := len(slices.Compact(depends)); len(r.Parts) != want || r.MaxBlock > maxLoop {
			t.Fatalf("%d parts, want %d; largest block %d", len(r.Parts), want, r.MaxBlock)
		}

		// The result is itself an ordering that a user may give.
		own := &Ordering{Vars: r.VarBlock, Constraints: slices.Clone(r.ConstraintBlock)}
		for i, number := range own.Constraints {
			if number == 0 {
				own.Constraints[i] = n + 1
			}
		}
		again, err := Solve(t.Context(), linear(n, rows), Options{Ordering: own})
		if err != nil || !slices.Equal(again.VarBlock, r.VarBlock) {
			t.Fatalf("given back, the ordering becomes %v, error %v", again.VarBlock, err)
		}
		checkForm(t, rows, again)
	})
}

// An equation is overdetermined, and a variable underdetermined, exactly if the rank is the same without it.
func TestFaultsAgainstExhaustion(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 7).Draw(t, "n")
		rows := rapid.SliceOfN(rapid.SliceOfN(rapid.IntRange(0, n-1), 0, 3), 0, 7).Draw(t, "rows")
		full := rank(rows, none, none)
		over := slices.DeleteFunc(sequence(len(rows)), func(i int) bool { return rank(rows, i, none) < full })
		under := slices.DeleteFunc(sequence(n), func(j int) bool { return rank(rows, none, j) < full })
		_, err := Solve(t.Context(), linear(n, rows), Options{})
		fault := new(StructureError)
		if errors.As(err, &fault) != (full < max(n, len(rows))) ||
			!slices.Equal(fault.Over.Equations, over) || !slices.Equal(fault.Under.Vars, under) ||
			len(fault.Well.Vars) != len(fault.Well.Equations) {
			t.Fatalf("got %+v, want equations %v and variables %v", *fault, over, under)
		}
	})
}

func TestShuffledChainsGetTheirNaturalBorder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		width := rapid.IntRange(1, 4).Draw(t, "width")
		rows := rapid.Permutation(chain(rapid.IntRange(20, 40).Draw(t, "units"), width)).Draw(t, "rows")
		r, err := Solve(t.Context(), linear(len(rows), rows), Options{})
		if err != nil || r.Border > width {
			t.Fatalf("border %d, error %v", r.Border, err)
		}
		checkForm(t, rows, r)
	})
}

func TestLongChain(t *testing.T) {
	const n = 100_000
	r, err := Solve(t.Context(), linear(n, chain(n, 1)), Options{})
	if err != nil || r.Border != 1 || r.MaxBlock != 1 || r.Blocks != n-1 {
		t.Errorf("border %d, %d blocks of at most %d, error %v", r.Border, r.Blocks, r.MaxBlock, err)
	}
}

func TestPrefersLinearBlocks(t *testing.T) {
	// x0 + exp(x1) = 0 and x0 + exp(x1) + x1 = 0: only tearing x1 leaves a linear block.
	p := linear(2, [][]int{{0}, {0, 1}})
	p.Graph = factor.NewGraph()
	for i := range p.Constraints {
		p.Constraints[i].Expr = p.Graph.Apply(factor.Exp, p.Graph.Var(1))
	}
	if r, err := Solve(t.Context(), p, Options{}); err != nil || !slices.Equal(r.VarBlock, []int{1, 0}) {
		t.Errorf("blocks %v, error %v", r.VarBlock, err)
	}
}

func TestConstantsAndInequalitiesTakeNoPart(t *testing.T) {
	p := linear(2, [][]int{{0, 1}, {0, 1}})
	p.Vars[0].Lower, p.Constraints[1].Upper = 1, 5
	r, err := Solve(t.Context(), p, Options{})
	if got := fmt.Sprint(r.VarBlock, r.ConstraintBlock, err); got != "[-1 1] [1 -1] <nil>" {
		t.Error(got)
	}
}

func TestLeadingSquareGroup(t *testing.T) {
	rows := [][]int{{0}, {0, 1, 2}, {1, 2, 3}, {2, 3, 4}, {4}}
	r, err := Solve(t.Context(), linear(5, rows), Options{Ordering: &Ordering{[]int{0, 1, 2, 3, 0}, []int{0, 2, 3, 4, 0}}})
	if err != nil || len(r.Parts) != 2 || !slices.Equal(r.VarBlock, []int{1, 0, 2, 3, 1}) {
		t.Fatalf("%+v, error %v", r, err)
	}
	checkForm(t, rows, r)
}

func TestMessages(t *testing.T) {
	for _, c := range []struct {
		rows     [][]int
		ordering *Ordering
		want     string
	}{
		{[][]int{{0}, {1, 2}}, nil, "not square: it has 2 equations and 3 variables; " +
			"underdetermined: 2 variables (x2, x3) in 1 equation (c2)"},
		{[][]int{{0}, {0}, {1, 2}}, nil, "singular; overdetermined: 2 equations (c1, c2) in 1 variable (x1); under"},
		{chain(3, 1), &Ordering{[]int{1, 1, 2}, []int{1, 2, 3}}, "block 1 of the ordering is not square: " +
			"it has 1 equation (c1) and 2 variables (x1, x2)"},
		{chain(3, 1), &Ordering{[]int{1, 2, 3}, []int{1, 2, 3}}, "equation c1 of block 1 uses variable x2 of the later block 2"},
		{chain(3, 1), &Ordering{[]int{1, 1, 2}, []int{2, 3, 3}}, "block 2 of the ordering is structurally singular"},
		{chain(3, 1), &Ordering{}, "numbers 0 variables"},
	} {
		_, err := Solve(t.Context(), linear(3, c.rows), Options{Ordering: c.ordering})
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
