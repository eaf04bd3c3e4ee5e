package eval

import (
	"context"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/stdlib/builtin"
)

// A command is a row of the table that dispatch, help, completion and the reference all come from.
type command struct {
	verb, usage, help string
	methods           []string  // that "using" may name
	settings          []setting // that "with" may set
	over              bool      // it takes "over"
	// compile is nil for a statement that has its own kind of syntax node.
	compile func(c *compiler, cmd *ast.Command) action
}

// A setting is an option of one command.
type setting struct {
	name, help string
	text       bool // it is a string
	whole      bool // it is a count
}

const anyNumber = math.MaxInt

func commandTable() map[string]*command {
	table := map[string]*command{}
	for _, cmd := range slices.Concat(declarationHelp(), odeHelp(), ellipsoidHelp(), scriptCommands(), fileCommands(), assignCommands(), printCommands(),
		displayCommands(), optionCommands(), problemCommands(), expandCommands(), derivativeCommands(), solveCommands(),
		solveAllCommands(), tearCommands(), boundCommands(), tightenCommands(), sampleCommands(), estimateCommands(), pointCommands(), writeCommands(), tableCommands(), explainCommands(), plotCommands(), helpCommands()) {
		table[cmd.verb] = &cmd
	}
	return table
}

// withCommon adds the settings that every added command takes.
func withCommon(own ...setting) []setting {
	return append(own,
		setting{name: "time_limit", help: "seconds after which it stops with the best that it has"},
		setting{name: "seed", whole: true, help: "of its random numbers"},
		setting{name: "threads", whole: true, help: "how many it may use; the result does not depend on it"},
		setting{name: "trace", whole: true, help: "1 prints the first steps, and 2 all of them"})
}

func (c *compiler) command(cmd *ast.Command) action {
	row := c.commands[cmd.Verb]
	if cmd.Over != nil && !row.over {
		fail(cmd.Over[0].Start(), `%s does not take "over"`, cmd.Verb)
	}
	if m := cmd.Method; m != nil && row.methods == nil {
		fail(m.Pos, "%s has no methods to choose from", cmd.Verb)
	} else if m != nil && !slices.Contains(row.methods, m.Text) {
		failWithHint(m.Pos, choices(m.Text, "methods", row.methods), "%s has no method %s", cmd.Verb, m.Text)
	}
	return row.compile(c, cmd)
}

func choices(wrong, noun string, known []string) string {
	return strings.TrimLeft(didYouMean(wrong, known)+"\nthe "+noun+" are "+strings.Join(known, ", "), "\n")
}

func needArgs(cmd *ast.Command, least, most int) {
	if len(cmd.Args) < least {
		failWithHint(cmd.Pos, "see: help "+cmd.Verb+";", "%s needs something to work on", cmd.Verb)
	} else if len(cmd.Args) > most {
		failWithHint(cmd.Args[most].Start(), "see: help "+cmd.Verb+";", "%s does not take this", cmd.Verb)
	}
}

// A request is a command that is being run, with the values of its settings.
type request struct {
	pos     ast.Pos
	method  string
	outside string // the program that is to solve it, if any
	values  map[string]builtin.Value
	ctx     context.Context // ends at the time limit
}

func (r *request) number(name string, missing float64) float64 {
	if v, ok := r.values[name]; ok {
		return v.Number
	}
	return missing
}

func (r *request) count(name string, missing int) int { return int(r.number(name, float64(missing))) }

// request compiles a command of the shape that mdl adds. Its output may be redirected.
func (c *compiler) request(cmd *ast.Command, run func(r *request, f frame)) action {
	s, row := c.Session, c.commands[cmd.Verb]
	values := map[string]func(frame) builtin.Value{}
	for _, given := range cmd.Settings {
		if values[given.Name.Text] != nil {
			fail(given.Name.Pos, "%s is set twice", given.Name.Text)
		}
		values[given.Name.Text] = c.setting(row, given)
	}
	return c.output(cmd, func(f frame) {
		r := &request{pos: cmd.Pos, values: map[string]builtin.Value{}}
		for _, name := range slices.Sorted(maps.Keys(values)) {
			r.values[name] = values[name](f)
		}
		if cmd.Method != nil {
			r.method = cmd.Method.Text
		}
		defer s.limit(r)()
		run(r, f)
	})
}

// limit gives r its context, and returns the function that releases it.
func (s *Session) limit(r *request) context.CancelFunc {
	const year = 365 * 24 * 3600
	deadline := time.Now().Add(time.Duration(min(r.number("time_limit", year), year) * float64(time.Second)))
	if !s.deadline.IsZero() && s.deadline.Before(deadline) {
		deadline = s.deadline
	}
	ctx, cancel := context.WithDeadline(s.ctx, deadline)
	r.ctx = ctx
	restore := s.watch.follow(ctx)
	return func() { restore(); cancel() }
}

func (c *compiler) setting(row *command, given ast.Setting) func(frame) builtin.Value {
	name := given.Name
	i := slices.IndexFunc(row.settings, func(known setting) bool { return known.name == name.Text })
	if i < 0 {
		var names []string
		for _, known := range row.settings {
			names = append(names, known.name)
		}
		failWithHint(name.Pos, choices(name.Text, "options", names), "%s has no option %s", row.verb, name.Text)
	}
	if row.settings[i].text {
		text := c.text(given.Value)
		return func(f frame) builtin.Value { return builtin.Value{Text: text(f), IsText: true} }
	}
	num, whole := c.number(given.Value).num, row.settings[i].whole
	return func(f frame) builtin.Value {
		v := num(f)
		if whole && (v != math.Floor(v) || v < 0 || v > 1<<53) {
			fail(given.Value.Start(), "%s must be a whole number, and not negative, but it is %s", name.Text, exact(v))
		} else if v < 0 {
			fail(given.Value.Start(), "%s cannot be negative", name.Text)
		}
		return builtin.Value{Number: v}
	}
}

func (s *Session) seedOf(r *request) uint64 {
	if v, ok := r.values["seed"]; ok {
		return uint64(v.Number)
	}
	return s.config.Seed
}

func (s *Session) threadsOf(r *request) int { return min(r.count("threads", s.config.Threads), 1024) }
