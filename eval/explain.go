package eval

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/factor"
)

// Each command with a result leaves the function that explains it. That works from what the command kept, so it still
// speaks of that result after the model has changed.

func explainCommands() []command {
	return []command{{verb: "explain", usage: "explain;", settings: withCommon(),
		help: "Says in sentences why the last result is what it is: the binding constraints and their shadow prices, a conflict, " +
			"a direction without end, the cause of a wide enclosure, or what has and has not been proved.",
		compile: func(c *compiler, cmd *ast.Command) action {
			needArgs(cmd, 0, 0)
			return c.request(cmd, func(r *request, _ frame) {
				if c.explanation == nil {
					failWithHint(cmd.Pos, "solve; comes first", "there is no result to explain")
				}
				c.explanation(r)
			})
		}}}
}

// sentence prints a paragraph.
func (s *Session) sentence(format string, args ...any) {
	s.wrap("", strings.Fields(fmt.Sprintf(format, args...)), "", "\n")
}

// section prints a heading and the first few of its items, unless there are none.
func (s *Session) section(heading string, n int, item func(k int) string) {
	const most = 12
	if n == 0 {
		return
	}
	s.printf("\n")
	s.sentence("%s", heading)
	for k := range min(n, most) {
		s.wrap("  - ", strings.Fields(item(k)), "    ", "\n")
	}
	if n > most {
		s.printf("  - and %d more\n", n-most)
	}
}

// figure formats a number for a sentence.
func (s *Session) figure(v float64) string {
	if math.Abs(v) < 1e-11 {
		v = 0
	}
	return s.numberFormat("display")(v)
}

// change says what a rate does to the objective: "raise Profit by 3".
func (s *Session) change(in *instance, rate float64) string {
	if rate < 0 {
		return "lower " + in.ObjectiveName(0) + " by " + s.figure(-rate)
	}
	return "raise " + in.ObjectiveName(0) + " by " + s.figure(rate)
}

// A standing is where a constraint's body or a variable lies between its bounds.
type standing struct {
	index        int
	value, limit float64 // the limit is the nearer bound
	side         string  // "lower", "upper", or "" for equal bounds
	rate         float64 // its dual or reduced cost
	binding      bool
}

func standingOf(index int, value, lower, upper float64, rates []float64) standing {
	st := standing{index: index, value: value, limit: lower, side: "lower"}
	if lower == upper {
		st.side = ""
	} else if upper-value < value-lower {
		st.limit, st.side = upper, "upper"
	}
	if st.binding = math.Abs(value-st.limit) <= 1e-6*(1+math.Abs(value)); st.binding && index < len(rates) && math.Abs(rates[index]) > 1e-7 {
		st.rate = rates[index]
	}
	return st
}

// An optimum is a solution, with its constraints and variables sorted by their parts in it.
type optimum struct {
	*instance
	x                      []float64
	binding, slack, atRest []standing // constraints with the largest duals first; variables at a bound likewise
}

func newOptimum(in *instance, x, duals, reduced []float64) *optimum {
	o := &optimum{instance: in, x: x}
	for i, c := range in.Constraints {
		if st := standingOf(i, rowAt(in.Problem, c.Row, x), c.Lower, c.Upper, duals); st.binding {
			o.binding = append(o.binding, st)
		} else if !math.IsInf(st.limit, 0) {
			o.slack = append(o.slack, st)
		}
	}
	for j, v := range in.Vars {
		if st := standingOf(j, x[j], v.Lower, v.Upper, reduced); st.binding && !v.Integer && st.side != "" {
			o.atRest = append(o.atRest, st)
		}
	}
	for _, list := range [][]standing{o.binding, o.atRest} {
		slices.SortStableFunc(list, func(a, b standing) int { return cmp.Compare(float32(math.Abs(b.rate)), float32(math.Abs(a.rate))) })
	}
	return o
}

func (s *Session) explainSlack(o *optimum) {
	s.section("These constraints do not bind, so a small change in them is worth nothing:", len(o.slack), func(k int) string {
		st := o.slack[k]
		return fmt.Sprintf("%s has %s to spare.", o.ConstraintName(st.index), s.figure(math.Abs(st.value-st.limit)))
	})
}

// rowAt returns a row at x, or NaN where it is undefined.
func rowAt(p *factor.Problem, row factor.Row, x []float64) (value float64) {
	if row.Expr != factor.Zero {
		value, _ = p.Graph.Eval(row.Expr, x, p.Params)
	}
	for _, term := range row.Terms {
		value += term.Coef * x[term.Var]
	}
	return value
}

// explainByReport is for a result whose report says all that is known.
func (s *Session) explainByReport(result outcome) func(*request) {
	return func(*request) { s.printf("%s\nThere is no more to say about that result.\n", result.summary) }
}
