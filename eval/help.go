package eval

import (
	"fmt"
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
	return []command{{verb: "help", usage: "help name;", help: "Describes a command, a function, a suffix or an option, with an example. Without a name it lists the commands.", compile: (*compiler).helpCommand}}
}

// helpLists are the kinds of topic beside the commands.
func (s *Session) helpLists() map[string][]string {
	return map[string][]string{
		"functions": functionNames(),
		"suffixes":  topicNames(func(name string) bool { return name[0] == '.' }),
		"options":   slices.Collect(maps.Keys(defaultOptions())),
		"names":     slices.AppendSeq(genericNames(), maps.Keys(boundArrays())),
	}
}

func (s *Session) printNames(names []string) {
	s.wrap("  ", strings.Split(strings.Join(slices.Compact(slices.Sorted(slices.Values(names))), ",\n"), "\n"), "  ", "\n")
}

func (c *compiler) helpCommand(cmd *ast.Command) action {
	s := c.Session
	if len(cmd.Args) == 0 {
		return c.output(cmd, func(frame) {
			s.printf("Statements end with a semicolon. \"help NAME;\" describes one of these:\n")
			s.printNames(slices.Collect(maps.Keys(s.commands)))
			s.printf("For more: help functions;  help suffixes;  help options;  help names;\n")
		})
	}
	var words []string
	for _, word := range cmd.Args {
		words = append(words, word.(*ast.String).Value)
	}
	name := strings.Replace(strings.Join(words, " "), ". ", ".", 1)
	if list := s.helpLists()[name]; list != nil {
		return c.output(cmd, func(frame) { s.printNames(list) })
	}
	for _, full := range []string{name, "with " + name, "." + name} {
		if k := slices.IndexFunc(topics(), func(t topic) bool { return slices.Contains(t.names, full) }); k >= 0 {
			return c.output(cmd, func(frame) { s.printHelp(full, topics()[k]) })
		}
	}
	failWithHint(cmd.Args[0].Start(), didYouMean(name, topicNames(func(string) bool { return true })), "there is no help on %s", name)
	return nil
}

func (s *Session) printHelp(name string, t topic) {
	if row := s.commands[name]; row != nil {
		s.printf("%s\n", strings.ReplaceAll(row.usage, ";  ", ";\n"))
		s.wrap("  ", strings.Fields(row.help), "  ", "\n")
		if row.methods != nil {
			s.printf("  using: %s\n", strings.Join(row.methods, ", "))
		}
		for _, option := range row.settings {
			s.wrap(fmt.Sprintf("  with %-11s ", option.name), strings.Fields(option.help), strings.Repeat(" ", 19), "\n")
		}
		s.printTopic(t)
		return
	}
	s.printf("%s\n", name)
	verbs := map[string][]string{} // by what the option means to them
	for _, verb := range slices.Sorted(maps.Keys(s.commands)) {
		for _, option := range s.commands[verb].settings {
			if "with "+option.name == name {
				verbs[option.help], t.text = append(verbs[option.help], verb), nil
			}
		}
	}
	for _, meaning := range slices.Sorted(maps.Keys(verbs)) {
		s.wrap("  ", strings.Fields("For "+strings.Join(verbs[meaning], ", ")+": "+meaning+"."), "  ", "\n")
	}
	s.printTopic(t)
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
