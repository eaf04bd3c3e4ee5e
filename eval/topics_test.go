package eval

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestEverythingHasHelpWithAnExample(t *testing.T) {
	wanted := slices.Concat(functionNames(), slices.Collect(maps.Keys(defaultOptions())), genericNames(), slices.Collect(maps.Keys(boundArrays())))
	for name := range builtinSuffixes() {
		wanted = append(wanted, "."+name)
	}
	for verb, row := range commandTable() {
		wanted = append(wanted, verb)
		for _, option := range row.settings {
			wanted = append(wanted, "with "+option.name)
		}
	}
	have := topicNames(func(string) bool { return true })
	slices.Sort(wanted)
	if missing := slices.DeleteFunc(slices.Compact(wanted), func(name string) bool { return slices.Contains(have, name) }); len(missing) > 0 {
		t.Errorf("topics.txt lacks %s", strings.Join(missing, ", "))
	}
}

func TestTheExamplesOfHelpPrintWhatTheySay(t *testing.T) {
	file, err := filepath.Abs("topics.txt")
	if err != nil {
		t.Fatal(err)
	}
	var fresh strings.Builder
	for _, topic := range topics() {
		t.Chdir(t.TempDir())
		var out strings.Builder
		s := NewSession(Options{Stdout: &out, Stderr: &out, Access: FullAccess()})
		if err := s.Run(t.Context(), strings.Join(topic.example, "\n")); err != nil && err != ErrQuit || topic.example == nil || s.Close() != nil { //nolint:errorlint // it is not wrapped
			t.Errorf("%s: %v", topic.names[0], err)
		}
		var output []string
		for line := range strings.Lines(strings.TrimRight(out.String(), "\n")) {
			output = append(output, strings.TrimRight(line, " \r\n"))
		}
		if !*update && !slices.Equal(output, topic.output) {
			t.Errorf("%s prints\n%s", topic.names[0], out.String())
		}
		for k, lines := range [][]string{{strings.Join(topic.names, ", ")}, topic.text, topic.example, output} {
			for _, line := range lines {
				fresh.WriteString(strings.TrimRight([]string{"\n== ", "", "> ", "| "}[k]+line, " ") + "\n")
			}
		}
	}
	if *update {
		if err := os.WriteFile(file, []byte(fresh.String()[1:]), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}
