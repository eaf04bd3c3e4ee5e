package ast

// A Unit groups declarations into one step of a process: unit Name { Body }. It has no indexing.
type Unit struct {
	Head
	Body []Stmt
}

// A Function declares a function that a program computes: function Name pipe Command returns Results;
// Results may be nil.
type Function struct {
	Head
	Command, Results Expr
}

func (*Unit) stmt()     {}
func (*Function) stmt() {}
