package interval

import (
	"errors"
	"math"
	"testing"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/internal/oracle"
)

func TestRandomExpressionsAreEnclosed(t *testing.T) {
	known := 0
	for seed := range uint64(oracle.Rounds(3000)) {
		s := oracle.Draw(seed)
		box := make([]Interval, oracle.Variables)
		for j := range box {
			box[j] = New(s.Lo[j], s.Hi[j])
		}
		natural, centred := make([]Enclosure, len(s.Roots)), make([]Enclosure, len(s.Roots))
		e := NewEvaluator(s.Graph, s.Roots...)
		e.MeanValue(centred, box, nil)
		e.Eval(natural, box, nil)
		for range 5 {
			x := s.Point()
			for i, v := range oracle.Eval(s.Graph, s.Roots, x) {
				for _, got := range []Enclosure{natural[i], centred[i]} {
					if v.Outside(got.Lo, got.Hi) || (v.Undefined || got.IsEmpty()) && got.Grade != Partial || got.Interval != New(got.Lo, got.Hi) {
						t.Fatalf("%s: got %v and %v, but at %v it is %v", s.Describe(i), natural[i], centred[i], x, v)
					}
				}
				if v.Known() {
					known++
				}
			}
		}
	}
	if known < 80000 {
		t.Errorf("only %d values were compared", known)
	}
}

// sumAndProduct encloses its results and their first derivatives.
type sumAndProduct struct {
	calls int
	err   error
}

func (*sumAndProduct) Name() string { return "sumAndProduct" }

func (*sumAndProduct) Results() int { return 2 }

func (*sumAndProduct) Eval(results, x []float64) error {
	results[0], results[1] = x[0]+x[1], x[0]*x[1]
	return nil
}

func (f *sumAndProduct) Enclose(order int, dst []Enclosure, x []Interval) error {
	f.calls++
	switch order {
	case 0:
		dst[0], dst[1] = Leaf(x[0].Add(x[1])), Leaf(x[0].Mul(x[1]))
	case 1:
		dst[0], dst[1], dst[2], dst[3] = Leaf(Point(1)), Leaf(Point(1)), Leaf(x[1]), Leaf(x[0])
	default:
		return errors.ErrUnsupported
	}
	return f.err
}

func TestCalls(t *testing.T) {
	g, f := factor.NewGraph(), new(sumAndProduct)
	x, y := g.Var(0), g.Var(1)
	product := g.Call(f, 1, x, y)
	e := NewEvaluator(g, g.Call(f, 0, x, y), product, g.Diff(product, 1), g.Diff(g.Diff(product, 1), 0), g.Call(struct{ factor.External }{f}, 0, x, y))
	got, box := make([]Enclosure, 5), []Interval{{1, 2}, {3, 4}}
	e.Eval(got, box, nil)
	for i, want := range []Enclosure{{Interval{4, 6}, Smooth}, {Interval{3, 8}, Smooth}, {Interval{1, 2}, Smooth}, {line, Partial}, {line, Partial}} {
		if got[i] != want {
			t.Errorf("root %d: got %v, want %v", i, got[i], want)
		}
	}
	if f.calls != 3 || e.Err() != nil {
		t.Errorf("%d calls for three orders, or an error", f.calls)
	}
	var slopes [2]Interval
	if e.Gradient(slopes[:], 1); slopes != [2]Interval{box[1], box[0]} {
		t.Errorf("got the gradient %v", slopes)
	}
	f.err = errors.New("broke down")
	if e.Eval(got, box, nil); got[0] != (Enclosure{line, Partial}) || !errors.Is(e.Err(), f.err) {
		t.Errorf("after an error: got %v", got[0])
	}
}

func TestLeaves(t *testing.T) {
	g := factor.NewGraph()
	x := g.Var(0)
	e := NewEvaluator(g, g.Apply(factor.Mul, x, g.Param(0)), g.Apply(factor.Min, x, g.Const(inf)), g.Apply(factor.Sum, x, g.Var(1)), g.Const(math.NaN()))
	var got [4]Enclosure
	e.Eval(got[:], []Interval{{1, 2}}, []float64{3})
	if want := [4]Enclosure{Leaf(Interval{3, 6}), Leaf(Interval{1, 2}), nowhere(), nowhere()}; got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func around(x []float64, radius float64) []Interval {
	box := make([]Interval, len(x))
	for j, v := range x {
		box[j] = Point(v).Mul(Interval{1 - radius, 1 + radius})
	}
	return box
}

func TestMeanValueConvergesQuadraticallyWithoutAllocating(t *testing.T) {
	for _, m := range oracle.Models() {
		e, got := NewEvaluator(m.Graph, m.Root), make([]Enclosure, 1)
		excess := func(radius float64) float64 {
			e.MeanValue(got, around(m.At, radius), nil)
			width := got[0].Width()
			for j, x := range m.At {
				slope, _ := m.Graph.Eval(m.Graph.Diff(m.Root, j), m.At, nil)
				width -= 2 * radius * math.Abs(slope*x)
			}
			return width
		}
		if ratio := excess(1e-3) / excess(1e-4); !(90 < ratio && ratio < 110) {
			t.Errorf("%s: the excess falls %v times on a box ten times smaller", m.Name, ratio)
		}
		box := around(m.At, 0.01)
		if n := testing.AllocsPerRun(3, func() { e.MeanValue(got, box, nil) }); n != 0 {
			t.Errorf("%s: %v allocations", m.Name, n)
		}
	}
}

func BenchmarkSweep(b *testing.B) {
	for _, m := range oracle.Models() {
		tape := factor.Compile(m.Graph, []factor.Row{{Expr: m.Root}}, factor.TapeOptions{}).NewEvaluator(nil)
		e, box := NewEvaluator(m.Graph, m.Root), around(m.At, 0.01)
		value, got := make([]float64, 1), make([]Enclosure, 1)
		run := func(name string, f func()) {
			b.Run(m.Name+"/"+name, func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					f()
				}
			})
		}
		run("float", func() { tape.Values(value, m.At) })
		run("interval", func() { e.Eval(got, box, nil) })
		run("meanvalue", func() { e.MeanValue(got, box, nil) })
	}
}
