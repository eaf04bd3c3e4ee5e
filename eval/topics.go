package eval

import (
	_ "embed"
	"slices"
	"strings"
)

// topicText holds the help on functions, suffixes and options, and an example for each of them and of the commands.
// An entry starts with "== " and its names, separated by commas. Its lines are text, an example after "> ", and the
// example's output after "| ". A test runs the examples; go test ./eval -update rewrites their output.
//
//go:embed topics.txt
var topicText string

type topic struct {
	names, text, example, output []string
}

func topics() (all []topic) {
	for line := range strings.Lines(topicText) {
		line = strings.TrimRight(line, "\r\n")
		if names, ok := strings.CutPrefix(line, "== "); ok {
			all = append(all, topic{names: strings.Split(names, ", ")})
			continue
		}
		switch t := &all[len(all)-1]; {
		case strings.HasPrefix(line, "> "):
			t.example = append(t.example, line[2:])
		case strings.HasPrefix(line, "|"):
			t.output = append(t.output, strings.TrimPrefix(line[1:], " "))
		case line != "":
			t.text = append(t.text, line)
		}
	}
	return all
}

// topicNames returns the names of the topics that pass a test.
func topicNames(wanted func(name string) bool) (names []string) {
	for _, t := range topics() {
		for _, name := range t.names {
			if wanted(name) {
				names = append(names, name)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func (s *Session) printTopic(t topic) {
	if t.text != nil {
		s.wrap("  ", strings.Fields(strings.Join(t.text, " ")), "  ", "\n")
	}
	s.printf("\n  For example:\n")
	for _, line := range t.example {
		s.printf("    %s\n", line)
	}
	if t.output != nil {
		s.printf("  prints\n")
	}
	for _, line := range t.output {
		s.printf("%s\n", strings.TrimRight("    "+line, " "))
	}
}
