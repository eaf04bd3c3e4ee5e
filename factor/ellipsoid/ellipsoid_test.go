package ellipsoid

import (
	"math"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/internal/oracle"
	"github.com/mdl-lang/mdl/factor/interval"
)

// holds reports whether x lies in e, with a slack on the diagonal. That is so just if Shape - dd' is semidefinite,
// where d = x - Center, which elimination decides. Coordinates that are nil or unbounded are left out.
func holds(e Ellipsoid, x []*big.Float, slack float64) bool {
	number := func() *big.Float { return new(big.Float).SetPrec(1000) }
	n := len(x)
	var kept []int
	var d []*big.Float
	for i := range x {
		if x[i] != nil && !math.IsInf(e.Shape[i*n+i], 1) {
			kept, d = append(kept, i), append(d, number().Sub(x[i], big.NewFloat(e.Center[i])))
		}
	}
	a := make([][]*big.Float, len(kept))
	for i, k := range kept {
		for j, l := range kept {
			a[i] = append(a[i], number().Sub(big.NewFloat(e.Shape[k*n+l]), number().Mul(d[i], d[j])))
		}
		a[i][i].Add(a[i][i], number().Mul(big.NewFloat(slack), big.NewFloat(e.Shape[k*n+k])))
	}
	for k := range a {
		if a[k][k].Sign() < 0 {
			return false
		}
		for i := k + 1; i < len(a); i++ {
			if a[i][k].Sign() == 0 {
				continue
			} else if a[k][k].Sign() == 0 {
				return false
			}
			ratio := number().Quo(a[i][k], a[k][k])
			for j := k + 1; j < len(a); j++ {
				a[i][j].Sub(a[i][j], number().Mul(ratio, a[k][j]))
			}
		}
	}
	return true
}

// inscribed returns a random ellipsoid for the first two variables, sometimes flat, and a source of points in it,
// most of them at its very edge.
func inscribed(s *oracle.Specimen, r *rand.Rand) (Ellipsoid, func(x []float64)) {
	x := s.Point()
	a, b := min(s.Hi[0]-s.Lo[0], 1e150)/2, min(s.Hi[1]-s.Lo[1], 1e150)/2
	lean := []float64{0, 1, -1, 2*r.Float64() - 1, 2*r.Float64() - 1}[r.IntN(5)]
	cross := lean * math.Sqrt(a*a) * math.Sqrt(b*b) * (1 - 0x1p-50)
	if math.Abs(cross) < 1e-300 {
		cross = 0
	}
	e := Ellipsoid{x[:2], []float64{a * a, cross, cross, b * b}}
	root := e.Root()
	return e, func(x []float64) {
		sin, cos := math.Sincos(7 * r.Float64())
		for _, size := range []float64{1, 1 - 1e-15, 1 - 1e-13, 1 - 1e-9, 0.9, 0.3, 0}[r.IntN(2)*r.IntN(7):] {
			x[0], x[1] = e.Center[0]+size*root[0]*cos, e.Center[1]+size*(root[2]*cos+root[3]*sin)
			if holds(e, []*big.Float{big.NewFloat(x[0]), big.NewFloat(x[1])}, 0) {
				return
			}
		}
	}
}

func TestRandomExpressionsAreEnclosed(t *testing.T) {
	r, compared := rand.New(rand.NewPCG(1, 1)), 0
	for seed := range uint64(oracle.Rounds(2500)) {
		s := oracle.Draw(seed)
		box := make([]interval.Interval, oracle.Variables)
		for j := range box {
			box[j] = interval.New(s.Lo[j], s.Hi[j])
		}
		e, move := NewEvaluator(s.Graph, s.Roots...), func([]float64) {}
		var set, joint Ellipsoid
		if e.Eager = r.IntN(4) == 0; r.IntN(2) == 0 {
			set, move = inscribed(s, r)
			if err := e.Over([]int32{0, 1}, set); err != nil {
				t.Fatalf("%v: %v", set, err)
			}
		}
		got := make([]interval.Enclosure, len(s.Roots))
		e.Eval(got, box, nil)
		e.Joint(&joint)
		for range 4 {
			x, image := s.Point(), make([]*big.Float, len(got))
			move(x)
			for i, v := range oracle.Eval(s.Graph, s.Roots, x) {
				if v.Outside(got[i].Lo, got[i].Hi) || v.Undefined && got[i].Grade != interval.Partial {
					t.Fatalf("%s over %v: got %v, but at %v it is %v", s.Describe(i), set, got[i], x, v)
				}
				if width := math.Sqrt(joint.Shape[i*len(got)+i]); v.Known() && v.Doubt() <= 1e-30*width && width > 1e-150 {
					image[i] = v.Lo
					compared++
				}
			}
			if !holds(joint, image, 1e-26) {
				t.Fatalf("%s over %v: %v misses the image of %v", s.Describe(len(got)-1), set, joint, x)
			}
		}
	}
	if compared < 30000 {
		t.Errorf("only %d values were compared", compared)
	}
}

func TestCheck(t *testing.T) {
	for _, c := range []struct {
		shape []float64
		want  string
	}{
		{[]float64{2, 1, 1, 2}, ""},
		{[]float64{1, 2, 2, 4}, ""},
		{[]float64{0.1, 0.3, 0.3, 0.9}, ""},
		{[]float64{0, 0, 0, 0}, ""},
		{[]float64{1e300, 0.5, 0.5, 1e-300}, ""},
		{[]float64{1e300, 2, 2, 1e-300}, "semidefinite"},
		{[]float64{1e-300, 1e300, 1e300, 1e-300}, "semidefinite"},
		{[]float64{1, 2, 2, 3.999999999}, "semidefinite"},
		{[]float64{0, 1e-200, 1e-200, 1}, "semidefinite"},
		{[]float64{-1, 0, 0, 1}, "semidefinite"},
		{[]float64{2, 1, 0, 2}, "not symmetric: entry (1, 2) is 1"},
		{[]float64{2, 1, 1}, "need 4"},
		{[]float64{math.Inf(1), 0, 0, 1}, "not finite"},
	} {
		err := Ellipsoid{[]float64{0, 0}, c.shape}.Check()
		if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%v: got %v, want %q", c.shape, err, c.want)
		}
	}
	e := NewEvaluator(factor.NewGraph())
	if e.Over([]int32{1, 1}, Ellipsoid{[]float64{0, 0}, []float64{1, 0, 0, 1}}) == nil || e.Over([]int32{1}, Ellipsoid{}) == nil {
		t.Error("a wrong list of variables was accepted")
	}
}

func jointOver(t *testing.T, g *factor.Graph, eager bool, size float64, roots ...factor.Node) (joint Ellipsoid) {
	e := NewEvaluator(g, roots...)
	e.Eager = eager
	if err := e.Over([]int32{0, 1}, Ellipsoid{[]float64{3, 4}, []float64{2 * size, size, size, 2 * size}}); err != nil {
		t.Fatal(err)
	}
	e.Eval(make([]interval.Enclosure, len(roots)), nil, nil)
	e.Joint(&joint)
	return joint
}

func TestAffineMapsAreExact(t *testing.T) {
	g := factor.NewGraph()
	x, y := g.Var(0), g.Var(1)
	got := jointOver(t, g, false, 1, g.Apply(factor.Sum, x, y, factor.One), g.Apply(factor.Div, y, g.Const(-3)))
	for i, want := range []float64{8, -4.0 / 3, 6, -1, -1, 2.0 / 9} {
		if math.Abs(append(got.Center, got.Shape...)[i]-want) > 1e-13 {
			t.Fatalf("got %v", got)
		}
	}
}

// The functions are those of the paper. Their linear parts at the centre give the trace called linear.
func TestQuadraticConvergence(t *testing.T) {
	g := factor.NewGraph()
	x, y := g.Var(0), g.Var(1)
	f1 := g.Apply(factor.Sum, g.Apply(factor.Sqrt, g.Apply(factor.Sum, x, y)), g.Apply(factor.Mul, x, y))
	f2 := g.Apply(factor.Sum, g.Apply(factor.Pow, g.Apply(factor.Sum, x, g.Apply(factor.Neg, y)), g.Const(2)), g.Apply(factor.Mul, g.Const(3), y))
	trace := func(eager bool, size float64) float64 {
		e := jointOver(t, g, eager, size, f1, f2)
		return e.Shape[0] + e.Shape[3]
	}
	linear := 112 + 21/math.Sqrt(7) + 3.0/14
	for _, eager := range []bool{false, true} {
		excess := func(size float64) float64 { return math.Sqrt(trace(eager, size)) - math.Sqrt(linear*size) }
		if ratio := excess(1e-4) / excess(1e-6); !(95 < ratio && ratio < 105) {
			t.Errorf("eager %v: the excess falls %v times on a set ten times smaller", eager, ratio)
		}
	}
	if postponed, eager := trace(false, 1), trace(true, 1); !(linear < postponed && postponed < eager) {
		t.Errorf("the traces are %v with postponed sums and %v with eager ones", postponed, eager)
	}
}

// Both maps keep small sets small, and blow up an error that is treated as independent at each use.
func TestLongIterationsDoNotWrap(t *testing.T) {
	g := factor.NewGraph()
	times := func(c float64, x factor.Node) factor.Node { return g.Apply(factor.Mul, g.Const(c), x) }
	x, y, z := g.Var(0), g.Var(1), g.Var(0)
	for range 500 {
		x, y = g.Apply(factor.Sum, times(0.6, x), times(-0.8, y)), g.Apply(factor.Sum, times(0.8, x), times(0.6, y))
		z = times(2.5, g.Apply(factor.Mul, z, g.Apply(factor.Sum, factor.One, times(-1, z))))
	}
	got := make([]interval.Enclosure, 2)
	NewEvaluator(g, x, z).Eval(got, []interval.Interval{{Lo: 0.3, Hi: 0.31}, {Lo: 0, Hi: 0.01}}, nil)
	if !(got[0].Width() < 0.0142 && got[1].Contains(0.6) && got[1].Width() < 1e-13) {
		t.Errorf("got %v", got)
	}
}

// product encloses its result and its gradient.
type product struct{ factor.External }

func (product) Results() int { return 1 }

func (product) Enclose(order int, dst []interval.Enclosure, x []interval.Interval) error {
	if dst[0] = interval.Leaf(x[0].Mul(x[1])); order == 1 {
		dst[0], dst[1] = interval.Leaf(x[1]), interval.Leaf(x[0])
	}
	return nil
}

// With u = x - 3 and v = y - 4, the function is u*v - 12, and u*v lies between -0.005 and 0.015.
func TestCallsAreLinearised(t *testing.T) {
	g := factor.NewGraph()
	x, y := g.Var(0), g.Var(1)
	root := g.Apply(factor.Sum, g.Call(product{}, 0, x, y), g.Apply(factor.Mul, g.Const(-4), x), g.Apply(factor.Mul, g.Const(-3), y))
	got := make([]interval.Interval, 1)
	if jointOver(t, g, false, 0.01, root).Box(got); !interval.New(-12.005, -11.985).In(got[0]) || got[0].Width() > 0.081 {
		t.Errorf("got %v", got[0])
	}
}

func encloser(m oracle.Model) func() {
	var box []interval.Interval
	for _, x := range m.Box(0.01) {
		box = append(box, interval.New(x[0], x[1]))
	}
	e, got, joint := NewEvaluator(m.Graph, m.Root), make([]interval.Enclosure, 1), new(Ellipsoid)
	return func() {
		e.Eval(got, box, nil)
		e.Joint(joint)
	}
}

func TestNoAllocations(t *testing.T) {
	for _, m := range oracle.Models() {
		if n := testing.AllocsPerRun(3, encloser(m)); n != 0 {
			t.Errorf("%s: %v allocations", m.Name, n)
		}
	}
}

func BenchmarkJoint(b *testing.B) {
	for _, m := range oracle.Models() {
		b.Run(m.Name, func(b *testing.B) {
			enclose := encloser(m)
			b.ReportAllocs()
			for b.Loop() {
				enclose()
			}
		})
	}
}
