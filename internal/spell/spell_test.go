package spell

import "testing"

func TestNearest(t *testing.T) {
	words := []string{"Chairs", "Tables", "x", "Profit", "profit"}
	for word, want := range map[string]string{"Chiars": "Chairs", "tables": "Tables", "proft": "profit", "X": "x", "y": "", "Stools": ""} {
		if got := Nearest(word, words); got != want {
			t.Errorf("Nearest(%q) = %q, want %q", word, got, want)
		}
	}
}
