package inverse

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mdl-lang/mdl/internal/parallel"
	"github.com/mdl-lang/mdl/internal/sampling"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/gp"
)

// A study evaluates the loss, and remembers every evaluation.
type study struct {
	*Problem
	space  *space
	method Method
	local  bool
	gap    float64

	rows, heldOut []int   // rows is shuffled, so that its first few stand for all
	cells, pooled int     // the decisions in rows, and those of them without a sigma
	variance      float64 // of the pooled ones, at the best point
	leastVariance float64

	ledger    []*record
	best      *visit
	failures  []int  // by row
	closest   *visit // with the fewest failures, while there is no best
	templates templates
	steps     []float64 // of differences, by coordinate
	kernel    gp.Kernel
	tunedAt   int

	// These last for one call.
	ctx          context.Context
	pool         *parallel.Pool[*worker]
	observer     solvers.Observer
	task         string
	first, limit int // the ledger's length at the start, and the most that it may reach
	random       *rand.Rand
	sobol        *sampling.Sobol
}

// A record is what is kept of an evaluation.
type record struct {
	u      []float64
	stage  string
	digest digest

	weighted, pooled float64 // the sums of squares: in units of the given sigmas, and plain for the other columns
	rows, cells      int     // so many have been looked at
	failed           int     // rows
	partial          bool
	followed         bool // its solutions may not be the global ones
	refined          bool // a refinement has started or passed here
	settled          bool // it is the best, and a thorough refinement finds nothing lower
}

// A visit is a record with its solutions, which only the few points in use keep.
type visit struct {
	*record
	answers []*answer // in the order of study.rows
}

func newStudy(p *Problem, o Options) (*study, error) {
	sp, err := newSpace(p)
	if err != nil {
		return nil, err
	}
	s := &study{Problem: p, space: sp, method: o.Method, local: o.Local, gap: o.Gap, variance: 1, failures: make([]int, len(p.Observed)),
		steps: slices.Repeat([]float64{1e-4}, len(p.Unknowns)), kernel: gp.Prior(len(p.Unknowns))}
	if s.gap == 0 {
		s.gap = 1e-6
	}
	for i, row := range p.Observed {
		if slices.ContainsFunc(row, func(v float64) bool { return !math.IsNaN(v) }) {
			s.rows = append(s.rows, i)
		}
	}
	seed := uint64(0)
	if o.Holdout > 0 {
		seed = o.Seed
	}
	parallel.Rand(seed).Shuffle(len(s.rows), func(i, k int) { s.rows[i], s.rows[k] = s.rows[k], s.rows[i] })
	if o.Holdout > 0 && len(s.rows) > 0 {
		n := max(1, int(math.Round(o.Holdout*float64(len(s.rows)))))
		s.heldOut, s.rows = slices.Sorted(slices.Values(s.rows[:n])), s.rows[n:]
	}
	if len(s.rows) == 0 {
		return nil, errors.New("no observed decision is left to fit")
	}
	squares := 0.0
	s.eachCell(func(_, k int, observed float64) {
		if s.cells++; p.Sigma[k] == 0 {
			s.pooled, squares = s.pooled+1, squares+observed*observed
		}
	})
	// Exact data must not turn the solvers' errors into evidence.
	if s.leastVariance = 1e-12; squares > 0 {
		s.leastVariance *= squares / float64(s.pooled)
	}
	return s, nil
}

// eachCell visits the decisions that are fitted, by their place in s.rows and their column.
func (s *study) eachCell(do func(place, column int, observed float64)) {
	for place, i := range s.rows {
		for k, observed := range s.Observed[i] {
			if !math.IsNaN(observed) {
				do(place, k, observed)
			}
		}
	}
}

func (s *study) begin(ctx context.Context, threads int, observer solvers.Observer) {
	s.ctx, s.observer, s.pool = ctx, observer, parallel.NewPool(threads, func() *worker { return &worker{} })
}

// allow grants so many more evaluations. A study that is continued draws other random numbers than at first.
func (s *study) allow(task string, evaluations int, seed uint64) {
	seed = parallel.Split(seed, uint64(len(s.ledger)))
	s.task, s.first, s.limit = task, len(s.ledger), len(s.ledger)+evaluations
	s.random, s.sobol = parallel.Rand(seed), sampling.NewSobol(len(s.Unknowns), seed)
}

func (s *study) spent() bool { return len(s.ledger) >= s.limit || s.ctx.Err() != nil }

func (s *study) sigma(column int) float64 {
	if s.Sigma[column] > 0 {
		return s.Sigma[column]
	}
	return math.Sqrt(s.variance)
}

// loss is a lower bound if the record is partial.
func (s *study) loss(r *record) float64 {
	if r.failed > 0 {
		return math.Inf(1)
	}
	return r.weighted + r.pooled/s.variance
}

// exact reports whether the loss of r is known and finite.
func (r *record) exact() bool { return r.failed == 0 && !r.partial && !r.followed }

// freedom returns what is left of so many decisions, after their share of the free parameters.
func (s *study) freedom(cells int) float64 {
	return float64(cells) * (1 - float64(s.space.dim)/float64(s.cells))
}

// build makes the job for a row, and adds what it rests on to a digest.
func (s *study) build(values []float64, row int, d *digest) *job {
	j := &job{local: s.local, gap: s.gap}
	d.add(s.Observed[row]...)
	if j.Instance, j.err = s.Forward(values, row); j.err == nil && len(j.Outputs) != len(s.Sigma) {
		j.err = fmt.Errorf("the model has %d outputs for %d columns", len(j.Outputs), len(s.Sigma))
	}
	if j.err != nil {
		return j
	}
	if d.addInstance(j.Instance, s.local); !j.Problem.IsLinear() {
		j.template, j.params = s.templates.match(j.Problem)
	}
	return j
}

// pass solves n jobs in parallel, and hands over the answers in order until take returns false. Jobs are built in
// batches that do not depend on the threads. It reports false if the context has ended.
func (s *study) pass(n int, build func(k int) *job, take func(k int, j *job, a *answer) bool) bool {
	more := true
	for first := 0; first < n && more && s.ctx.Err() == nil; {
		jobs := make([]*job, min(max(first, 8), 256, n-first))
		for k := range jobs {
			if s.ctx.Err() != nil {
				return false
			}
			jobs[k] = build(first + k)
		}
		_ = parallel.Stream(s.ctx, s.pool, len(jobs), 0, // its only error is that of the context
			func(t *parallel.Task[*worker]) *answer { return t.State.answer(s.ctx, jobs[t.Index]) },
			func(k int, a *answer) bool { more = take(first+k, jobs[k], a); return more })
		first += len(jobs)
	}
	return s.ctx.Err() == nil
}

// evaluate solves the forward problems at u, warm from a visit if that is not nil. It gives up once the loss is sure to
// exceed the cutoff. It returns nil if no evaluation is left.
func (s *study) evaluate(u []float64, stage string, from *visit, cutoff float64) *visit {
	if s.spent() {
		return nil
	}
	v := &visit{record: &record{u: u, stage: stage}}
	values, digests := s.space.values(u), []digest{}
	finished := s.pass(len(s.rows), func(k int) *job {
		j := s.build(values, s.rows[k], &v.digest)
		if digests = append(digests, v.digest); from != nil && k < len(from.answers) && from.answers[k].err == nil {
			j.from, j.near, j.follow = from.answers[k], distance(u, from.u) < 0.02, stage == "slope"
		}
		return j
	}, func(k int, _ *job, a *answer) bool {
		s.add(v, s.rows[k], a)
		if v.failed > 0 {
			return s.best == nil // until some values serve all rows, the number of failures is the only guide
		}
		return s.loss(v.record) <= cutoff || v.rows < max(3, len(s.rows)/10)
	})
	if !finished {
		return nil
	}
	v.digest, v.partial = digests[v.rows-1], v.rows < len(s.rows)
	s.ledger = append(s.ledger, v.record)
	if v.exact() && (s.best == nil || s.loss(v.record) < s.loss(s.best.record)*(1-1e-9)-1e-6) {
		s.crown(v)
	} else if s.best == nil && (s.closest == nil || v.failed < s.closest.failed) {
		s.closest = v
	}
	if s.observer != nil {
		s.observer(s.describe(v.record))
		s.observer(solvers.Progress{Task: s.task, Done: len(s.ledger) - s.first, Total: s.limit - s.first})
	}
	return v
}

// add takes the answer for a row into the loss.
func (s *study) add(v *visit, row int, a *answer) {
	weighted, pooled, cells := 0.0, 0.0, 0
	for k, observed := range s.Observed[row] {
		if a.err != nil || math.IsNaN(observed) {
			continue
		}
		if miss := observed - a.predicted[k]; s.Sigma[k] > 0 {
			weighted += (miss / s.Sigma[k]) * (miss / s.Sigma[k])
		} else {
			pooled += miss * miss
		}
		cells++
	}
	if !(weighted+pooled < 1e300) {
		a.err = errors.New("an observed quantity has no value at the solution, or misses by too much to be squared")
	}
	if v.rows, v.answers = v.rows+1, append(v.answers, a); a.err != nil {
		v.failed++
		s.failures[row]++
		return
	}
	v.weighted, v.pooled, v.cells, v.followed = v.weighted+weighted, v.pooled+pooled, v.cells+cells, v.followed || a.followed
}

// crown makes v the best. Estimating the variance anew at each such point is coordinate ascent on the likelihood.
// It stays while a slope is being taken.
func (s *study) crown(v *visit) {
	if s.best, s.closest = v, nil; s.pooled > 0 && v.stage != "slope" {
		s.variance = max(v.pooled/max(s.freedom(s.pooled), 1), s.leastVariance)
	}
}

func (s *study) describe(r *record) Evaluation {
	e := Evaluation{Stage: r.stage, Values: s.space.values(r.u), Loss: s.loss(r), Partial: r.partial && r.failed == 0}
	if r.followed && r.failed == 0 {
		e.Loss = math.NaN()
	}
	return e
}

// holds reports whether the forward problems and data of a record are still the same. It builds them, and solves none.
func (s *study) holds(r *record) bool {
	var d digest
	values := s.space.values(r.u)
	for _, row := range s.rows[:r.rows] {
		if s.ctx.Err() != nil {
			return false
		}
		s.build(values, row, &d)
	}
	return d == r.digest
}

// adopt takes over the evaluations of an earlier study, and reports true, if each would come out the same in this one.
func (s *study) adopt(old *study) bool {
	sameBox := slices.EqualFunc(s.space.unknowns, old.space.unknowns, func(a, b Unknown) bool {
		return a.Lower == b.Lower && a.Upper == b.Upper && a.Integer == b.Integer
	})
	if !sameBox || old.best == nil || s.local != old.local || s.gap != old.gap || s.method != old.method ||
		s.space.dim != old.space.dim || !slices.Equal(s.rows, old.rows) || !slices.Equal(s.Sigma, old.Sigma) {
		return false
	}
	for _, r := range old.ledger {
		if u := s.space.project(r.u, s.space.free()); u == nil || distance(u, r.u) > 1e-9 || !s.holds(r) {
			s.templates = nil
			return false
		}
	}
	for _, r := range old.ledger {
		kept := *r
		if s.ledger = append(s.ledger, &kept); r == old.best.record {
			kept.settled = kept.settled && old.Where == nil // a condition that held it may be gone
			s.best, s.variance = &visit{&kept, old.best.answers}, old.variance
		}
	}
	s.kernel, s.tunedAt, s.steps = old.kernel, old.tunedAt, slices.Clone(old.steps)
	return true
}

// blame names the rows that have kept every value from having a loss.
func (s *study) blame() error {
	if s.closest == nil {
		return ErrWhere
	}
	e := &ForwardError{Tried: len(s.ledger), Always: slices.Contains(s.failures, len(s.ledger))}
	reasons := map[int]error{}
	for k, a := range s.closest.answers {
		if row := s.rows[k]; a.err != nil && (!e.Always || s.failures[row] == e.Tried) {
			e.Rows, reasons[row] = append(e.Rows, row), a.err
		}
	}
	slices.Sort(e.Rows)
	e.Reason = reasons[e.Rows[0]]
	return e
}
