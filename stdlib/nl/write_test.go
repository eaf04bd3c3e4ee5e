package nl

import (
	"errors"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/mdl-lang/mdl/factor"
	"pgregory.net/rapid"
)

func mustWrite(t failer, m *Model) (string, Order) {
	var out strings.Builder
	order, err := Write(&out, m)
	if err != nil {
		t.Fatal(err)
	}
	return out.String(), order
}

func drawProblem(t *rapid.T) *factor.Problem {
	return drawProblemOf(t, rapid.Map(rapid.IntRange(int(factor.Sum), int(factor.Or)), func(op int) factor.Op { return factor.Op(op) }))
}

func drawProblemOf(t *rapid.T, ops *rapid.Generator[factor.Op]) *factor.Problem {
	g := factor.NewGraph()
	p := &factor.Problem{Graph: g, Params: []float64{1.3}}
	bounds := rapid.SampledFrom([][2]float64{{0, 1}, {-2.5, 1e30}, {3, 3}, {math.Inf(-1), 0.1}, {0, math.Inf(1)}, {math.Inf(-1), math.Inf(1)}})
	pool := []factor.Node{factor.Zero, g.Const(2), g.Const(-0.3), g.Param(0)}
	for j := range 8 {
		b := bounds.Draw(t, "bounds")
		p.Vars = append(p.Vars, factor.Variable{Lower: b[0], Upper: b[1], Start: 0.5 + math.Sin(float64(j+1)), Integer: rapid.Bool().Draw(t, "integer")})
		pool = append(pool, g.Var(j))
	}
	pick := func() factor.Node { return pool[len(pool)-1-rapid.IntRange(0, len(pool)-1).Draw(t, "node")] }
	for range 20 {
		op := rapid.SampledFrom([]factor.Op{factor.Sum, factor.Mul, ops.Draw(t, "op")}).Draw(t, "op")
		args := []factor.Node{pick(), pick(), pick()}
		if op.Arity() > 0 {
			args = args[:op.Arity()]
		}
		pool = append(pool, g.Apply(op, args...))
	}
	row := func() (row factor.Row) {
		for _, j := range rapid.SliceOfDistinct(rapid.Int32Range(0, 7), rapid.ID).Draw(t, "terms") {
			row.Terms = append(row.Terms, factor.Term{Var: j, Coef: float64(j+1) / 3})
		}
		if rapid.Bool().Draw(t, "nonlinear") {
			row.Expr = pick()
		}
		return row
	}
	for range rapid.IntRange(0, 5).Draw(t, "constraints") {
		b := bounds.Draw(t, "bounds")
		p.Constraints = append(p.Constraints, factor.Constraint{Row: row(), Lower: b[0], Upper: b[1]})
	}
	for k := range rapid.IntRange(0, 2).Draw(t, "objectives") {
		p.Objectives = append(p.Objectives, factor.Objective{Row: row(), Constant: float64(k), Maximize: rapid.Bool().Draw(t, "sense")})
	}
	return p
}

func starts(p *factor.Problem) (x []float64) {
	for _, v := range p.Vars {
		x = append(x, v.Start)
	}
	return x
}

func TestRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := drawProblem(t)
		m := &Model{Problem: p, Suffixes: []Suffix{{"rank", OnVariables, false, []Entry{{5, 2e9}}, nil}}}
		for i := range p.Constraints {
			m.Duals = append(m.Duals, Entry{i, float64(i)})
		}
		size := p.Graph.Len()
		text, order := mustWrite(t, m)
		back := mustRead(t, text)
		q := back.Problem
		if p.Graph.Len() != size || len(q.Vars) != len(p.Vars) || len(q.Constraints) != len(p.Constraints) || len(back.Duals) != len(m.Duals) {
			t.Fatal("a size has changed")
		}
		for k, j := range order.Vars {
			if q.Vars[k] != p.Vars[j] {
				t.Fatalf("variable %d: got %v, want %v", j, q.Vars[k], p.Vars[j])
			}
		}
		for k, i := range order.Constraints {
			c, d := p.Constraints[i], q.Constraints[k]
			before, after := valueOf(p, c.Row, starts(p)), valueOf(q, d.Row, starts(q))
			if !near(before-c.Lower, after-d.Lower) || !near(before-c.Upper, after-d.Upper) {
				t.Fatalf("constraint %d: got %v in %v, want %v in %v\n%s", i, after, d, before, c, text)
			}
			if d.Expr != factor.Zero && strings.Contains(text, "C"+strconv.Itoa(k-1)+"\nn0\n") {
				t.Fatalf("a nonlinear constraint follows a linear one\n%s", text)
			}
		}
		for k, o := range p.Objectives {
			r := q.Objectives[k]
			if !near(valueOf(p, o.Row, starts(p))+o.Constant, valueOf(q, r.Row, starts(q))+r.Constant) || o.Maximize != r.Maximize {
				t.Fatalf("objective %d differs\n%s", k, text)
			}
		}
		if e := back.Suffixes[0].Values[0]; order.Vars[e.Index] != 5 || e.Value != 2e9 {
			t.Fatalf("the suffix became %v", e)
		}
		for _, e := range back.Duals {
			if float64(order.Constraints[e.Index]) != e.Value {
				t.Fatalf("a dual became %v", e)
			}
		}
	})
}

func objectiveOnly(g *factor.Graph, n factor.Node) *Model {
	return &Model{Problem: &factor.Problem{Graph: g, Vars: make([]factor.Variable, 1), Objectives: []factor.Objective{{Row: factor.Row{Expr: n}}}}}
}

func TestSharedNodesAreWrittenOnce(t *testing.T) {
	const levels = 100
	g := factor.NewGraph()
	n := g.Var(0)
	for range levels {
		n = g.Apply(factor.Mul, g.Apply(factor.Sin, n), g.Apply(factor.Cos, n))
	}
	for limit, root := range map[int]factor.Node{10 * levels: n, conditionalLines * levels: g.Apply(factor.If, g.Var(0), n, factor.One)} {
		if text, _ := mustWrite(t, objectiveOnly(g, root)); strings.Count(text, "\n") > limit {
			t.Errorf("%d lines, want at most %d", strings.Count(text, "\n"), limit)
		}
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, io.ErrShortWrite }

func TestWriteFaults(t *testing.T) {
	for want, damage := range map[string]func(m *Model){
		"the coefficient of x3 in constraint c3 is not finite":       func(m *Model) { m.Problem.Constraints[2].Terms[0].Coef = math.NaN() },
		"a bound of constraint c1 is not a number":                   func(m *Model) { m.Problem.Constraints[0].Lower = math.NaN() },
		"parameter 0 has no value":                                   func(m *Model) { m.Problem.Objectives[0].Expr = m.Problem.Graph.Param(0) },
		"suffix priority cannot have the value 0.5":                  func(m *Model) { m.Suffixes[0].Values[0].Value = 0.5 },
		"suffix dual has a value for index 5, which is out of range": func(m *Model) { m.Duals[0].Index = 5 },
	} {
		m := mustRead(t, sample)
		damage(m)
		if _, err := Write(io.Discard, m); err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if _, err := Write(fullDisk{}, mustRead(t, sample)); !errors.Is(err, io.ErrShortWrite) {
		t.Errorf("got %v", err)
	}
}

func TestVariablesAreGroupedAsTheFormatDemands(t *testing.T) {
	g := factor.NewGraph()
	sines := func(vars ...int) (row factor.Row) {
		for _, j := range vars {
			row.Expr = g.Apply(factor.Sum, row.Expr, g.Apply(factor.Sin, g.Var(j)))
		}
		return row
	}
	integer, continuous := factor.Variable{Upper: 5, Integer: true}, factor.Variable{Upper: 1}
	text, order := mustWrite(t, &Model{Problem: &factor.Problem{
		Graph:       g,
		Vars:        []factor.Variable{integer, {Upper: 1, Integer: true}, continuous, integer, continuous, integer, continuous, integer, continuous},
		Constraints: []factor.Constraint{{Row: factor.Row{Expr: g.Apply(factor.Neg, g.Var(2))}}, {Row: sines(5, 6, 7, 8)}},
		Objectives:  []factor.Objective{{Row: sines(3, 4, 7, 8)}},
	}})
	if !slices.Equal(order.Vars, []int32{8, 7, 6, 5, 4, 3, 2, 1, 0}) || !slices.Equal(order.Constraints, []int32{1, 0}) {
		t.Errorf("the order is %v", order)
	}
	if !strings.Contains(text, "\n 4 6 2\t") || !strings.Contains(text, "\n 1 1 1 1 1\t") {
		t.Errorf("the header miscounts the groups:\n%s", text)
	}
}

func BenchmarkWriteMillionNonzeros(b *testing.B) {
	const side = 700 // a transportation model
	p := &factor.Problem{Vars: make([]factor.Variable, side*side), Constraints: make([]factor.Constraint, 2*side), Objectives: make([]factor.Objective, 1)}
	for j := range int32(side * side) {
		p.Vars[j].Upper = math.Inf(1)
		for _, i := range []int32{j / side, side + j%side} {
			p.Constraints[i].Terms = append(p.Constraints[i].Terms, factor.Term{Var: j, Coef: 1})
		}
		p.Objectives[0].Terms = append(p.Objectives[0].Terms, factor.Term{Var: j, Coef: math.Sqrt(float64(j + 1))})
	}
	b.ReportAllocs()
	for b.Loop() {
		if _, err := Write(io.Discard, &Model{Problem: p}); err != nil {
			b.Fatal(err)
		}
	}
}
