package factor

// A Shape says what is known of a function of one argument on the part of an interval where it is defined.
type Shape struct {
	Rising, Falling bool // weakly
	Convex, Concave bool
}

// Shape returns the shape of op between lower and upper. Nothing is known of an operation with several arguments.
func (op Op) Shape(lower, upper float64) Shape {
	o := op.info()
	left, right := upper <= 0, lower >= 0
	return Shape{
		Rising:  o.slope == rising || o.slope == valley && right,
		Falling: o.slope == falling || o.slope == valley && left,
		Convex:  o.curvature == affine || o.curvature == convex || o.curvature == convexConcave && left || o.curvature == concaveConvex && right,
		Concave: o.curvature == affine || o.curvature == concave || o.curvature == convexConcave && right || o.curvature == concaveConvex && left,
	}
}
