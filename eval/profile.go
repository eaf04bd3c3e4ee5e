package eval

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/inverse"
)

// A profileReport tells of one "profile".
type profileReport struct {
	*estimation
	inverse.Profiles
	before *inverse.Result
	level  float64
	method string
	limit  string // why it stopped, if it did not finish
}

func (c *compiler) profileCommand(cmd *ast.Command) action {
	s, members := c.Session, c.paramMembers(cmd.Args, "profile")
	return c.request(cmd, func(r *request, f frame) {
		e := s.estimated
		if e == nil {
			failWithHint(r.pos, "see: help estimate;", "there is no estimate to profile")
		}
		options := inverse.ProfileOptions{Level: r.number("level", 0.95), Method: inverseMethod(r.method), Evaluations: evaluationsOf(r),
			Seed: s.seedOf(r), Threads: s.threadsOf(r), Observer: s.observer(r, e.describeEvaluation)}
		if options.Level == 0 || options.Level >= 1 {
			fail(r.pos, "level lies between 0 and 1, such as 0.95")
		}
		named := members(f)
		for j, u := range e.unknowns {
			if slices.ContainsFunc(named, u.is) {
				options.Unknowns = append(options.Unknowns, j)
			}
		}
		for _, m := range named { // a bare name stands for those of its members that were estimated
			whole := slices.ContainsFunc(cmd.Args, func(e ast.Expr) bool {
				ref, ok := e.(*ast.Ref)
				return ok && ref.Name == m.name && ref.Subscripts == nil
			})
			if !slices.ContainsFunc(e.unknowns, func(u *unknownParam) bool { return u.is(m) || whole && u.param == m.param }) {
				failWithHint(m.pos, "it was of "+listSome(len(e.unknowns), func(j int) string { return e.unknowns[j].label }), "%s is not part of the last estimate", m.label)
			}
		}
		e.profile(r, options)
	})
}

func (e *estimation) profile(r *request, options inverse.ProfileOptions) {
	started := time.Now()
	e.flush()
	report := &profileReport{estimation: e, before: e.result, level: options.Level, method: cmp.Or(r.method, "hybrid")}
	var err error
	e.varying(func() { report.Profiles, err = e.result.Profile(r.ctx, options) })
	if e.raiseFailures(); errors.Is(err, inverse.ErrChanged) {
		failWithHint(r.pos, "estimate again first", "%v", err)
	}
	must(r.pos, err)
	if report.limit = "stopped at the last iteration"; r.ctx.Err() != nil {
		report.limit = e.limitReason(r)
	}
	if e.result, e.profiled, e.picture = report.Estimate, report, report.curves; report.moved() {
		e.commit(r.pos)
	}
	for _, p := range report.List {
		e.unknowns[p.Unknown].profile = &p
	}
	report.recordFields()
	e.conclude(outcome{status: report.Status, summary: report.summary(), details: report.details, explain: report.explain}, started)
}

func (r *profileReport) moved() bool { return !slices.Equal(r.before.Values, r.Estimate.Values) }

func (r *profileReport) levelText() string {
	return strconv.FormatFloat(100*r.level, 'g', 10, 64) + " %"
}

func (r *profileReport) summary() string {
	state := ""
	if r.Status == solvers.Limit {
		state = "; " + r.limit
	}
	return fmt.Sprintf("%s: %s confidence intervals%s (%s)", r.method, r.levelText(), state, count(len(r.Estimate.History)-len(r.before.History), "evaluation"))
}

// ends formats an interval with the digits that its width deserves, rounded outward, or inward if it is an inner one.
func (r *profileReport) ends(p inverse.Profile, pair [2]float64, outward float64) string {
	if width := p.Outer[1] - p.Outer[0]; width > 0 {
		scale := math.Pow(10, math.Ceil(2-math.Log10(width)))
		lo := outward * math.Floor(outward*pair[0]*scale+1e-6) / scale
		hi := outward * math.Ceil(outward*pair[1]*scale-1e-6) / scale
		if lo <= hi {
			pair = [2]float64{lo, hi}
		}
	}
	return fmt.Sprintf("[%.12g, %.12g]", pair[0]+0, pair[1]+0)
}

func (r *profileReport) details() {
	rows := [][]string{{"parameter", "estimate", "outer", "inner", "identifiability"}}
	for _, p := range r.List {
		rows = append(rows, []string{r.unknowns[p.Unknown].label, r.figure(r.Estimate.Values[p.Unknown]), r.ends(p, p.Outer, 1), r.ends(p, p.Inner, -1), p.Verdict.String()})
	}
	r.printf("\n")
	r.printTable(rows)
	r.printf("\n")
	r.printVerdicts()
	for _, warning := range (&estimateReport{estimation: r.estimation, Result: r.Estimate}).warnings() {
		r.sentence("%s", warning)
	}
}

func (r *profileReport) printVerdicts() {
	if slices.ContainsFunc(r.List, func(p inverse.Profile) bool {
		return math.Abs(r.Estimate.Values[p.Unknown]-r.before.Values[p.Unknown]) > (p.Outer[1]-p.Outer[0])/20
	}) || r.before.Loss > r.Estimate.Loss+0.01 {
		r.sentence("A better fit turned up on the way, with the loss %s. The parameters now hold it.", r.figure(r.Estimate.Loss))
	}
	var determined []int
	for _, p := range r.List {
		name := r.unknowns[p.Unknown].label
		switch p.Verdict {
		case inverse.Identifiable:
			determined = append(determined, p.Unknown)
		case inverse.Practical:
			r.sentence("%s has one best value, but these data cannot rule out %s. More or more precise observations would narrow it, unless the true value lies at or past that end.", name, r.openEnds(p))
		case inverse.Structural:
			r.sentence("%s fits equally well at %s and at %s, so more observations of the same kind cannot settle it. Fix it or a parameter that makes up for it, or observe other decisions or conditions.",
				name, r.figure(p.Flat[0]), r.figure(p.Flat[1]))
		case inverse.Undecided:
			r.sentence("The profile of %s is unfinished, so there is no verdict.", name)
		}
	}
	if determined != nil {
		r.sentence("The data determine %s: outside the outer interval, no fit was found that is nearly as good.", namesOf(determined, func(j int) string { return r.unknowns[j].label }))
	}
}

func (r *profileReport) openEnds(p inverse.Profile) string {
	lower, upper := "the least value allowed, "+r.figure(p.Range[0]), "the greatest value allowed, "+r.figure(p.Range[1])
	below, above := p.Inner[0]-p.Range[0], p.Range[1]-p.Inner[1]
	switch {
	case p.Outer == p.Range && max(below, above) < (p.Range[1]-p.Range[0])/100:
		return "any value allowed"
	case below < above:
		return lower
	}
	return upper
}

func (r *profileReport) explain(*request) {
	r.printf("%s\n\n", r.summary())
	r.sentence("The profile of a parameter is the least loss with that parameter held, and the others fitted again. Its interval is where that lies within %s of the best loss.", brief(r.Threshold))
	if r.OuterThreshold > r.Threshold {
		r.sentence("Since sigma was estimated too, the outer interval allows %s.", brief(r.OuterThreshold))
	}
	doubts := (&estimateReport{estimation: r.estimation, Result: r.Estimate}).warnings()
	if r.method == "bo4io" {
		r.sentence("The outer interval comes from the lower confidence bound of a Gaussian process over the loss, and the inner one from its upper bound. A wide gap between them calls for more iterations of the estimate.")
		doubts = append(doubts, "That the process is right about the loss: nothing was evaluated. Plain profile; does that.")
	} else {
		r.sentence("At each inner end, the model was solved and gave such a loss. At each outer end, the search found none, or the bounds allow no more.")
		doubts = append(doubts, "That nothing beyond the outer ends fits: the search there is no proof.")
	}
	r.printf("\n")
	r.printVerdicts()
	for _, p := range r.List {
		if r.method != "bo4io" && slices.ContainsFunc(p.Curve, func(at inverse.Sample) bool {
			return at.Value > p.Inner[0] && at.Value < p.Inner[1] && at.Lower > r.Estimate.Loss+r.OuterThreshold
		}) {
			doubts = append(doubts, "That every value of "+r.unknowns[p.Unknown].label+" in its interval fits: the profile rises above the threshold in between. See: plot profile;")
		}
	}
	doubts = append(doubts, "That the level is exact. It is if the errors are independent and normal, and the decisions linear in the parameters; otherwise it is approached as the data grow.")
	if len(r.List) > 1 {
		doubts = append(doubts, "That all intervals hold at once: each has its level on its own.")
	}
	r.section("What has not been shown:", len(doubts), func(k int) string { return doubts[k] })
}

// profileSuffixes are those of an estimated parameter.
func profileSuffixes() []string {
	return []string{"lo", "hi", "inner_lo", "inner_hi", "identifiability"}
}

// profileSuffix returns one of them. Without a profile, the outer interval is everything and the inner one empty.
func (s *Session) profileSuffix(p *inverse.Profile, name string) atom {
	if p == nil {
		p = &inverse.Profile{Outer: [2]float64{math.Inf(-1), math.Inf(1)}, Inner: [2]float64{math.Inf(1), math.Inf(-1)}}
	}
	if name == "identifiability" {
		return s.stringAtom(p.Verdict.String())
	}
	return numberAtom(slices.Concat(p.Outer[:], p.Inner[:])[slices.Index(profileSuffixes(), name)])
}

// paramSuffixRef compiles a suffix of a parameter, or returns nil if e is none.
func (c *compiler) paramSuffixRef(e *ast.Ref, d declared) *expr {
	p, ok := d.(*param)
	if !ok || !slices.Contains(profileSuffixes(), e.Suffix) {
		return nil
	}
	s, subscripts := c.Session, c.subscripts(e, p.dim)
	c.dependOn(&s.anything)
	x := &expr{kind: symbolic, atom: func(f frame) atom {
		key := subscripts.get(f)
		if s.position(e.Pos, &p.entity, key); s.estimated != nil {
			for _, u := range s.estimated.unknowns {
				if u.param == p && slices.Equal(u.key, key) {
					return s.profileSuffix(u.profile, e.Suffix)
				}
			}
		}
		return s.profileSuffix(nil, e.Suffix)
	}}
	if e.Suffix != "identifiability" {
		x.kind, x.num = numeric, func(f frame) float64 { return x.atom(f).number() }
	}
	return x
}

func (r *profileReport) recordFields() {
	if r.fields == nil {
		return
	}
	r.recordEstimate()
	curves := map[string]any{}
	for _, p := range r.List {
		var curve []any
		for _, at := range p.Curve {
			curve = append(curve, []any{jsonNumber(at.Value), jsonNumber(at.Lower), jsonNumber(at.Upper)})
		}
		curves[r.unknowns[p.Unknown].label] = curve
	}
	for _, name := range profileSuffixes() {
		values := map[string]any{}
		for _, p := range r.List {
			values[r.unknowns[p.Unknown].label] = r.jsonAtoms([]atom{r.profileSuffix(&p, name)})[0]
		}
		r.fields[name] = values
	}
	r.fields["level"], r.fields["curves"] = r.level, curves
}
