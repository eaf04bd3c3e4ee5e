package factor

import (
	"flag"
	"testing"
)

// TestMain makes the property tests repeatable. A -rapid.seed on the command line still wins.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	m.Run()
}
