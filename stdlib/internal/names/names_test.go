package names

import (
	"testing"

	"pgregory.net/rapid"

	_ "github.com/mdl-lang/mdl/internal/seeded"
)

func TestNamesAreDistinctAndKeptWherePossible(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		wanted := rapid.SliceOf(rapid.StringMatching(`[ab]{1,9}(~1)?`)).Draw(t, "wanted")
		list, seen := NewList(len(wanted), 8), map[string]bool{}
		for i, want := range wanted {
			list.Add(want)
			got := string(list.At(i))
			if seen[got] || len(got) > 8 || got != want && !seen[want] && len(want) <= 8 {
				t.Fatalf("%q became %q", want, got)
			}
			seen[got] = true
		}
	})
}
