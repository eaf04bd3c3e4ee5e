package contract

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/internal/round"
	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/internal/sparse"
)

// The reasons why [Krawczyk.Prove] may fail. None says that there is no solution.
var (
	errNotSquare  = errors.New("there are not as many equations as unknowns")
	errInteger    = errors.New("some variables are integer")
	errNotSmooth  = errors.New("the equations may not be smooth there")
	errSingular   = errors.New("the Jacobian is singular there, or nearly so")
	errTooLarge   = errors.New("the system is too large for the proof")
	errOutside    = errors.New("the solution of the equations lies just outside the bounds")
	errInequality = errors.New("an inequality may not hold throughout the box")
)

// maxWork limits one test, in multiplications: those of a solve and of a product with the Jacobian, for each unknown.
const maxWork = 2e9

// Krawczyk proves that a small box around an approximate solution of a square system holds exactly one solution
// (Krawczyk, 1969; the box is found by the epsilon-inflation of Rump, 1980). It serves one goroutine at a time.
//
// Let J enclose the Jacobian of f on the box x ± r, and let C be any matrix. If in every component
//
//	|C f(x)| + |I - C J| r < r,
//
// then y - C f(y) maps the box into itself, and so has a fixed point. And since |I - C J| shortens the positive vector
// r, C and every matrix in J are regular: that point is a zero of f, and the only one.
//
// C is an approximate inverse. It is dense, so each row is computed from sparse factors, used and dropped. A proof
// takes the memory of the factors, and the time of one solve with them for each unknown.
type Krawczyk struct {
	*system
	bounds       []interval.Interval
	integer      bool
	inequalities *interval.Evaluator
	limits       []interval.Interval

	scales, units []float64 // of the equations and the unknowns, for the pivoting
	scaled        sparse.Matrix
	factors       sparse.LU
	residual      []interval.Interval // at x
	row, product  []float64           // of C, and of C times the middle of J

	// By unknown: the radius on trial, and the image of the box, which lies within blur + spread of x + shift.
	// The blur comes from the residuals, and the spread is in proportion to the radius.
	trial, shift, blur, spread []float64
}

// NewKrawczyk prepares proofs for the equations of p. A variable whose bounds are equal counts as a constant.
func NewKrawczyk(p *factor.Problem) *Krawczyk {
	g, nodes := bodies(p)
	k := &Krawczyk{system: newSystem(p, g, nodes), bounds: Bounds(p)}
	k.integer = slices.ContainsFunc(p.Vars, func(v factor.Variable) bool { return v.Integer })
	var inequalities []factor.Node
	for i := range p.Constraints {
		if c := &p.Constraints[i]; !c.IsEquation() {
			inequalities, k.limits = append(inequalities, nodes[i]), append(k.limits, interval.New(c.Lower, c.Upper))
		}
	}
	k.inequalities, k.residual = interval.NewEvaluator(g, inequalities...), make([]interval.Interval, k.size)
	for _, v := range []*[]float64{&k.scales, &k.units, &k.row, &k.product, &k.trial, &k.shift, &k.blur, &k.spread} {
		*v = make([]float64, k.size)
	}
	return k
}

// Prove returns a box that holds x and exactly one solution of the equations, at which the inequalities hold too.
// Where that solution lies within the box's width of a bound, it may lie beyond it. An error says why there is no
// proof, and nothing about whether there is a solution.
func (k *Krawczyk) Prove(ctx context.Context, x []float64) ([]interval.Interval, error) {
	switch {
	case k.size != len(k.unknowns):
		return nil, errNotSquare
	case k.integer:
		return nil, errInteger
	case k.size == 0:
		return k.conclude(k.bounds)
	}
	centre := slices.Clone(k.bounds)
	for _, j := range k.unknowns {
		centre[j] = interval.Point(x[j])
	}
	if !k.residuals(k.residual, centre) || !k.jacobian(centre) {
		return nil, errNotSmooth
	}
	if err := k.inflate(ctx, centre); err != nil {
		return nil, err
	}
	return k.conclude(centre)
}

// factor factorises the middle of the Jacobian. The test measures each unknown by its radius, so the pivoting does too.
func (k *Krawczyk) factor() error {
	const widest = 1e-100 // ratio of two units
	largest := slices.Max(k.trial)
	for j, r := range k.trial {
		k.units[j] = max(r/largest, widest)
	}
	k.scaled.CopyFrom(&k.middle)
	for i := range k.size {
		largest, line := round.Tiny, k.scaled.Line(i)
		for p, e := range line {
			line[p].Value *= k.units[e.Index]
			largest = max(largest, math.Abs(line[p].Value))
		}
		k.scales[i] = 1 / largest
		for p := range line {
			line[p].Value *= k.scales[i]
		}
	}
	k.factors.Tolerance = 1e-300 // the test itself decides what is too near to singular
	if len(k.factors.Factor(&k.scaled)) > 0 {
		return errSingular
	}
	if float64(k.size)*float64(k.factors.Size()+len(k.middle.Entries)+4*k.size) > maxWork {
		return errTooLarge
	}
	return nil
}

// inflate tries radii until one passes the test.
func (k *Krawczyk) inflate(ctx context.Context, centre []interval.Interval) error {
	const attempts = 8
	if err := k.guess(centre); err != nil {
		return err
	}
	box := slices.Clone(centre)
	for attempt := range attempts {
		for i, j := range k.unknowns {
			box[j] = centre[j].Add(interval.New(-k.trial[i], k.trial[i]))
		}
		if !k.jacobian(box) {
			if attempt > 0 {
				return errNotSmooth
			}
			for i := range k.trial { // the guess is generous: start again from next to nothing
				k.trial[i] = k.trial[i]*1e-20 + leastRadius
			}
			continue
		}
		if err := k.factor(); err != nil {
			return err
		}
		if passed, err := k.test(ctx); passed || err != nil {
			return err
		}
		for i := range k.trial {
			if k.trial[i] = 3*k.offset(i) + leastRadius; attempt > 0 {
				k.trial[i] += 3 * k.spread[i]
			}
		}
	}
	return errSingular
}

const leastRadius = 0x1p-900

// guess sets the radius to a multiple of the errors that residuals of random signs would cause, which usually saves
// a round of inflation.
func (k *Krawczyk) guess(centre []interval.Interval) error {
	const probes, margin = 4, 5
	for i, j := range k.unknowns {
		k.trial[i] = cmp.Or(centre[j].Mag(), 1)
	}
	if err := k.factor(); err != nil {
		return err
	}
	random := rand.New(rand.NewPCG(1, 1))
	clear(k.trial)
	for range probes {
		for i, f := range k.residual {
			size := f.Mag()
			for _, e := range k.middle.Line(i) {
				size += round.Unit * math.Abs(e.Value) * centre[k.unknowns[e.Index]].Mag()
			}
			k.row[i] = random.NormFloat64() * size * k.scales[i]
		}
		k.factors.SolveTransposed(k.row)
		for i, v := range k.row {
			k.trial[i] = max(k.trial[i], margin*math.Sqrt(float64(k.size))*math.Abs(v)*k.units[i]+leastRadius)
		}
	}
	return nil
}

// test computes the image of the box on trial, and reports whether it lies inside.
//
// The products with C are rounded to nearest. A sum of n products is then off by at most gamma times the sum of their
// magnitudes, and by what underflows. So for a row c of C, with M the middle of J and m that of f,
//
//	|c f - fl(c m)|  <=  |c| (rad f + gamma |m|) + underflow
//	|e - c J| r      <=  |c| (rad J + gamma |M|) r + |e - fl(c M)| r + underflow,
//
// and the vectors after |c| are the same for all rows.
func (k *Krawczyk) test(ctx context.Context) (passed bool, err error) {
	n := k.size
	gamma, underflow := 2*float64(n+1)*round.Unit, 0.0
	doubt := func(middle, radius float64) float64 { return round.AddUp(radius, round.MulUp(gamma, math.Abs(middle))) }
	rows := make([]struct{ middle, doubt, slack float64 }, n)
	for i, f := range k.residual {
		r, radii := &rows[i], k.radius.Line(i)
		r.middle, r.doubt = f.Mid(), doubt(f.Mid(), f.Rad())
		for p, e := range k.middle.Line(i) {
			r.slack = round.AddUp(r.slack, round.MulUp(doubt(e.Value, radii[p].Value), k.trial[e.Index]))
		}
		underflow = round.AddUp(underflow, round.MulUp(round.Tiny, k.trial[i]))
	}
	passed = true
	for i := range n {
		if err := ctx.Err(); err != nil {
			return false, err
		}
		clear(k.row)
		clear(k.product)
		k.row[i] = k.units[i]
		k.factors.Solve(k.row)
		var shift, blur, spread float64
		for e, c := range k.row {
			if c *= k.scales[e]; c != 0 {
				r, size := &rows[e], math.Abs(c)
				shift, blur, spread = shift-c*r.middle, blur+size*r.doubt, spread+size*r.slack
				sparse.AddScaled(k.product, c, k.middle.Line(e))
			}
		}
		k.product[i]--
		for j, v := range k.product {
			spread += math.Abs(v) * k.trial[j]
		}
		k.shift[i], k.blur[i] = shift, round.AddUp(round.Inflate(blur, n+1), round.Tiny)
		k.spread[i] = round.AddUp(round.Inflate(spread, 2*n+2), underflow)
		if !(math.Abs(shift)+k.blur[i]+k.spread[i] < math.MaxFloat64) {
			return false, errSingular
		}
		passed = passed && round.AddUp(k.offset(i), k.spread[i]) < k.trial[i]
	}
	return passed, nil
}

// offset bounds |C f(x)| in a component.
func (k *Krawczyk) offset(i int) float64 { return round.AddUp(math.Abs(k.shift[i]), k.blur[i]) }

// share bounds the distance of the solution from x as a share of the radius, after a test has passed. Only that share
// of the spread counts. In the component where it is largest, share*radius <= offset + share*spread.
func (k *Krawczyk) share() (share float64) {
	for i, r := range k.trial {
		share = max(share, round.DivUp(k.offset(i), round.AddDown(r, -k.spread[i])))
	}
	return min(share, 1)
}

// conclude checks the bounds and the inequalities on the image, where the solution lies. The image is rounded outward
// no further than the box was, so it still lies where the Jacobian is regular.
func (k *Krawczyk) conclude(centre []interval.Interval) ([]interval.Interval, error) {
	box := slices.Clone(centre)
	if slices.ContainsFunc(k.residual, func(f interval.Interval) bool { return f != interval.Interval{} }) {
		share := k.share()
		for i, j := range k.unknowns {
			radius := round.AddUp(k.blur[i], round.MulUp(share, k.spread[i]))
			box[j] = box[j].Add(interval.Point(k.shift[i]).Add(interval.New(-radius, radius)))
		}
	}
	for j := range box {
		if box[j].Intersect(k.bounds[j]).IsEmpty() {
			return nil, errOutside
		}
	}
	values := make([]interval.Enclosure, len(k.limits))
	k.inequalities.Eval(values, box, k.params)
	for i, v := range values {
		if v.Grade == interval.Partial || !v.In(k.limits[i]) {
			return nil, errInequality
		}
	}
	for j := range box {
		box[j] = box[j].Hull(centre[j])
	}
	return box, nil
}
