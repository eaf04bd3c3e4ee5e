package eval

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/lang"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/inverse"
)

// An estimation is an estimate with all that it was made from. Profile works on the last one.
type estimation struct {
	*Session
	*observations
	unknowns []*unknownParam
	where    []func(*conditions)
	rest     map[*param]func() // puts back the data of each parameter that is being varied
	method   string
	local    bool

	result   *inverse.Result
	profiled *profileReport // may be nil
}

const mostEvaluations = 100_000

func estimateCommands() []command {
	return []command{{
		verb: "estimate", usage: `estimate parameters from "file" where conditions using method with option = value;`, compile: (*compiler).estimateCommand,
		help: "Finds the parameters, within their bounds, under which the model's optimal decisions come closest to observed ones. " +
			"The file is a CSV or xlsx table with a row for each observation: a column headed by a parameter is a condition, and one headed by a variable a decision. " +
			"Sets the parameters, and _loss. A second estimate on the same model and data goes on from the first.",
		methods: []string{"hybrid", "bo4io", "random"},
		settings: withCommon(
			setting{name: "sigma", help: "the standard deviation of the decisions without a .sigma; estimated from the residuals"},
			setting{name: "iterations", whole: true, help: "the most evaluations of the loss; 40, and 30 more for each free parameter, up to 250"},
			setting{name: "forward", text: true, help: `how a nonconvex model is solved: "global", the default, or "local"`},
			setting{name: "gap", help: "of the forward problems that need branching; 1e-6"},
			setting{name: "holdout", help: "the share of the rows that is left out of the fit, to measure the error on"},
			setting{name: "sheet", text: true, help: "of a workbook, the sheet or named range to read"}),
	}, {
		verb: "profile", usage: "profile parameters using method with option = value;", compile: (*compiler).profileCommand,
		help: "Finds confidence intervals for the parameters of the last estimate, or for all of them, from the profile likelihood. " +
			"Sets .lo and .hi, .inner_lo and .inner_hi, and .identifiability.",
		methods: []string{"hybrid", "bo4io"},
		settings: withCommon(
			setting{name: "level", help: "the confidence; 0.95"},
			setting{name: "iterations", whole: true, help: "the most evaluations of the loss; 400 for each profile and free parameter"}),
	}}
}

func inverseMethod(name string) inverse.Method {
	return map[string]inverse.Method{"bo4io": inverse.BO4IO, "random": inverse.Random}[name]
}

func (c *compiler) estimateCommand(cmd *ast.Command) action {
	s, members, file, where := c.Session, c.paramMembers(cmd.Args, "estimate"), c.text(cmd.From), c.conditions(cmd.Where)
	return c.request(cmd, func(r *request, f frame) {
		options := s.estimateOptions(r)
		if s.converting {
			panic(stop{errSolveReached})
		}
		e := &estimation{Session: s, method: r.method, local: options.Local}
		if cmd.Where != nil {
			e.where = append(e.where, where(f))
		}
		e.findBox(cmd.Pos, members(f))
		e.observations = s.readObservations(r, cmd.From.Start(), file(f), e.unknowns)
		if s.checking != nil {
			s.checking.solved, s.jump = true, jump{verb: "solve", loops: anyNumber}
			return
		}
		e.run(r, options)
	})
}

func (s *Session) estimateOptions(r *request) inverse.Options {
	forward, given := r.values["forward"]
	switch sigma := r.number("sigma", 1); {
	case given && forward.Text != "local" && forward.Text != "global":
		fail(r.pos, `forward is "global" or "local", not %q`, forward.Text)
	case sigma == 0 || math.IsInf(sigma, 0):
		failWithHint(r.pos, "without it, sigma is estimated from the residuals", "sigma must be positive and finite")
	case r.number("holdout", 0) >= 1:
		fail(r.pos, "holdout is a share of the rows below 1, such as 0.2")
	}
	options := inverse.Options{Method: inverseMethod(r.method), Evaluations: evaluationsOf(r), Local: forward.Text == "local",
		Gap: max(r.number("gap", 1e-6), 1e-300), Holdout: r.number("holdout", 0), Seed: s.seedOf(r), Threads: s.threadsOf(r)}
	if s.estimated != nil {
		options.Previous = s.estimated.result
	}
	return options
}

func evaluationsOf(r *request) int {
	if n := r.count("iterations", 1); n < 1 || n > mostEvaluations {
		fail(r.pos, "iterations is a whole number from 1 to %d", mostEvaluations)
	}
	return r.count("iterations", 0)
}

func (e *estimation) run(r *request, options inverse.Options) {
	started := time.Now()
	e.flush()
	options.Observer = e.observer(r, e.describeEvaluation)
	var err error
	e.varying(func() { e.result, err = inverse.Estimate(r.ctx, e.problem(r), options) })
	e.raiseFailures()
	if forward, ok := errors.AsType[*inverse.ForwardError](err); ok {
		e.blame(forward)
	} else if errors.Is(err, inverse.ErrWhere) {
		failWithHint(r.pos, `compare the conditions after "where" with the bounds of the parameters`, "%v", err)
	}
	must(r.pos, err)
	report := &estimateReport{estimation: e, Result: e.result, limit: e.limitReason(r), cut: r.ctx.Err() != nil}
	result := outcome{status: e.result.Status, summary: report.summary()}
	if e.result.Values != nil {
		e.estimated, e.picture = e, report.convergence
		e.commit(r.pos)
		result.details, result.explain = report.details, report.explain
		report.recordFields()
	}
	e.conclude(result, started)
}

// commit gives the parameters their estimates.
func (e *estimation) commit(pos ast.Pos) {
	for j, u := range e.unknowns {
		u.assign(pos, u.key, numberAtom(e.result.Values[j]))
	}
}

// conclude records and reports the outcome of an estimate or a profile.
func (s *Session) conclude(result outcome, started time.Time) {
	if s.explanation = result.explain; result.explain == nil {
		s.explanation = s.explainByReport(result)
	}
	s.solves++
	s.status, s.detail, s.message, s.solveTime = result.status, 0, result.summary, time.Since(started)
	s.totalSolveTime += s.solveTime
	s.changed()
	if s.fields != nil {
		s.fields["solve_result"], s.fields["solve_message"] = s.solveResult(), s.message
	}
	if s.reportsSolves() {
		if s.printf("%s\n", result.summary); result.details != nil {
			result.details()
		}
	}
	s.emit()
	s.stopIfDone()
}

// blame raises the error for observations that the model cannot predict.
func (e *estimation) blame(fault *inverse.ForwardError) {
	reason, hint := fault.Reason.Error(), "check the conditions in that row, and the bounds of the parameters"
	if inModel, ok := errors.AsType[*lang.Error](fault.Reason); ok {
		if fault.Always && len(fault.Rows) == len(e.values) { // no row is to blame
			panic(inModel)
		}
		reason, hint = inModel.Message, "that is at "+inModel.Pos.Location()
	}
	if others := fault.Rows[1:]; len(others) > 0 {
		hint += "\nthe same goes for " + e.rowNames(others)
	}
	what := fmt.Sprintf("has no solution at any of the %s tried", count(fault.Tried, "value"))
	if !fault.Always {
		what = fmt.Sprintf("has no solution at the best of the %s tried, none of which serves all rows", count(fault.Tried, "value"))
	}
	line := e.lineOf[fault.Rows[0]]
	failWithHint(e.table.pos(line), hint, "the observation in row %d of %s %s: %s", line, e.table.file.name, what, reason)
}

func (o *observations) rowNames(rows []int) string {
	noun := "rows "
	if len(rows) == 1 {
		noun = "row "
	}
	return noun + namesOf(rows, func(i int) string { return strconv.Itoa(o.lineOf[i]) })
}

func (e *estimation) describeEvaluation(event solvers.Event) string {
	step, ok := event.(inverse.Evaluation)
	if !ok {
		return ""
	}
	loss := "loss " + e.figure(step.Loss)
	switch {
	case math.IsNaN(step.Loss):
		loss = "followed locally"
	case math.IsInf(step.Loss, 1):
		loss = "no solution"
	case step.Partial:
		loss = "loss above " + e.figure(step.Loss)
	}
	values := make([]string, len(step.Values))
	for j, v := range step.Values {
		values[j] = e.unknowns[j].label + " = " + e.figure(v)
	}
	return fmt.Sprintf("%-7s %s: %s", step.Stage, strings.Join(values, ", "), loss)
}

// lastLoss is _loss.
func (s *Session) lastLoss() float64 {
	if s.estimated == nil {
		return math.Inf(1)
	}
	return s.estimated.result.Loss
}
