package eval_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/mdl-lang/mdl/eval"
)

func ExampleSession() {
	ctx := context.Background()
	session := eval.NewSession(eval.Options{})
	err := errors.Join(
		session.Run(ctx, `
			set GOODS;
			param price {GOODS} > 0;
			param joy {GOODS};
			param budget;
			var Buy {GOODS} >= 0, <= 4;
			maximize Joy: sum {g in GOODS} joy[g]*Buy[g];
			subject to Budget: sum {g in GOODS} price[g]*Buy[g] <= budget;`),
		session.Set(ctx, "GOODS", []string{"tea", "figs"}),
		session.Set(ctx, "price", map[string]float64{"tea": 2, "figs": 5}),
		session.Set(ctx, "joy", map[string]int{"tea": 5, "figs": 9}),
		session.Set(ctx, "budget", 18),
		session.Run(ctx, "solve;"),
	)
	if err != nil {
		log.Fatal(err)
	}
	result, _ := session.Text(ctx, "solve_result")
	worth, _ := session.Number(ctx, "Budget.dual")
	basket, _ := session.Entries(ctx, "Buy")
	fmt.Println(result, worth, basket)

	// A context stops a command, and the session stays usable.
	brief, cancel := context.WithTimeout(ctx, 10*time.Millisecond)
	defer cancel()
	fmt.Println(session.Run(brief, "repeat { let budget := budget; }"))
	fmt.Println(session.Number(ctx, "Joy"))
	// Output:
	// solved 1.8 [{[tea] 4} {[figs] 2}]
	// context deadline exceeded
	// 38 <nil>
}
