package ast

// An Ellipsoid is "ellipsoid Name {Indexing}: (Variables) center (Center) shape (Shape);".
type Ellipsoid struct {
	Head
	Variables, Center, Shape []Expr
}

func (*Ellipsoid) stmt() {}
