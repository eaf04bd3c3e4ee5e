package milp

import (
	"math"
	"math/rand/v2"

	"github.com/mdl-lang/mdl/internal/sparse"
	"github.com/mdl-lang/mdl/solvers/internal/domain"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
	"github.com/mdl-lang/mdl/solvers/internal/simplex"
)

const (
	integrality = 1e-6 // the distance from an integer within which a value is first tried as that integer
	feasibility = 1e-6 // by which a solution may violate a row
	clean       = 1e-8 // a larger violation is worth an attempt at repair
)

// A search is branch and cut on one presolved model.
type search struct {
	*task
	n        int
	integers []int
	locks    [][2]int32 // how many rows object to each column's falling, and to its rising
	step     float64    // of the objective, or 0
	cutoff   float64    // a solution must have at most this objective to be of use
	random   *rand.Rand

	domain     *domain.Domain
	relaxation *linear.Model // the model with its cuts, and the bounds that the engine has
	engine     simplex.Solver
	x          []float64 // the engine's last optimum
	fractional []int
	proof      []float64

	root struct {
		objective  float64
		x, reduced []float64
	}
	tree
	cutter
	brancher
	heuristics
}

func newSearch(t *task) *search {
	model := t.model
	n, m := model.Size()
	s := &search{
		task: t, n: n, step: objectiveStep(model), cutoff: math.Inf(1), random: rand.New(rand.NewPCG(1, uint64(t.restarts))),
		relaxation: model.WithBounds(model.Lower, model.Upper),
		x:          make([]float64, n), proof: make([]float64, n), locks: make([][2]int32, n),
	}
	for j, integer := range model.Integer {
		if integer {
			s.integers = append(s.integers, j)
		}
	}
	for i := range m {
		for _, e := range model.Rows.Line(i) {
			up := oneIf(e.Value > 0)
			s.locks[e.Index][up] += int32(oneIf(!math.IsInf(model.RowUpper[i], 1)))
			s.locks[e.Index][1-up] += int32(oneIf(!math.IsInf(model.RowLower[i], -1)))
		}
	}
	if t.Plain { // the domain only keeps the bounds
		s.step, model = 0, &linear.Model{Cost: make([]float64, n), Lower: model.Lower, Upper: model.Upper, Integer: model.Integer}
	}
	s.domain = domain.New(model)
	s.engine.Load(t.model)
	s.updateCutoff()
	return s
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

func (s *search) run() ending {
	end := s.solveRoot()
	if end == running || end == failed {
		end = s.explore()
	}
	s.iterations += s.engine.Iterations
	s.work = s.spent()
	return end
}

// spent returns the work of the task so far.
func (s *search) spent() int {
	work := s.work + s.engine.Work + s.domain.Work + s.completion.Work
	if s.separator != nil {
		work += s.separator.Work
	}
	return work
}

func (s *search) interrupted() bool {
	return s.ctx.Err() != nil || s.MaxNodes > 0 && s.nodes >= s.MaxNodes || s.spent() > s.maxWork
}

// lift rounds a bound up to the next value that the objective can take.
func (s *search) lift(bound float64) float64 {
	if s.step == 0 || math.IsInf(bound, 0) {
		return bound
	}
	steps := (bound - s.model.Offset) / s.step
	return max(bound, s.model.Offset+s.step*math.Ceil(steps-s.stepTolerance(steps)))
}

func (s *search) stepTolerance(steps float64) float64 { return min(0.9, 1e-3+1e-8*math.Abs(steps)) }

func (s *search) updateCutoff() {
	if math.IsInf(s.best, 1) {
		return
	}
	s.cutoff = s.best - 5e-7
	if s.step > 0 {
		steps := (s.best - s.model.Offset) / s.step
		s.cutoff = min(s.cutoff, s.model.Offset+s.step*(math.Ceil(steps-1e-3)-1+s.stepTolerance(steps)))
	}
	if !s.Plain {
		s.domain.SetCutoff(s.cutoff)
		s.fixByReducedCosts(s.root.objective, s.root.x, func(j int) float64 { return s.root.reduced[j] }, s.domain.Impose)
	}
}

// fixByReducedCosts passes on the bounds beyond which an integer column alone lifts an optimum above the cutoff.
func (s *search) fixByReducedCosts(objective float64, x []float64, reduced func(int) float64, use func(domain.Literal)) {
	if x == nil || math.IsInf(s.cutoff, 1) {
		return
	}
	room := max(s.cutoff-objective, 0) + 1e-7 + 1e-10*math.Abs(objective)
	for _, j := range s.integers {
		if lower, upper := s.domain.GlobalBounds(j); lower < upper {
			if d := reduced(j); d > 1e-6 && d*(upper-x[j]) > room && room < 1e9*d {
				use(domain.AtMost(j, math.Floor(x[j]+room/d+integrality)))
			} else if d < -1e-6 && d*(lower-x[j]) > room && room < -1e9*d {
				use(domain.AtLeast(j, math.Ceil(x[j]+room/d-integrality)))
			}
		}
	}
}

// passBounds gives the engine the domain's bounds on the integer columns, and reports whether any has changed.
func (s *search) passBounds() (changed bool) {
	r := s.relaxation
	for _, j := range s.integers {
		if lower, upper := s.domain.Bounds(j); lower != r.Lower[j] || upper != r.Upper[j] {
			r.Lower[j], r.Upper[j], changed = lower, upper, true
			s.engine.SetBounds(j, lower, upper)
		}
	}
	return changed
}

// relax solves the relaxation within the domain's bounds, and learns from it if it is infeasible or cut off.
func (s *search) relax(iterations int) simplex.Outcome {
	s.passBounds()
	outcome := s.engine.SolveWithin(s.ctx, s.cutoff, iterations)
	if outcome == simplex.Failed && iterations == simplex.NoLimit {
		s.engine.SetBasis(make([]linear.Status, s.n), nil)
		outcome = s.engine.SolveWithin(s.ctx, s.cutoff, iterations)
	}
	if outcome == simplex.Optimal && s.engine.Objective() > s.cutoff {
		outcome = simplex.CutOff
	}
	if (outcome == simplex.Infeasible || outcome == simplex.CutOff) && s.domain.Level() > 0 && !s.Plain {
		s.learnFromRelaxation(outcome)
	}
	return outcome
}

// readPoint fetches the engine's optimum, and lists its fractional columns.
func (s *search) readPoint() {
	s.engine.Values(s.x)
	s.fractional = s.fractional[:0]
	for _, j := range s.integers {
		if x := s.x[j]; math.Abs(x-math.RoundToEven(x)) > integrality && x > s.relaxation.Lower[j] && x < s.relaxation.Upper[j] {
			s.fractional = append(s.fractional, j)
		}
	}
}

// learnFromRelaxation adds up the rows with the engine's multipliers, to one row that the bounds violate.
func (s *search) learnFromRelaxation(outcome simplex.Outcome) {
	r, farkas, rhs := s.relaxation, s.engine.Certificate(), 0.0
	if clear(s.proof); outcome == simplex.CutOff {
		copy(s.proof, r.Cost)
		rhs = s.cutoff - r.Offset
	} else if len(farkas) == 0 {
		return
	}
	for i, side := range r.RowLower {
		var y float64
		if outcome == simplex.CutOff {
			y = s.engine.Reduced(s.n + i)
		} else {
			y = farkas[i]
		}
		if y < 0 {
			side = r.RowUpper[i]
		}
		if y != 0 && !math.IsInf(side, 0) {
			sparse.AddScaled(s.proof, -y, r.Rows.Line(i))
			rhs -= y*side - 1e-12*math.Abs(y*side)
		}
	}
	for j, a := range s.proof {
		if math.Abs(a) < 1e-11 {
			if lower, upper := s.domain.GlobalBounds(j); upper-lower > math.MaxFloat64 {
				s.proof[j] = 0
			}
		}
	}
	if s.domain.Refute(s.proof, rhs) {
		s.learn()
	}
}

func (s *search) learn() {
	if !s.Plain {
		s.domain.Learn(10 + len(s.integers)/10)
	}
}

// decide opens a level of the domain, and learns from a conflict.
func (s *search) decide(l domain.Literal) bool {
	ok := s.domain.Decide(l)
	if !ok {
		s.learn()
	}
	return ok
}
