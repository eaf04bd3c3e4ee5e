package prune

import (
	"cmp"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/interval"
)

// A Jacobian encloses some functions and their derivatives on a box. It serves one goroutine at a time.
type Jacobian struct {
	Rows   []Row
	params []float64
	value  [1]interval.Enclosure
	scores []float64
}

// A Row is one function, with what is known of it on the last box.
type Row struct {
	*interval.Evaluator
	Value  interval.Enclosure
	Slopes []interval.Interval // by the variables in Inputs
}

// NewJacobian prepares the enclosure of these nodes, for boxes with so many sides. It reads params at every use.
func NewJacobian(g *factor.Graph, nodes []factor.Node, size int, params []float64) *Jacobian {
	j := &Jacobian{params: params, scores: make([]float64, size)}
	for _, n := range nodes {
		e := interval.NewEvaluator(g, n)
		j.Rows = append(j.Rows, Row{Evaluator: e, Slopes: make([]interval.Interval, len(e.Inputs()))})
	}
	return j
}

// At returns the enclosure of row i on a box, and leaves the row's Value and Slopes alone.
func (j *Jacobian) At(i int, box Box) interval.Enclosure {
	j.Rows[i].Eval(j.value[:], box, j.params)
	return j.value[0]
}

// Enclose updates the rows, and reports whether they are all continuous, with bounded slopes.
func (j *Jacobian) Enclose(box Box) (tame bool) {
	tame = true
	for i := range j.Rows {
		row := &j.Rows[i]
		row.Value = j.At(i, box)
		row.Gradient(row.Slopes, 0)
		tame = tame && row.Value.Grade >= interval.Continuous
		for _, slope := range row.Slopes {
			tame = tame && slope.Mag() < huge && !slope.IsEmpty()
		}
	}
	return tame
}

// huge is small enough that products of a few such numbers do not overflow.
const huge = 1e100

// Rank sorts variables by their shares in the variation of the rows, the largest first: their relative smear.
// It uses the slopes of the last Enclose, and the widths of this box.
func (j *Jacobian) Rank(vars []int, box Box) {
	clear(j.scores)
	smear := func(row *Row, k int) float64 {
		x := box[row.Inputs()[k]]
		return min(math.Abs(row.Slopes[k].Mag()), huge) * min(x.Hi-x.Lo, huge)
	}
	for i := range j.Rows {
		row, total := &j.Rows[i], 0.0
		for k := range row.Slopes {
			total += smear(row, k)
		}
		for k, v := range row.Inputs() {
			if total > 0 {
				j.scores[v] += smear(row, k) / total
			}
		}
	}
	slices.SortFunc(vars, func(a, b int) int { return cmp.Or(cmp.Compare(j.scores[b], j.scores[a]), a-b) })
}
