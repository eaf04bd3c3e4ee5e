package names

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	_ "github.com/mdl-lang/mdl/internal/seeded"
)

func TestNamesAreDistinctAndKeptWherePossible(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		wanted := rapid.SliceOf(rapid.StringMatching(`[ab]{1,9}(~1)?`)).Draw(t, "wanted")
		set, seen := NewSet(len(wanted)/4, 8, strings.ToUpper), map[string]bool{}
		for _, name := range wanted {
			got, want := set.Add(name), strings.ToUpper(name)
			if seen[got] || len(got) > 8 || got != want && !seen[want] && len(want) <= 8 {
				t.Fatalf("%q became %q", want, got)
			}
			seen[got] = true
		}
	})
}
