package relax

import (
	"context"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/factor/mccormick"
	"github.com/mdl-lang/mdl/internal/sparse"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
	"github.com/mdl-lang/mdl/solvers/internal/simplex"
)

// A Box has an interval for each column.
type Box = []interval.Interval

// An LP is the linear relaxation of a lifted problem on one box at a time, for one goroutine.
//
// It keeps its rows twice. The true ones have intervals for coefficients, and hold in exact arithmetic. The simplex
// method gets a rounded and scaled copy, and is trusted with nothing: it only suggests multipliers for the true rows.
type LP struct {
	*Lifted
	// Point is the solution of the last Minimize, if Solved. Otherwise it is the middle of the box.
	Point  []float64
	Solved bool

	params    []float64
	constants *interval.Evaluator
	number    []interval.Interval // by node, for the coefficients
	enclosed  []interval.Enclosure

	box     Box
	rows    []row
	entries []entry
	fixed   int // so many rows hold on every box

	solver       simplex.Solver
	model        linear.Model
	loaded       []loadedRow
	sent         int       // so many rows have been offered to the solver
	shift, scale []float64 // a column is shift + scale*t, for the solver's t
	cost, t      []float64

	combined []interval.Interval // the coefficients of a sum of rows
	largest  []float64
	weights  []float64 // by column: how much the last bound rests on the planes around it
	reached  [][2]bool // by column: whether a solution has had it at its lower and its upper end

	relaxers      []*mccormick.Evaluator // by column
	relaxation    [1]mccormick.Relaxation
	operations    *factor.Evaluator
	at, in, exact []float64
	blame         []float64
	tracers       []tracer
	chebyshev     *chebyshev

	anchor       []float64 // by column: its value at the point of Anchor; empty without one
	anchored     []float64 // that point
	anchorValues *interval.Evaluator
}

// A row says that the sum of its entries lies within limits, for some coefficients in their intervals.
type row struct {
	from, to int32
	owner    int32 // the column whose operation it bounds, or -1
	limits   interval.Interval
}

type entry struct {
	column int32
	coef   interval.Interval
}

type loadedRow struct {
	index  int32
	factor float64 // by which it was multiplied
}

// NewLP returns an LP that reads params at every use. Call Reset first.
func NewLP(l *Lifted, params []float64) *LP {
	n := l.Size()
	r := &LP{Lifted: l, params: params, constants: interval.NewEvaluator(l.Graph, l.numbers...),
		number: make(Box, l.Graph.Len()), enclosed: make([]interval.Enclosure, len(l.numbers)),
		combined: make(Box, n), reached: make([][2]bool, n), relaxers: make([]*mccormick.Evaluator, n),
		operations: l.operations.NewEvaluator(params)}
	for _, v := range []*[]float64{&r.Point, &r.shift, &r.scale, &r.cost, &r.t, &r.largest, &r.weights, &r.at, &r.in, &r.exact, &r.blame,
		&r.model.Lower, &r.model.Upper} {
		*v = make([]float64, n)
	}
	for j, c := range l.columns {
		if c.kind == function {
			r.relaxers[j] = mccormick.NewEvaluator(l.Graph, c.expr)
		}
	}
	for k := range l.curves {
		r.tracers = append(r.tracers, newTracer(l.Graph, &l.curves[k], params))
	}
	r.model.Cost, r.solver.Options = r.cost, simplex.Options{Tolerance: 1e-9, Unscaled: true}
	return r
}

// Reset takes note of the parameters' values, and of the limits of the constraints.
func (r *LP) Reset(limits []interval.Interval) {
	r.constants.Eval(r.enclosed, nil, r.params)
	for k, n := range r.numbers {
		r.number[n] = r.enclosed[k].Interval
	}
	r.rows, r.entries, r.anchor, r.anchored = r.rows[:0], r.entries[:0], r.anchor[:0], r.anchored[:0]
	for i, f := range r.Lifted.rows[:len(r.Lifted.rows)-len(r.multiples)] {
		var within interval.Interval
		if i < len(limits) {
			within = limits[i]
		}
		r.putForm(f)
		r.endRow(-1, within.Sub(r.number[f.constant]))
	}
	for _, m := range r.multiples {
		r.putForm(r.Lifted.rows[m.row])
		r.put(m.column, limits[m.constraint].Neg())
		r.endRow(-1, interval.Interval{})
	}
	r.fixed = len(r.rows)
}

func (r *LP) putForm(f form) {
	for _, t := range f.terms {
		r.entries = append(r.entries, entry{t.column, r.number[t.coef]})
	}
}

// open returns where the entries of the row in the making begin.
func (r *LP) open() int32 {
	if len(r.rows) == 0 {
		return 0
	}
	return r.rows[len(r.rows)-1].to
}

// put adds a term to the row in the making.
func (r *LP) put(j int32, coef interval.Interval) {
	for k := int(r.open()); k < len(r.entries); k++ {
		if e := &r.entries[k]; e.column == j {
			e.coef = e.coef.Add(coef)
			return
		}
	}
	r.entries = append(r.entries, entry{j, coef})
}

// endRow closes the row in the making, or drops it if it says nothing.
func (r *LP) endRow(owner int32, limits interval.Interval) {
	from, useful := r.open(), !limits.IsEmpty() && limits != interval.Entire()
	for _, e := range r.entries[from:] {
		useful = useful && e.coef.IsBounded()
	}
	if !useful {
		r.entries = r.entries[:from]
		return
	}
	r.rows = append(r.rows, row{from, int32(len(r.entries)), owner, limits})
}

func (r *LP) truncate(rows int) {
	r.rows = r.rows[:rows]
	r.entries = r.entries[:r.open()]
}

// Begin relaxes the operations on a box, which the other methods then shrink in place.
func (r *LP) Begin(box Box) {
	r.box, r.Solved = box, false
	r.truncate(r.fixed)
	for k := range r.tracers {
		r.surroundCurve(&r.tracers[k])
	}
	for j := int32(r.Vars); int(j) < len(r.columns); j++ {
		first := len(r.rows)
		r.surround(j)
		if len(r.anchor) > 0 && !slices.ContainsFunc(r.columns[j].inputs, func(k int32) bool { return !box[k].Contains(r.anchor[k]) }) {
			r.touch(j, r.anchor, func() bool { return !r.repeats(first) })
		}
	}
}

// Finite returns a number in x of moderate size: its middle, if it is bounded.
func Finite(x interval.Interval) float64 {
	if x.IsBounded() {
		return x.Mid()
	}
	return min(max(0, x.Lo), x.Hi)
}

// load gives the solver the rows, in columns that span a unit range, so that its tolerances shrink with the box.
func (r *LP) load() {
	const widest, huge = 1e7, 1e15
	m := &r.model
	for j, x := range r.box {
		shift := min(max(0, x.Lo), x.Hi)
		scale := min(x.Hi-x.Lo, widest*max(1, math.Abs(shift)))
		if !x.IsBounded() {
			scale = max(1, math.Abs(shift))
		}
		r.shift[j], r.scale[j], m.Lower[j], m.Upper[j] = shift, scale, 0, 0
		if scale > 0 {
			m.Lower[j], m.Upper[j] = (x.Lo-shift)/scale, (x.Hi-shift)/scale
		}
		if m.Lower[j] < -huge {
			m.Lower[j] = math.Inf(-1)
		}
		if m.Upper[j] > huge {
			m.Upper[j] = math.Inf(1)
		}
	}
	r.loaded, r.sent = r.loaded[:0], 0
	r.convert()
	r.solver.Load(m)
	clear(r.reached)
	clear(r.t)
}

// convert puts the rows that the solver has not seen in the model, except those that the box implies.
func (r *LP) convert() {
	m := &r.model
	m.Rows.Reset(len(r.box))
	m.RowLower, m.RowUpper = m.RowLower[:0], m.RowUpper[:0]
	for ; r.sent < len(r.rows); r.sent++ {
		w := &r.rows[r.sent]
		var offset, size, largest, least, most float64
		for _, e := range r.entries[w.from:w.to] {
			a, j := (e.coef.Lo+e.coef.Hi)/2, e.column
			offset, size = offset+a*r.shift[j], size+math.Abs(a*r.shift[j])
			if a *= r.scale[j]; a > 0 {
				largest, least, most = max(largest, a), least+a*m.Lower[j], most+a*m.Upper[j]
			} else if a < 0 {
				largest, least, most = max(largest, -a), least+a*m.Upper[j], most+a*m.Lower[j]
			}
		}
		noise := 0x1p-50 * size
		lower, upper := w.limits.Lo-offset-noise, w.limits.Hi-offset+noise
		if lower <= least && most <= upper || !(largest > 1e-200 && largest+size < 1e200) {
			continue
		}
		if w.limits.Lo == w.limits.Hi && noise < 1e-11*largest {
			lower, upper = w.limits.Lo-offset, w.limits.Lo-offset
		}
		for _, e := range r.entries[w.from:w.to] {
			if a := (e.coef.Lo + e.coef.Hi) / 2 * r.scale[e.column] / largest; math.Abs(a) > 1e-12 {
				m.Rows.Entries = append(m.Rows.Entries, sparse.Entry{Index: e.column, Value: a})
			}
		}
		m.EndRow(lower/largest, upper/largest)
		r.loaded = append(r.loaded, loadedRow{int32(r.sent), 1 / largest})
	}
}

// aim makes the solver minimise sign times a column. With lean, it also pulls each column a little toward a missing
// bound, so that rounding cannot give its multiplier the sign that would need that bound (Jansson, 2004).
func (r *LP) aim(j int, sign float64, lean bool) (leans bool) {
	clear(r.cost)
	for k := 0; lean && k < len(r.box); k++ {
		if below, above := math.IsInf(r.model.Lower[k], 0), math.IsInf(r.model.Upper[k], 0); below != above && k != j {
			if r.cost[k], leans = 1e-8, true; above {
				r.cost[k] = -1e-8
			}
		}
	}
	r.cost[j] = sign
	r.solver.SetCosts(r.cost)
	return leans
}

// optimise minimises sign times a column, and shrinks the box by what that proves.
func (r *LP) optimise(ctx context.Context, j int, sign float64) (optimal, possible bool) {
	limit := 100 + 5*(len(r.box)+len(r.loaded))
	leans := r.aim(j, sign, true)
	outcome := r.solver.SolveWithin(ctx, math.Inf(1), limit)
	if leans && outcome == simplex.Unbounded {
		r.aim(j, sign, false)
		outcome = r.solver.SolveWithin(ctx, math.Inf(1), limit)
	}
	switch outcome {
	case simplex.Optimal:
		r.solver.Values(r.t)
		for k, t := range r.t {
			x, at := r.box[k], r.shift[k]+r.scale[k]*t
			near := 1e-2 * min(x.Hi-x.Lo, r.scale[k])
			r.reached[k] = [2]bool{r.reached[k][0] || at <= x.Lo+near, r.reached[k][1] || at >= x.Hi-near}
		}
		return true, r.propagate(r.combine(r.dual))
	case simplex.Infeasible:
		if y := r.solver.Certificate(); len(y) == len(r.loaded) {
			return false, r.propagate(r.combine(func(i int) float64 { return y[i] }))
		}
	}
	return false, true
}

func (r *LP) dual(i int) float64 { return r.solver.Reduced(len(r.box) + i) }

// Minimize raises the lower end of the goal, with so many rounds of cuts at the solution, and shrinks the other sides
// by their reduced costs. It returns false if it has proved that the box holds no solution.
func (r *LP) Minimize(ctx context.Context, rounds int) bool {
	for j, x := range r.box {
		r.Point[j] = Finite(x)
	}
	clear(r.weights)
	r.load()
	for round := 0; ; round++ {
		before := r.box[r.Goal]
		optimal, possible := r.optimise(ctx, r.Goal, 1)
		if !optimal || !possible {
			return possible
		}
		r.keepSolution()
		if gained := r.box[r.Goal].Lo - before.Lo; round == rounds || round > 1 && gained < 0.05*before.Width() || !r.separate() {
			return true
		}
		r.convert()
		r.solver.AddRows(&r.model)
	}
}

func (r *LP) keepSolution() {
	r.Solved = true
	for j, t := range r.t {
		r.Point[j] = r.shift[j] + r.scale[j]*t
	}
	clear(r.weights)
	for i, l := range r.loaded {
		if w := &r.rows[l.index]; w.owner >= 0 {
			y := math.Abs(r.dual(i) * l.factor)
			if c := &r.columns[w.owner]; c.kind == quotient {
				y *= math.Abs(r.Point[c.y])
			}
			r.weights[w.owner] += y
		}
	}
	for j := range r.weights { // the ends of a range are planes too
		if r.scale[j] > 0 {
			r.weights[j] += math.Abs(r.solver.Reduced(j)) / r.scale[j]
		}
	}
}

// Tighten minimises and maximises the listed columns after Minimize, but for ends that a solution has all but reached.
// It goes on to the end that the last solution is nearest to, which saves pivots (Gleixner, Berthold, Müller and Weltge,
// 2017). It returns false if the box holds no solution.
func (r *LP) Tighten(ctx context.Context, columns []int) bool {
	for ctx.Err() == nil {
		j, end := r.nearestEnd(columns)
		if j < 0 {
			break
		}
		r.reached[j][end] = true
		if _, possible := r.optimise(ctx, j, sides[end]); !possible {
			return false
		}
		if x := r.box[j]; x.IsBounded() {
			r.solver.SetBounds(j, (x.Lo-r.shift[j])/r.scale[j], (x.Hi-r.shift[j])/r.scale[j])
		}
	}
	return true
}

// nearestEnd returns a column, or -1, and 0 for its lower end or 1 for its upper.
func (r *LP) nearestEnd(columns []int) (column, end int) {
	column, least := -1, math.Inf(1)
	for _, j := range columns {
		if r.scale[j] <= 1e-10*math.Abs(r.shift[j]) {
			continue
		}
		for e, distance := range [2]float64{r.t[j] - r.model.Lower[j], r.model.Upper[j] - r.t[j]} {
			if !r.reached[j][e] && (column < 0 || distance < least) {
				column, end, least = j, e, distance
			}
		}
	}
	return column, end
}
