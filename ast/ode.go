package ast

// An ODE is a block of differential equations: ode Name for Time in [From, To] { States }. It has no indexing.
type ODE struct {
	Head
	Time     Name
	From, To Expr
	States   []*State
}

// A State is "state Name {Indexing} := Initial, rate Rate;" in an [ODE].
type State struct {
	Head
	Initial, Rate Expr
}

func (*ODE) stmt() {}
