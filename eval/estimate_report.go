package eval

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/inverse"
)

// An estimateReport tells of one "estimate".
type estimateReport struct {
	*estimation
	*inverse.Result
	limit string // why it stopped, if it was cut
	cut   bool
}

// A misfit sums up some residuals, which are observed less predicted.
type misfit struct {
	index              int // of the row or the decision
	cells              int
	sum, squares, loss float64
	worst              int // of a row, the decision that adds most
	most               float64
}

func (m *misfit) add(column int, residual, sigma float64) {
	loss := (residual / sigma) * (residual / sigma)
	if m.cells, m.sum, m.squares, m.loss = m.cells+1, m.sum+residual, m.squares+residual*residual, m.loss+loss; loss >= m.most {
		m.worst, m.most = column, loss
	}
}

func (m *misfit) rms() float64 { return math.Sqrt(m.squares / float64(m.cells)) }

func (r *estimateReport) sigmaOf(k int) float64 { return cmp.Or(r.decisions[k].sigma, r.Sigma) }

// misfits sums up the rows that were fitted, or those that were held out.
func (r *estimateReport) misfits(heldOut bool) (total misfit, byDecision, byRow []misfit) {
	for k := range r.decisions {
		byDecision = append(byDecision, misfit{index: k})
	}
	for i, predicted := range r.Predicted {
		if _, held := slices.BinarySearch(r.HeldOut, i); held != heldOut || predicted == nil {
			continue
		}
		row := misfit{index: i}
		for k, observed := range r.values[i] {
			if residual := observed - predicted[k]; !math.IsNaN(residual) {
				for _, m := range []*misfit{&total, &row, &byDecision[k]} {
					m.add(k, residual, r.sigmaOf(k))
				}
			}
		}
		byRow = append(byRow, row)
	}
	return total, byDecision, byRow
}

func worstFirst(list []misfit) []misfit {
	list = slices.Clone(list)
	slices.SortStableFunc(list, func(a, b misfit) int { return cmp.Compare(float32(b.loss), float32(a.loss)) })
	return list
}

// seen rounds a value of a decision to about a hundredth of its sigma.
func (r *estimateReport) seen(v float64, k int) float64 {
	scale := math.Pow(10, math.Ceil(2-math.Log10(r.sigmaOf(k))))
	return math.Round(v*scale)/scale + 0
}

// brief formats an error or a sigma.
func brief(v float64) string {
	if math.IsNaN(v) {
		return ""
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', 3, 64), 64)
	return exact(rounded)
}

func (r *estimateReport) summary() string {
	method, effort := cmp.Or(r.method, "hybrid"), count(len(r.History)-r.Resumed, "evaluation")
	if r.Resumed > 0 {
		effort += fmt.Sprintf(", after %d earlier", r.Resumed)
	}
	if r.Values == nil {
		return fmt.Sprintf("%s: %s before any values had a loss (%s)", method, r.limit, effort)
	}
	state := "best fit found"
	if r.cut {
		state = r.limit + "; best fit so far"
	} else if r.Status == solvers.Limit {
		state = "still improving at the last iteration; best fit so far"
	}
	return fmt.Sprintf("%s: %s; loss = %s (%s)", method, state, r.figure(r.Loss), effort)
}

func (r *estimateReport) details() {
	rows := [][]string{{"parameter", "estimate", "bounds", ""}}
	for j, u := range r.unknowns {
		rows = append(rows, []string{u.label, r.figure(r.Values[j]), r.pair([2]float64{u.Lower, u.Upper}), ""})
		if slices.Contains(r.atBounds(), j) {
			rows[j+1][3] = "at a bound"
		}
	}
	r.printf("\n")
	r.printTable(rows)
	total, byDecision, byRow := r.misfits(false)
	heldTotal, held, heldRows := r.misfits(true)
	const mostDecisions, mostRows = 12, 3
	if len(byDecision) > mostDecisions {
		byDecision = worstFirst(byDecision)
	}
	rows = [][]string{{"decision", "seen", "sigma", "mean error", "rms error", "loss"}}
	if r.HeldOut != nil {
		rows[0] = append(rows[0], "rms held out")
	}
	for _, m := range byDecision[:min(len(byDecision), mostDecisions)] {
		rows = append(rows, []string{r.decisions[m.index].label, strconv.Itoa(m.cells), brief(r.sigmaOf(m.index)),
			brief(r.seen(m.sum/float64(m.cells), m.index)), brief(r.seen(m.rms(), m.index)), brief(m.loss), brief(held[m.index].rms())})
	}
	r.printf("\n")
	if r.printTable(rows); len(byDecision) > mostDecisions {
		r.printf("  and %d more, which add less to the loss\n", len(byDecision)-mostDecisions)
	}
	rows = [][]string{{"worst rows", "loss", "mostly from", "observed", "predicted"}}
	for _, m := range worstFirst(byRow)[:min(len(byRow), mostRows)] {
		rows = append(rows, []string{strconv.Itoa(r.lineOf[m.index]), brief(m.loss), r.decisions[m.worst].label,
			r.figure(r.values[m.index][m.worst]), r.figure(r.seen(r.Predicted[m.index][m.worst], m.worst))})
	}
	r.printf("\n")
	r.printTable(rows)
	r.printf("\n")
	r.sentence("Fitted: %s in %s. Forward method: %s.", count(total.cells, "decision"), count(len(byRow), "row"), strings.Join(r.Solvers, ", "))
	if r.Sigma > 0 {
		r.sentence("Sigma is estimated from the residuals: %s.", brief(r.Sigma))
	}
	if heldRows != nil {
		r.sentence("On the %s held out, the loss for each decision is %s; on the others it is %s.",
			count(len(heldRows), "row"), brief(heldTotal.loss/float64(heldTotal.cells)), brief(total.loss/float64(total.cells)))
	}
	for _, warning := range r.warnings() {
		r.sentence("%s", warning)
	}
	r.printf("For confidence intervals: profile;\n")
}

func (s *Session) pair(ends [2]float64) string {
	return "[" + s.figure(ends[0]) + ", " + s.figure(ends[1]) + "]"
}

func (r *estimateReport) atBounds() (list []int) {
	for j, u := range r.unknowns {
		if min(r.Values[j]-u.Lower, u.Upper-r.Values[j]) < 1e-9*(u.Upper-u.Lower) && !u.Integer {
			list = append(list, j)
		}
	}
	return list
}

// chance returns the probability of a loss this large if the model and the given sigmas are right; NaN without those.
func (r *estimateReport) chance() float64 {
	if r.Sigma > 0 || r.Freedom < 1 {
		return math.NaN()
	}
	return distuv.ChiSquared{K: float64(r.Freedom)}.Survival(r.Loss)
}

// warnings are the reasons to distrust the estimate and its intervals.
func (r *estimateReport) warnings() (list []string) {
	if r.chance() < 0.001 {
		list = append(list, fmt.Sprintf("The loss is too large for these sigmas, with which it would be about %d: they are too small, or the model or its bounds are wrong, or a better fit was missed.", r.Freedom))
	}
	if r.Tied != nil {
		list = append(list, fmt.Sprintf("The optimum is not unique in %s, so the loss depends on which one the solver picks. A small quadratic term in the objective would break the ties.", r.rowNames(r.Tied)))
	}
	if r.Unproved != nil {
		list = append(list, fmt.Sprintf("The solver could not show that its solution is optimal in %s.", r.rowNames(r.Unproved)))
	}
	if slices.Contains(r.Solvers, "local barrier") {
		list = append(list, "The model is not recognisably convex and was solved locally, so a better decision may exist.")
	}
	if lost := slices.DeleteFunc(slices.Clone(r.HeldOut), func(i int) bool { return r.Predicted[i] != nil }); len(lost) > 0 && !r.cut {
		list = append(list, fmt.Sprintf("At the estimate the model has no solution for the held-out %s.", r.rowNames(lost)))
	}
	return list
}

func (r *estimateReport) explain(*request) {
	r.printf("%s\n\n", r.summary())
	r.sentence("The loss is the sum of ((observed - predicted)/sigma)^2, where each prediction is the model's optimal decision under the conditions of its row. No values that were tried have a smaller one.")
	if chance := r.chance(); chance >= 0.001 {
		r.sentence("If the model and the sigmas are right, the loss is about %d, and at least as large as this one in %s of all data sets.", r.Freedom, percent(chance))
	} else if r.Sigma > 0 {
		r.sentence("Sigma was fitted to the residuals, so the size of the loss says nothing of whether the model is right.")
	}
	failed, found := 0, 0
	for k, e := range r.History {
		if failed += int(truth(math.IsInf(e.Loss, 1))); found == 0 && !e.Partial && e.Loss <= r.Loss+0.1 {
			found = k + 1
		}
	}
	if r.sentence("The loss came within 0.1 of this at evaluation %d of %d.", found, len(r.History)); failed > 0 {
		r.sentence("At %d of them, some row had no solution.", failed)
	}
	doubts := append(r.warnings(), "That no other values fit better: the search is no proof. The same command again goes on with it.")
	if r.Status == solvers.Limit || inverseMethod(r.method) != inverse.Hybrid {
		doubts = append(doubts, "That these values are even a local minimum of the loss.")
	}
	if list := r.atBounds(); list != nil {
		doubts = append(doubts, "That the bounds are wide enough for "+namesOf(list, func(j int) string { return r.unknowns[j].label })+": the estimate lies on one.")
	}
	doubts = append(doubts, "That the data determine the parameters. profile; tells how far they do.")
	if r.HeldOut == nil {
		doubts = append(doubts, "That the model predicts other rows as well. Try: with holdout = 0.2.")
	}
	r.section("What has not been shown:", len(doubts), func(k int) string { return doubts[k] })
}

// recordFields adds the estimate to the JSON object, if one is being made.
func (r *estimateReport) recordFields() {
	if r.fields == nil {
		return
	}
	lines := func(rows []int) []int {
		list := make([]int, len(rows))
		for k, i := range rows {
			list[k] = r.lineOf[i]
		}
		return list
	}
	_, byDecision, byRow := r.misfits(false)
	_, held, heldRows := r.misfits(true)
	fit, rows, history := map[string]any{}, []any{}, []any{}
	for k, m := range byDecision {
		fit[r.decisions[k].label] = map[string]any{"seen": m.cells, "sigma": r.sigmaOf(k), "mean_error": jsonNumber(m.sum / float64(m.cells)),
			"rms_error": jsonNumber(m.rms()), "loss": jsonNumber(m.loss), "rms_held_out": jsonNumber(held[k].rms())}
	}
	for k, m := range append(byRow, heldRows...) {
		rows = append(rows, map[string]any{"row": r.lineOf[m.index], "loss": jsonNumber(m.loss), "held_out": k >= len(byRow)})
	}
	for _, least := range r.progressOfLoss() {
		history = append(history, jsonNumber(least))
	}
	r.recordEstimate()
	r.fields["fit"], r.fields["observations"], r.fields["history"] = fit, rows, history
	r.fields["tied"], r.fields["unproved"] = lines(r.Tied), lines(r.Unproved)
}

func (e *estimation) recordEstimate() {
	parameters := map[string]any{}
	for j, u := range e.unknowns {
		parameters[u.label] = jsonNumber(e.result.Values[j])
	}
	e.fields["parameters"], e.fields["_loss"] = parameters, jsonNumber(e.result.Loss)
}

// progressOfLoss returns the least loss after each evaluation.
func (r *estimateReport) progressOfLoss() []float64 {
	list, least := make([]float64, len(r.History)), math.Inf(1)
	for k, e := range r.History {
		if !e.Partial && e.Loss < least {
			least = e.Loss
		}
		list[k] = least
	}
	return list
}
