package equations

import (
	"fmt"
	"strings"
)

// List names the first few of some variables or constraints, for a message.
func List(indices []int, name func(int) string) string {
	const shown = 8
	var names []string
	for _, k := range indices[:min(len(indices), shown)] {
		names = append(names, name(k))
	}
	if len(indices) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(names, ", "), len(indices)-shown)
	}
	return strings.Join(names, ", ")
}

// Count returns, say, "1 equation" or "3 equations".
func Count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
