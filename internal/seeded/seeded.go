// Package seeded makes the property tests of a package that imports it repeatable.
// A -rapid.seed on the command line still wins; 0 draws a new one.
package seeded

import (
	"flag"

	_ "pgregory.net/rapid" // declares the flag
)

func init() {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
}
