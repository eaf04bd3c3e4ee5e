package eval

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/stdlib/builtin"
)

// numericOptions are the options that act and hold a number, with their defaults. "" means that it is off.
func numericOptions() map[string]string {
	return map[string]string{
		"display_1col": "20", "display_eps": "0", "display_precision": "6", "display_round": "", "display_transpose": "0",
		"display_width": "79", "gutter_width": "3", "omit_zero_rows": "0", "omit_zero_cols": "0",
		"print_precision": "0", "print_round": "", "expand_precision": "6", "objective_precision": "10",
		"solution_precision": "0", "solution_round": "", "relax_integrality": "0", "pipe_timeout": "60", "solver_msg": "1", "reset_initial_guesses": "0",
		"randseed": "",
	}
}

func defaultOptions() map[string]string {
	options := numericOptions()
	maps.Copy(options, map[string]string{"print_separator": " ", "auxfiles": "", "dialect": "", "solver": ""})
	return options
}

func (s *Session) numberOption(name string) float64 {
	v, _ := builtin.ToNumber(builtin.Value{Text: s.current.options[name], IsText: true}) // checked when it was set
	return v
}

// optionAtom returns $name.
func (s *Session) optionAtom(name string) atom { return s.stringAtom(s.current.options[name]) }

func (s *Session) optionsChanged() {
	s.env.MathProg = s.current.options["dialect"] == "mathprog"
	s.changed()
}

func optionCommands() []command {
	return []command{
		{verb: "option", usage: "option name value, name value;  option name;",
			help:    "Sets options, or shows them. problem.name is the option of a named problem. An unknown option is kept, and $name is its value.",
			compile: (*compiler).optionCommand},
		{verb: "reset options", usage: "reset options;", help: "Gives all options their defaults.", compile: func(c *compiler, cmd *ast.Command) action {
			needArgs(cmd, 0, 0)
			return func(frame) { c.current.options = defaultOptions(); c.optionsChanged() }
		}},
	}
}

func (c *compiler) optionCommand(cmd *ast.Command) action {
	s := c.Session
	show := func(name, value string) { s.printf("option %s %s;\n", name, quoteOption(value)) }
	var actions []action
	for _, setting := range cmd.Settings {
		name, of := setting.Name.Text, func(frame) *problem { return s.current }
		if prefix, rest, ok := strings.Cut(name, "."); ok {
			name, of = rest, c.problemRef(&ast.Ref{Pos: setting.Name.Pos, Name: prefix})
		}
		if setting.Value == nil {
			actions = append(actions, func(f frame) { show(setting.Name.Text, of(f).options[name]) })
			continue
		}
		value := c.text(setting.Value)
		actions = append(actions, func(f frame) { s.setOption(setting.Value.Start(), of(f), name, value(f)) })
	}
	return c.output(cmd, func(f frame) {
		for _, act := range actions {
			act(f)
		}
		if actions == nil {
			for _, name := range slices.Sorted(maps.Keys(s.current.options)) {
				show(name, s.current.options[name])
			}
		}
	})
}

func quoteOption(value string) string {
	if _, err := builtin.ToNumber(builtin.Value{Text: value, IsText: true}); err == nil {
		return value
	}
	return builtin.QuoteIfNeeded(value)
}

func (s *Session) setOption(pos ast.Pos, p *problem, name, value string) {
	number, err := builtin.ToNumber(builtin.Value{Text: value, IsText: true})
	_, numeric := numericOptions()[name]
	switch {
	case numeric && value != "" && err != nil:
		fail(pos, "the option %s needs a number, not %s", name, builtin.Quote(value))
	case name == "dialect" && value != "ampl" && value != "mathprog":
		fail(pos, "the dialect is ampl or mathprog")
	case name == "randseed" && number == 0:
		s.reseed(uint64(time.Now().UnixNano()))
	case name == "randseed":
		s.reseed(uint64(numberAtom(number)))
	}
	p.options[name] = value
	s.optionsChanged()
}
