package eval

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite docs/commands.md")

func reference() string {
	var page strings.Builder
	page.WriteString("# Commands\n\n`help NAME;` prints the same text. This page is made from the table in `eval/commands.go`.\n\n" +
		"The commands that mdl adds to AMPL's all take these options:\n\n| option | meaning |\n| --- | --- |\n")
	list := func(settings []setting) {
		for _, option := range settings {
			fmt.Fprintf(&page, "| `%s` | %s |\n", option.name, option.help)
		}
	}
	common, table := withCommon(), commandTable()
	list(common)
	for _, verb := range slices.Sorted(maps.Keys(table)) {
		row := table[verb]
		fmt.Fprintf(&page, "\n## %s\n\n    %s\n\n%s\n", verb, strings.ReplaceAll(row.usage, ";  ", ";\n    "), row.help)
		if row.methods != nil {
			fmt.Fprintf(&page, "\nMethods: `%s`.\n", strings.Join(row.methods, "`, `"))
		}
		if own := slices.DeleteFunc(row.settings, func(s setting) bool { return slices.Contains(common, s) }); len(own) > 0 {
			page.WriteString("\n| option | meaning |\n| --- | --- |\n")
			list(own)
		}
	}
	return page.String()
}

func TestTheReferenceIsCurrent(t *testing.T) {
	const name = "../docs/commands.md"
	if *update {
		if err := os.WriteFile(name, []byte(reference()), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if page, err := os.ReadFile(name); err != nil || strings.ReplaceAll(string(page), "\r\n", "\n") != reference() {
		t.Errorf("%s is out of date; go test ./eval -update rewrites it (%v)", name, err)
	}
}
