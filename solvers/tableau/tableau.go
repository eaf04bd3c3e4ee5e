// Package tableau is the simplex method as textbooks teach it: two phases on a full tableau, in exact fractions.
// It is for showing the method on small problems. Package lp is for solving.
package tableau

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers"
)

// A Rule chooses the entering column. Ties, also among the rows, go to the variable with the first column.
type Rule uint8

// The rules.
const (
	Dantzig  Rule = iota // the fastest gain for each unit
	Bland                // the first that gains; it cannot cycle
	Greatest             // the greatest gain of the whole step
)

// Options control [Solve]. The zero value is the default.
type Options struct {
	Rule      Rule
	MaxPivots int // 0 means 1000
}

// A Step is a tableau, and the pivot that follows it.
type Step struct {
	Phase   int      // 1 minimises the sum of the artificial variables, and 2 optimises the objective
	Columns []string // the names of the variables
	Basis   []int    // the column that is basic in each row
	// Rows has an equation for each basic variable, and last that of the objective, z - c'x = value.
	// The last entry of each is its right side.
	Rows         [][]*big.Rat
	Enter, Leave int       // the column and the row of the pivot; -1 if there is none
	Repeats      int       // if it is not -1, the basis is that of this earlier step, and Bland's rule takes over
	X            []float64 // the problem's variables
}

// A Result is the outcome of [Solve].
type Result struct {
	Status solvers.Status
	// Notes say how variables were replaced by ones that are not negative, such as "x = 2 + x'".
	Notes []string
	Steps []Step
}

// Solve runs the method on a linear problem, and ignores integrality. It reads each number as its shortest decimal.
func Solve(ctx context.Context, p *factor.Problem, options Options) (Result, error) {
	if !p.IsLinear() || options.Rule > Greatest || options.MaxPivots < 0 {
		return Result{}, errors.New("the problem is not linear, or an option is out of range")
	}
	m := &method{form: standardForm(p), rule: options.Rule, pivots: options.MaxPivots}
	if m.pivots == 0 {
		m.pivots = 1000
	}
	status := solvers.Solved
	if m.artificial < len(m.columns) {
		status = m.firstPhase(ctx)
	}
	if status == solvers.Solved {
		m.price(m.costs)
		status = m.run(ctx, 2, m.maximize)
	}
	return Result{status, m.notes, m.steps}, nil
}

type method struct {
	*form
	rule      Rule
	pivots    int // that are left
	objective []*big.Rat
	steps     []Step
}

// price makes the objective's row, without the basic variables. The last cost is the constant.
func (m *method) price(costs []*big.Rat) {
	m.objective = zeros(len(m.columns) + 1)
	for j, c := range costs[:len(costs)-1] {
		m.objective[j] = new(big.Rat).Neg(c)
	}
	m.objective[len(m.columns)] = costs[len(costs)-1]
	for i, j := range m.basis {
		m.objective = eliminate(m.objective, m.rows[i], j)
	}
}

// eliminate returns a row less the multiple of another, whose entry j is 1, that clears that column.
func eliminate(row, other []*big.Rat, j int) []*big.Rat {
	result := make([]*big.Rat, len(row))
	for k := range row {
		result[k] = new(big.Rat).Sub(row[k], new(big.Rat).Mul(row[j], other[k]))
	}
	return result
}

func (m *method) pivot(i, j int) {
	row := make([]*big.Rat, len(m.rows[i]))
	for k, entry := range m.rows[i] {
		row[k] = new(big.Rat).Quo(entry, m.rows[i][j])
	}
	for k := range m.rows {
		m.rows[k] = eliminate(m.rows[k], row, j)
	}
	m.rows[i], m.basis[i], m.objective = row, j, eliminate(m.objective, row, j)
}

func (m *method) record(phase, enter, leave int) *Step {
	m.steps = append(m.steps, Step{Phase: phase, Columns: m.columns, Basis: slices.Clone(m.basis),
		Rows: append(slices.Clone(m.rows), m.objective), Enter: enter, Leave: leave, Repeats: -1, X: m.point()})
	return &m.steps[len(m.steps)-1]
}

func (m *method) run(ctx context.Context, phase int, maximize bool) solvers.Status {
	for seen := map[string]int{}; ; m.pivots-- {
		key := fmt.Sprint(slices.Sorted(slices.Values(m.basis)))
		earlier, cycles := seen[key]
		if cycles {
			m.rule, seen = Bland, map[string]int{}
		}
		seen[key] = len(m.steps)
		enter, leave := m.choose(maximize)
		if step := m.record(phase, enter, leave); cycles {
			step.Repeats = earlier
		}
		switch {
		case enter < 0:
			return solvers.Solved
		case leave < 0:
			return solvers.Unbounded
		case m.pivots <= 0 || ctx.Err() != nil:
			return solvers.Limit
		}
		m.pivot(leave, enter)
	}
}

func (m *method) choose(maximize bool) (enter, leave int) {
	enter, leave = -1, -1
	var best *big.Rat
	for j, entry := range m.objective[:len(m.columns)] {
		if entry.Sign() == 0 || entry.Sign() < 0 != maximize {
			continue
		}
		gain := new(big.Rat).Abs(entry)
		i, ratio := m.ratioTest(j)
		if m.rule == Bland || m.rule == Greatest && i < 0 {
			return j, i
		} else if m.rule == Greatest {
			gain.Mul(gain, ratio)
		}
		if enter < 0 || gain.Cmp(best) > 0 {
			enter, leave, best = j, i, gain
		}
	}
	return enter, leave
}

func (m *method) ratioTest(j int) (leave int, least *big.Rat) {
	leave = -1
	for i, row := range m.rows {
		if row[j].Sign() <= 0 {
			continue
		}
		if ratio := new(big.Rat).Quo(row[len(row)-1], row[j]); leave < 0 || ratio.Cmp(least) < 0 || ratio.Cmp(least) == 0 && m.basis[i] < m.basis[leave] {
			leave, least = i, ratio
		}
	}
	return leave, least
}

// firstPhase ends with a feasible basis and no artificial columns, if there is such a basis.
func (m *method) firstPhase(ctx context.Context) solvers.Status {
	costs := zeros(len(m.columns) + 1)
	for j := m.artificial; j < len(m.columns); j++ {
		costs[j] = big.NewRat(1, 1)
	}
	m.price(costs)
	if status := m.run(ctx, 1, false); status != solvers.Solved {
		return status
	} else if m.objective[len(m.columns)].Sign() > 0 {
		return solvers.Infeasible
	}
	for i := len(m.rows) - 1; i >= 0; i-- {
		if m.basis[i] < m.artificial {
			continue
		}
		// An artificial variable is still basic, at 0. If nothing can take its place, its row is redundant.
		if j := slices.IndexFunc(m.rows[i][:m.artificial], func(entry *big.Rat) bool { return entry.Sign() != 0 }); j >= 0 {
			m.pivot(i, j)
		} else {
			m.rows, m.basis = slices.Delete(m.rows, i, i+1), slices.Delete(m.basis, i, i+1)
		}
	}
	for i, row := range m.rows {
		m.rows[i] = append(row[:m.artificial:m.artificial], row[len(m.columns)])
	}
	m.columns = m.columns[:m.artificial]
	return solvers.Solved
}
