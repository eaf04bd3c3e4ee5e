package oracle

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"github.com/mdl-lang/mdl/factor"
)

var effort = flag.Int("effort", 1, "multiplies the number of random expressions")

// Rounds returns how many specimens to draw: the usual number, times the flag -effort of the test.
func Rounds(usual int) int { return usual * *effort }

// Variables is the number of variables of a specimen.
const Variables = 3

// A Specimen is a random graph, of which every node is a root, and a box.
type Specimen struct {
	Graph  *factor.Graph
	Roots  []factor.Node
	Lo, Hi [Variables]float64

	seed   uint64
	random *rand.Rand
}

var edges = []float64{0, 1, -1, 2, 0.5, -0.5, 3, 10, math.Pi / 2, -math.Pi, 1 - 0x1p-53, 1 + 0x1p-52, 1e16, -1e16, 709.8, -745,
	1e-160, 1e155, math.SmallestNonzeroFloat64, 0x1p-1022, math.MaxFloat64, -math.MaxFloat64}

// Number draws a finite number: a moderate one, one at an edge of a domain or of the format, or one of any size.
func Number(r *rand.Rand) float64 {
	switch r.IntN(4) {
	case 0:
		return edges[r.IntN(len(edges))]
	case 1:
		return math.Ldexp(2*r.Float64()-1, r.IntN(2098)-1074)
	}
	return math.Ldexp(2*r.Float64()-1, r.IntN(8)-3)
}

// Draw returns the specimen for a seed. Half of them have moderate numbers and mostly smooth operations, which is where
// the higher arithmetics do their work. The others have huge, tiny, degenerate and unbounded boxes.
func Draw(seed uint64) *Specimen {
	r := rand.New(rand.NewPCG(seed, 1788))
	s := &Specimen{Graph: factor.NewGraph(), seed: seed, random: r}
	wild := seed%2 == 1
	draw := func() float64 {
		if wild {
			return Number(r)
		}
		return 3*r.Float64() - 1
	}
	g := s.Graph
	pool := []factor.Node{g.Const(draw()), g.Const(float64(r.IntN(5) - 1))}
	scale := math.Ldexp(1, -r.IntN(2)*r.IntN(50))
	for j := range Variables {
		a, b := draw(), draw()
		switch r.IntN(8) {
		case 0:
			b = a
		case 1:
			if wild {
				b = math.Copysign(math.Inf(1), b)
			}
		case 2, 3, 4, 5:
			b = min(a+scale*r.Float64()*math.Abs(a), math.MaxFloat64)
		}
		s.Lo[j], s.Hi[j] = min(a, b), max(a, b)
		pool = append(pool, g.Var(j))
	}
	for range 1 + r.IntN(9) {
		pool = append(pool, s.operation(pool))
	}
	s.Roots = pool[2:]
	return s
}

func (s *Specimen) operation(pool []factor.Node) factor.Node {
	r, g := s.random, s.Graph
	pick := func() factor.Node { return pool[max(r.IntN(len(pool)), r.IntN(len(pool)))] }
	op := factor.Sum + factor.Op(r.IntN(int(factor.Call-factor.Sum)))
	if r.IntN(2) == 0 {
		op = []factor.Op{factor.Sum, factor.Sum, factor.Neg, factor.Mul, factor.Mul, factor.Div, factor.Pow}[r.IntN(7)]
	}
	count := op.Arity()
	if count < 0 {
		count = 2 + r.IntN(2)
	}
	args := make([]factor.Node, count)
	for k := range args {
		args[k] = pick()
	}
	switch {
	case op == factor.If:
		args[0] = g.Apply(factor.Less, args[0], pick())
	case op == factor.Sum && r.IntN(2) == 0:
		args[0] = g.Apply(factor.Neg, args[0])
	case op == factor.Pow && r.IntN(4) != 0:
		args[1] = g.Const([]float64{2, 2, 3, 4, -1, -2, -3, 0, 0.5, 1.5, -0.3, 7, 60}[r.IntN(13)])
		if r.IntN(8) == 0 { // the same exponent, known only roughly
			args[1] = g.Apply(factor.Mul, g.Apply(factor.Div, args[1], g.Const(7)), g.Const(7))
		}
	}
	return g.Apply(op, args...)
}

// Point draws a point of the box, often on its boundary or at an edge of a domain.
func (s *Specimen) Point() []float64 {
	x := make([]float64, Variables)
	for j := range x {
		lo, hi := max(s.Lo[j], -math.MaxFloat64), min(s.Hi[j], math.MaxFloat64)
		t := s.random.Float64()
		x[j] = []float64{lo, hi, lo, hi, 0, Number(s.random), lo*t + hi*(1-t), lo*t + hi*(1-t), lo/2 + hi/2}[s.random.IntN(9)]
		x[j] = max(lo, min(x[j], hi))
	}
	return x
}

// Describe names a root for the report of a failure.
func (s *Specimen) Describe(root int) string {
	formula := factor.NewSweep[string](s.Graph, s.Roots[root]).Eval(nil, printer{})[0]
	return fmt.Sprintf("seed %d: %s from %v to %v", s.seed, formula, s.Lo, s.Hi)
}

type printer struct{}

func (printer) Const(value float64) string { return fmt.Sprint(value) }

func (printer) Var(j int) string { return fmt.Sprint("x", j) }

func (printer) Param(k int) string { return fmt.Sprint("p", k) }

func (printer) Apply(_ factor.Node, op factor.Op, args []string) string {
	return fmt.Sprintf("(%v %.300s)", op, strings.Join(args, " "))
}
