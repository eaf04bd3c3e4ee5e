package poly_test

import (
	"fmt"
	"log"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/factor/poly"
)

// The greatest value of x*exp(-x) is 1/e.
func ExampleSpace() {
	s, err := poly.NewSpace(poly.Chebyshev, 8)
	if err != nil {
		log.Fatal(err)
	}
	var x, y poly.Model
	s.Var(&x, 0, interval.New(0, 2))
	s.Apply(&y, factor.Neg, &x)
	s.Apply(&y, factor.Exp, &y)
	s.Mul(&y, &x, &y)
	fmt.Println(s.Range(&y).Text(4))
	// Output: [0, 0.3679]
}
