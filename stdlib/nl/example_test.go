package nl_test

import (
	"bytes"
	"fmt"
	"log"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/stdlib/nl"
)

func Example() {
	// Minimise 3*x1 + exp(x2). The format wants the nonlinear variable first.
	g := factor.NewGraph()
	objective := factor.Row{Terms: []factor.Term{{Var: 0, Coef: 3}}, Expr: g.Apply(factor.Exp, g.Var(1))}
	problem := &factor.Problem{
		Graph:      g,
		Vars:       []factor.Variable{{Upper: 10}, {Upper: 20}},
		Objectives: []factor.Objective{{Row: objective}},
	}

	var file bytes.Buffer
	order, err := nl.Write(&file, &nl.Model{Problem: problem})
	if err != nil {
		log.Fatal(err)
	}
	model, err := nl.Read(&file)
	if err != nil {
		log.Fatal(err)
	}
	for k, v := range model.Problem.Vars {
		fmt.Println(problem.VarName(int(order.Vars[k])), "<=", v.Upper)
	}
	// Output:
	// x2 <= 20
	// x1 <= 10
}
