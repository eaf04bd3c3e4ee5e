package roots_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/mdl-lang/mdl/eval"
	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/interval"
	_ "github.com/mdl-lang/mdl/internal/seeded"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/roots"
)

type failer interface{ Fatal(...any) }

func written(t failer, text string) *factor.Problem {
	s := eval.NewSession(eval.Options{})
	if err := s.Run(context.Background(), text); err != nil {
		t.Fatal(err)
	}
	p, err := s.Problem(context.Background(), eval.AsWritten)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func enclose(t failer, text string, options roots.CoverOptions) roots.Cover {
	cover, err := roots.Enclose(context.Background(), written(t, text), options)
	if err != nil {
		t.Fatal(err)
	}
	return cover
}

// holders returns the boxes that hold x.
func holders(cover roots.Cover, x ...float64) (proved, undecided int) {
	for _, b := range cover.Boxes {
		if holds := slices.EqualFunc(b.Sides, x, interval.Interval.Contains); holds && b.Proved {
			proved++
		} else if holds {
			undecided++
		}
	}
	return proved, undecided
}

// The equations are products of factors u - root, in coordinates u that a unimodular map mixes. The roots are
// multiples of 1/8, so each solution is known exactly.
func TestPlantedRootsAreAllFoundOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, b := rapid.IntRange(-2, 2).Draw(t, "a"), rapid.IntRange(-1, 1).Draw(t, "b")
		text := fmt.Sprintf("var x in [-4, 4]; var y in [-3, 5]; var u = x + %d*y; var v = y + %d*u;", a, b)
		var planted [2][]float64
		for k, name := range []string{"u", "v"} {
			var factors []string
			for _, eighths := range rapid.SliceOfNDistinct(rapid.IntRange(-24, 24), 1, 3, rapid.ID).Draw(t, name) {
				planted[k], factors = append(planted[k], float64(eighths)/8), append(factors, fmt.Sprintf("(%s - %d/8)", name, eighths))
			}
			form := rapid.SampledFrom([]string{"%s = 0", "exp(%s/99) = 1", "%s*(2 + sin(x*y)) = 0", "%s/(x - 0.3) = 0"}).Draw(t, "form")
			text += fmt.Sprintf("c%s: "+form+";", name, strings.Join(factors, "*"))
		}
		cover, want := enclose(t, text, roots.CoverOptions{Threads: 1}), 0
		for _, u := range planted[0] {
			for _, v := range planted[1] {
				if y := v - float64(b)*u; y >= -3 && y <= 5 && math.Abs(u-float64(a)*y) <= 4 {
					want++
					if proved, _ := holders(cover, u-float64(a)*y, y); proved != 1 {
						t.Fatalf("%s\n%d proved boxes hold u = %v, v = %v: %+v", text, proved, u, v, cover)
					}
				}
			}
		}
		if !cover.Complete || len(cover.Boxes) != want {
			t.Fatalf("%s\nwant %d boxes: %+v", text, want, cover)
		}
	})
}

func TestWhatIsAndIsNotProved(t *testing.T) {
	for _, c := range []struct {
		model             string
		proved, undecided int
	}{
		{"var x in [-9, 9]; c: x^2 + 1e-20 = 0;", 0, 0},
		{"var x in [-2, 2]; c: tan(x) = 100*x;", 3, 0},
		{"var x in [-2, 2]; c: 1/x = 0;", 0, 0},
		{"var x in [-2, 2]; c: floor(x) + x = 0.5;", 1, 0},
		{"var x in [-2, 2]; c: floor(x) + x = 1.5;", 0, 0},
		{"var x; c: x^3 - x = 0;", 3, 0},
		{"var x; var y; a: x^4 - 3*x^2 + x*y + y^2 = 0; b: y = x^3/2 - 0.25*x - 0.25;", 4, 0},
		{"var x; c: exp(x) - x^2 = 2;", 1, 1}, // far out, both terms overflow
		{"var x; var y; a: x^2 + y^2 = 4; b: y = exp(x);", 2, 0},
		{"var x in [0, 9]; c: x*(x - 1)*(x + 1) = 0;", 2, 0},
		{"var x in [-9, 9]; c: x*(x - 1)*(x + 1) = 0; right: x + x^3 >= 0;", 2, 0},
		{"var x in [-9, 9]; c: x^2 = 2; active: x^4 <= 4;", 0, 2},
		{"var x in [-9, 9]; c: x^3 - 3*x^2 + 3*x = 1;", 0, 1},
		{"var x in [1, 2]; c: (x - 1.5)*(x - 1.5000001) = 0;", 2, 0},
		{"var x in [-2, 2]; var y in [-2, 2]; a: x^2 + y^2 = 1; b: 2*x^2 + 2*y^2 = 2;", 0, 1},
		{"var x {1..8} in [-3, 3]; c {i in 1..8}: x[i]^2 = 2 + (if i > 1 then x[i-1]/2);", 256, 0},
		{"var x {1..40} in [-3, 3]; var y in [0, 1]; c {i in 1..40}: x[i]^2 = 2; d: sin(y) + y*x[1]^2 = 9;", 0, 0},
		{"var x in [-2, 2]; var y in [-2, 2]; a: (x - 1)^2 = 0; b: y^2 = x;", 0, 2},
		{"var x in [-2, 2]; var k in [3, 3]; a: x^2 = k;", 2, 0},
	} {
		cover, proved := enclose(t, c.model, roots.CoverOptions{}), 0
		for _, b := range cover.Boxes {
			if b.Proved {
				proved++
			}
		}
		if proved != c.proved || len(cover.Boxes)-proved != c.undecided || cover.Complete != (c.undecided == 0) || cover.Status == solvers.Limit {
			t.Errorf("%s\n%v, complete %v, with %d proved of %d: %v", c.model, cover.Status, cover.Complete, proved, len(cover.Boxes), cover.Boxes[:min(9, len(cover.Boxes))])
		}
	}
}

const lattice = "var x in [-9, 9]; var y in [-9, 9]; a: sin(x + y) = 0; b: sin(x - y) = 0; var z in [-2, 2]; c: z^2 = 1 + x/99;"

func TestThreadsChangeNothingAndLimitsLoseNothing(t *testing.T) {
	whole := enclose(t, lattice, roots.CoverOptions{Threads: 1})
	if many := enclose(t, lattice, roots.CoverOptions{Threads: 4}); len(whole.Boxes) != 2*61 || !reflect.DeepEqual(whole, many) {
		t.Fatalf("%d and %d boxes", len(whole.Boxes), len(many.Boxes))
	}
	for visits := 1; visits < whole.Visited-9; visits *= 2 {
		part := enclose(t, lattice, roots.CoverOptions{MaxVisits: visits})
		for _, b := range whole.Boxes {
			if proved, undecided := holders(part, b.X...); part.Complete || part.Status != solvers.Limit || proved+undecided == 0 {
				t.Fatalf("after %d visits, %v is lost: %+v", visits, b.X, part)
			}
		}
	}
	if first := enclose(t, lattice, roots.CoverOptions{MaxPoints: 3}); len(first.Boxes) != 3 || first.Complete || first.Status != solvers.Solved {
		t.Errorf("%+v", first)
	}
}

// A countdown is a context that ends when it has been asked so many times, which is a clock that never varies.
type countdown struct {
	context.Context
	left *int
}

func (c countdown) Err() error {
	if *c.left--; *c.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestStoppingWithinAVisitLosesNothing(t *testing.T) {
	for _, over := range [][]int{nil, {2}} {
		p := written(t, "var x in [-9, 9]; var y in [-9, 9]; var p in [0, 0]; a: sin(x + y) = p; b: sin(x - y) = 0;")
		if over != nil {
			p.Vars[2].Upper = 0.1
		}
		for asks := 1; asks < 400; asks += 1 + asks/4 {
			part, err := roots.Enclose(countdown{context.Background(), new(asks)}, p, roots.CoverOptions{Over: over, Threads: 1})
			if err != nil || part.Complete {
				t.Fatalf("stopped at %d: %v, %+v", asks, err, part)
			}
			for k := -2.0; k <= 2; k++ {
				near := func(b roots.Box) bool {
					slack := interval.New(-1e-12, 1e-12)
					return b.Sides[0].Add(slack).Contains(k*math.Pi) && b.Sides[1].Add(slack).Contains(math.Pi) && b.Sides[2].Contains(0)
				}
				if !slices.ContainsFunc(part.Boxes, near) {
					t.Fatalf("stopped at %d: (%v*pi, pi) is lost: %+v", asks, k, part)
				}
			}
		}
	}
}

// Shaving a long ring takes a contraction for each slice of each variable, and must look at the context in between.
func TestOneLongVisitHeedsTheContext(t *testing.T) {
	p, left := written(t, "var x {1..500} in [-3, 3]; c {i in 1..500}: x[i]^3 - 3*x[i] + x[1 + i mod 500]/9 = 0.1;"), 40
	if part, _ := roots.Enclose(countdown{context.Background(), &left}, p, roots.CoverOptions{Threads: 1}); part.Status != solvers.Limit || part.Visited != 1 {
		t.Errorf("%v after %d boxes", part.Status, part.Visited)
	}
}

// The branches are x = a + b*p + c*p^2, and so are known exactly at multiples of 1/64.
func TestPlantedBranchesAreCoveredAndProvedOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		coefficient := rapid.Map(rapid.IntRange(-8, 8), func(k int) float64 { return float64(k) / 4 })
		curves := rapid.SliceOfNDistinct(rapid.SliceOfN(coefficient, 3, 3), 1, 3, func(c []float64) string { return fmt.Sprint(c) }).Draw(t, "curves")
		var factors []string
		for _, c := range curves {
			factors = append(factors, fmt.Sprintf("(x - (%v + %v*p + %v*p^2))", c[0], c[1], c[2]))
		}
		text := "var x in [-3, 3]; var p in [-1, 1]; c: " + strings.Join(factors, "*") + " = 0;"
		cover := enclose(t, text, roots.CoverOptions{Over: []int{1}, Width: 0.05, Spectral: rapid.Bool().Draw(t, "spectral"), Threads: 1})
		for p := -1.0; p <= 1; p += 1.0 / 64 {
			var xs []float64
			for _, c := range curves {
				xs = append(xs, c[0]+c[1]*p+c[2]*p*p)
			}
			for _, x := range xs {
				if proved, undecided := holders(cover, x, p); math.Abs(x) <= 3 && proved+undecided == 0 {
					t.Fatalf("%s\n(%v, %v) is lost", text, x, p)
				}
			}
			for _, b := range cover.Boxes {
				inside := slices.DeleteFunc(slices.Clone(xs), func(x float64) bool { return !b.Sides[0].Contains(x) })
				if b.Proved && b.Sides[1].Contains(p) && len(inside) != 1 || b.Sides[0].Width() > 0.3001 {
					t.Fatalf("%s\nat p = %v, the box %v holds %v", text, p, b.Sides, inside)
				}
			}
		}
	})
}

func TestBranchesAreJoinedButNotConfused(t *testing.T) {
	// Two lines that are far closer than a box is wide, and a parabola that an inequality cuts off at p = 0.25.
	cover := enclose(t, `var x in [-3, 3]; var p in [0, 1]; c: (x - p)*(x - p - 0.03)*(x + 1 + p^2) = 0; d: x >= -1.0625;`,
		roots.CoverOptions{Over: []int{1}})
	lengths := map[int]float64{}
	for _, b := range cover.Boxes {
		if b.Proved {
			lengths[b.Group] += b.Sides[1].Width()
		}
	}
	if len(lengths) != 3 || math.Abs(lengths[0]+lengths[1]+lengths[2]-2.25) > 0.005 {
		t.Errorf("the branches have the lengths %v", lengths)
	}
}

// Between p = 0 and 1 these branches dip below the bound on x.
func TestBranchesJustOutsideABound(t *testing.T) {
	cover := enclose(t, "var x in [0, 1e8]; var p in [-0.5, 1.5]; c: x = 1e-6*(p*p - p);", roots.CoverOptions{Over: []int{1}})
	for _, b := range cover.Boxes {
		if b.Proved && b.Sides[1].Contains(0.5) {
			t.Errorf("%v is proved, but at p = 0.5 the solution is -2.5e-7", b.Sides)
		}
	}
	if proved, _ := holders(cover, 1e-6*0.3125, 1.25); proved != 1 {
		t.Errorf("the branch is not proved at p = 1.25: %+v", cover)
	}

	// A dip by a rounding error may pass, but then the box must hold that solution in every unknown.
	cover = enclose(t, "var x in [0, 1]; var y in [-99, 99]; var p in [-0.5, 1.5]; c: x = 1e-14*(p*p - p); d: y = 1e13*x;", roots.CoverOptions{Over: []int{2}})
	for _, b := range cover.Boxes {
		if b.Proved && b.Sides[2].Contains(0.5) && !b.Sides[1].Contains(-0.025) {
			t.Errorf("%v is proved, but at p = 0.5 y is -0.025", b.Sides)
		}
	}
}

// Each equation is an invertible mixture of (u - a)*(u - b) = 0 for some coordinates u, written out. So the boxes are
// wide for Newton's method, and the search takes to the linear relaxation.
func TestPlantedRootsSurviveTheRelaxation(t *testing.T) {
	const n = 4
	for seed := range uint64(12) {
		random := rand.New(rand.NewPCG(seed, 5))
		var planted [n][2]float64
		text := "var x {0..3} in [-1e4, 1e4]; var u {i in 0..3} = x[i] + (if i > 0 then x[i-1]);"
		for i := range n {
			planted[i] = [2]float64{float64(-1-random.IntN(16)) / 8, float64(random.IntN(16)) / 8}
			text += fmt.Sprintf("var q%d = u[%d]^2 - %v*u[%[2]d] + %[4]v;", i, i, planted[i][0]+planted[i][1], planted[i][0]*planted[i][1])
		}
		for i := range n { // diagonally dominant
			text += fmt.Sprintf("c%d: 7*q%[1]d - 2*q%d + %d*q%d - 2*q%d = 0;", i, (i+1)%n, random.IntN(5)-2, (i+2)%n, (i+3)%n)
		}
		cover := enclose(t, text, roots.CoverOptions{Threads: 1})
		for choice := range 1 << n {
			x, last := make([]float64, n), 0.0
			for i := range n {
				x[i] = planted[i][choice>>i&1] - last
				last = x[i]
			}
			if proved, _ := holders(cover, x...); proved != 1 || !cover.Complete || len(cover.Boxes) != 1<<n {
				t.Fatalf("%s\n%d proved boxes hold %v: %+v", text, proved, x, cover)
			}
		}
		if many := enclose(t, text, roots.CoverOptions{Threads: 4}); !reflect.DeepEqual(cover, many) {
			t.Fatalf("%s\nthe threads change the result", text)
		}
	}
}

// Bratu's problem has two solutions below its fold. Without the relaxation it takes about 160 boxes.
func TestTheRelaxationShortensTheSearch(t *testing.T) {
	cover := enclose(t, "var x {1..30} in [-1e8, 20]; c {i in 1..30}: (if i > 1 then x[i-1]) - 2*x[i] + (if i < 30 then x[i+1]) + exp(x[i])/961 = 0;", roots.CoverOptions{})
	if !cover.Complete || len(cover.Boxes) != 2 || cover.Visited > 80 {
		t.Errorf("%d solutions after %d boxes", len(cover.Boxes), cover.Visited)
	}
}

// BenchmarkCuts compares the two ways to cut the parameters, by time and by the boxes that they search and list.
func BenchmarkCuts(b *testing.B) {
	for _, m := range []struct {
		name, text string
		over       []int
	}{
		{"fold", "var x in [-3, 3]; var p in [-2, 2]; c: x^3 - 2*x = p;", []int{1}},
		{"cusp", "var x in [-2, 2]; var p in [-1, 1]; var q in [-1, 1]; c: x^3 - q*x = p;", []int{1, 2}},
		{"reactor", "var x in [0, 1]; var T in [0, 9]; var Da in [0.01, 0.1]; var B in [5, 8]; a: x = Da*(1 - x)*exp(T); b: T = B*x;", []int{2, 3}},
		{"uneven", "var x in [-3, 3]; var p in [0.5, 9]; var q in [0, 1]; c: exp(p*sin(x)/4) + x = 1 + q/10;", []int{1, 2}},
	} {
		for _, spectral := range []bool{false, true} {
			b.Run(fmt.Sprintf("%s/spectral=%v", m.name, spectral), func(b *testing.B) {
				var cover roots.Cover
				for b.Loop() {
					cover = enclose(b, m.text, roots.CoverOptions{Over: m.over, Spectral: spectral, Threads: 1})
				}
				b.ReportMetric(float64(cover.Visited), "searched")
				b.ReportMetric(float64(len(cover.Boxes)), "listed")
			})
		}
	}
}
