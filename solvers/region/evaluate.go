package region

import (
	"cmp"
	"math"
	"slices"
	"sync/atomic"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/internal/parallel"
)

// A program computes some rows from the slots of a state.
type program struct {
	tape *factor.Tape
	rows int
}

func newProgram(g *factor.Graph, nodes []factor.Node, options factor.TapeOptions) program {
	rows := make([]factor.Row, len(nodes))
	for k, n := range nodes {
		rows[k].Expr = n
	}
	return program{factor.Compile(g, rows, options), len(rows)}
}

// A worker is the work space of one goroutine.
type worker struct {
	evaluators map[*factor.Tape]*factor.Evaluator
	finders    map[*system]*rootFinder
	in, out    []float64
	states     [][]float64
	decoded    [][]float64
}

func newWorker() *worker {
	return &worker{evaluators: map[*factor.Tape]*factor.Evaluator{}, finders: map[*system]*rootFinder{}}
}

// load lays out the inputs of p for a batch, and makes room for its rows.
func (w *worker) load(p program, params []float64, states [][]float64) *factor.Evaluator {
	if w.evaluators[p.tape] == nil {
		w.evaluators[p.tape] = p.tape.NewEvaluator(params)
	}
	w.in, w.out = w.in[:0], slices.Grow(w.out[:0], p.rows*len(states))[:p.rows*len(states)]
	for _, slot := range p.tape.Inputs() {
		for _, state := range states {
			w.in = append(w.in, state[slot])
		}
	}
	return w.evaluators[p.tape]
}

// values returns row i of p for state k at i*len(states)+k. They last until the worker's next use.
func (w *worker) values(p program, params []float64, states [][]float64) ([]float64, error) {
	e := w.load(p, params, states)
	e.BatchValues(w.out, w.in, len(states), len(states))
	return w.out, e.Err()
}

// inChunks spreads the indices below n over the workers, and stops at the first error.
func (r *run) inChunks(n, size int, do func(w *worker, from, to int) error) error {
	var failure atomic.Pointer[error]
	err := r.pool.Run(r.ctx, (n+size-1)/size, 0, func(t *parallel.Task[*worker]) {
		if failure.Load() != nil {
			return
		}
		if err := do(t.State, t.Index*size, min(n, (t.Index+1)*size)); err != nil {
			failure.CompareAndSwap(nil, &err)
		}
	})
	return *cmp.Or(failure.Load(), &err)
}

const fastChunk, slowChunk = 256, 8

// evaluate runs the true model of some units, in order, on each state. If it is thrifty, a state that one unit refuses
// is not shown to the next. A unit that is not reached has no value.
//
// Where equations have several roots, a state is feasible if any of them is. So one that is refused is tried again
// from other starts, and keeps the roots that suit best.
func (r *run) evaluate(units []*unit, states [][]float64, thrifty bool) error {
	const attempts = 10
	if !slices.ContainsFunc(units, func(u *unit) bool { return u.branches }) {
		return r.attempt(units, states, thrifty, 0)
	}
	err, refused := r.attempt(units, states, thrifty, 1), slices.Clone(states)
	for attempt := 2; attempt <= attempts && err == nil; attempt++ {
		refused = slices.DeleteFunc(refused, func(state []float64) bool { return worstViolation(units, state) <= 0 })
		again := cloned(refused)
		err = r.attempt(units, again, thrifty, attempt)
		for k, state := range again {
			if worstViolation(units, state) < worstViolation(units, refused[k]) {
				copy(refused[k], state)
			}
		}
	}
	return err
}

// attempt is evaluate with one root for each state. Its number chooses the starts.
func (r *run) attempt(units []*unit, states [][]float64, thrifty bool, number int) error {
	size, cost, stop := fastChunk, 0, error(nil)
	for _, u := range units {
		if cost += len(u.names); u.slow {
			size = slowChunk
		}
		for _, state := range states {
			state[u.gate] = 1
		}
	}
	if left := (r.MaxEvaluations - r.spent()) / cost; r.MaxEvaluations > 0 && left < len(states) {
		states, stop = states[:left], errSpent
	}
	return cmp.Or(r.inChunks(len(states), size, func(w *worker, from, to int) error {
		w.states = append(w.states[:0], states[from:to]...)
		for _, u := range units {
			if err := r.evaluateUnit(w, u, w.states, number); err != nil {
				return err
			}
			if thrifty {
				w.states = slices.DeleteFunc(w.states, func(state []float64) bool { return u.violation(state) > 0 })
			}
		}
		return nil
	}), stop)
}

func (r *run) evaluateUnit(w *worker, u *unit, states [][]float64, attempt int) error {
	n := len(states)
	u.evaluations.Add(int64(n * len(u.names)))
	if u.system != nil {
		if w.finders[u.system] == nil {
			w.finders[u.system] = u.system.newRootFinder()
		}
		for _, state := range states {
			if err := w.finders[u.system].solve(r.ctx, w, state, attempt); err != nil {
				return err
			}
		}
	}
	rows, err := w.values(u.program, r.Params, states)
	for k, state := range states {
		for i, slot := range u.writes {
			state[slot] = rows[i*n+k]
		}
		if !math.IsNaN(rows[len(u.writes)*n+k]) && finite(state, u.writes) && finite(state, u.outputs) {
			state[u.gate] = -1
		}
	}
	return err
}

func finite(state []float64, slots []int) bool {
	return !slices.ContainsFunc(slots, func(slot int) bool { return !(math.Abs(state[slot]) <= math.MaxFloat64) })
}

// An archive keeps an even selection of the states that it is given.
type archive struct {
	states      [][]float64
	given, skip int
}

func (a *archive) add(state []float64) {
	const most = 1600
	if a.given++; a.given%(1<<a.skip) != 0 {
		return
	}
	if a.states = append(a.states, slices.Clone(state)); len(a.states) == most {
		a.states, a.skip = thinned(a.states, most/2), a.skip+1
	}
}

// thinned returns at most n evenly spaced items.
func thinned[T any](items []T, n int) []T {
	few := make([]T, min(n, len(items)))
	for k := range few {
		few[k] = items[k*len(items)/len(few)]
	}
	return few
}
