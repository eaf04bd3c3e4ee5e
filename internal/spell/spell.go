// Package spell finds the word that a misspelt one was meant to be.
package spell

import (
	"slices"
	"strings"
)

// Nearest returns the candidate closest to word, or "" if none is close enough to be a slip.
// Letter case only decides between equally close candidates, and after that the first in sorted order wins.
func Nearest(word string, candidates []string) string {
	const longest = 100
	w := []rune(strings.ToLower(word))
	best, least := "", (len(w)+3)/3
	if len(w) > longest {
		return ""
	}
	for _, candidate := range slices.Sorted(slices.Values(candidates)) {
		c := []rune(strings.ToLower(candidate))
		if max(len(c)-len(w), len(w)-len(c)) > least {
			continue
		}
		exactly := func(other string) int { return distance([]rune(word), []rune(other)) }
		if d := distance(w, c); d < least || d == least && best != "" && exactly(candidate) < exactly(best) {
			best, least = candidate, d
		}
	}
	return best
}

// distance counts the insertions, deletions, replacements and swaps of neighbours that turn a into b.
func distance(a, b []rune) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range b {
			replace := old[j]
			if a[i] != b[j] {
				replace++
			}
			row[j+1] = min(replace, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
