package eval

import (
	"maps"
	"slices"
	"strings"

	"github.com/mdl-lang/mdl/ast"
)

func declarationHelp() []command {
	return []command{
		{verb: "set", usage: "set name {indexing} dimen n, within S, ordered, default T;", help: `Declares a set. With ":= T" it is defined in the model.`},
		{verb: "param", usage: "param name {indexing} >= 0, integer, symbolic, in S, default e;", help: `Declares a parameter. With ":= e" it is defined in the model.`},
		{verb: "var", usage: "var name {indexing} >= lower, <= upper, integer, := start;", help: `Declares a variable. With "= e" it is a name for a formula in other variables.`},
		{verb: "subject to", usage: "subject to name {indexing}: lower <= body <= upper;", help: `Declares a constraint. "s.t." or nothing may stand for "subject to".`},
		{verb: "minimize", usage: "minimize name: expression;", help: "Declares an objective."},
		{verb: "maximize", usage: "maximize name: expression;", help: "Declares an objective."},
		{verb: "node", usage: "node name {indexing}: net_in = demand;", help: "Declares the balance of a node in a network."},
		{verb: "arc", usage: "arc name {indexing} >= 0, from node, to node, obj objective cost;", help: "Declares a flow between nodes."},
		{verb: "suffix", usage: "suffix name integer;", help: "Declares a suffix, which let can then set on variables, constraints and objectives."},
	}
}

func helpCommands() []command {
	return []command{{verb: "help", usage: "help command;", help: "Describes a command, or lists them all.", compile: (*compiler).helpCommand}}
}

func (c *compiler) helpCommand(cmd *ast.Command) action {
	s, verbs := c.Session, slices.Sorted(maps.Keys(c.commands))
	if len(cmd.Args) == 0 {
		return c.output(cmd, func(frame) {
			s.printf("Statements end with a semicolon. \"help NAME;\" describes one of these:\n")
			s.wrap("  ", strings.Split(strings.Join(verbs, ",\n"), "\n"), "  ", "\n")
		})
	}
	var words []string
	for _, word := range cmd.Args {
		words = append(words, word.(*ast.String).Value)
	}
	topic := strings.Join(words, " ")
	row := s.commands[topic]
	if row == nil {
		failWithHint(cmd.Args[0].Start(), didYouMean(topic, verbs), "there is no command %s", topic)
	}
	return c.output(cmd, func(frame) {
		s.printf("%s\n", strings.ReplaceAll(row.usage, ";  ", ";\n"))
		s.wrap("  ", strings.Fields(row.help), "  ", "\n")
		if row.methods != nil {
			s.printf("  using: %s\n", strings.Join(row.methods, ", "))
		}
		for _, option := range row.settings {
			s.printf("  with %-11s %s\n", option.name, option.help)
		}
	})
}

// Complete returns the words that start with prefix, sorted: commands with their methods and options, functions,
// and the names of the model. After a dot, it returns suffixes.
func (s *Session) Complete(prefix string) []string {
	var words []string
	if strings.HasPrefix(prefix, ".") {
		for _, name := range slices.AppendSeq(slices.Collect(maps.Keys(s.suffixes)), maps.Keys(s.builtins)) {
			words = append(words, "."+name)
		}
	} else {
		words = slices.Concat(slices.Collect(maps.Keys(s.names)), genericNames(), functionNames(), []string{"using", "with"})
		words = slices.AppendSeq(words, maps.Keys(s.current.options))
		for _, row := range s.commands {
			words = slices.Concat(words, strings.Fields(row.verb), row.methods)
			for _, option := range row.settings {
				words = append(words, option.name)
			}
		}
	}
	words = slices.DeleteFunc(words, func(word string) bool { return !strings.HasPrefix(word, prefix) })
	slices.Sort(words)
	return slices.Compact(words)
}
