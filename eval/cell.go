package eval

// A cell stands for something that is computed on demand and kept until what it depends on changes.
//
// Whoever uses a cell's value makes it fresh first. So a stale cell has lent its value to no one since it went stale,
// and invalidation can stop there.
type cell struct {
	fresh      bool
	dependents []*cell
}

func (c *cell) dependOn(sources ...*cell) {
	for _, source := range sources {
		if n := len(source.dependents); n == 0 || source.dependents[n-1] != c {
			source.dependents = append(source.dependents, c)
		}
	}
}

// invalidate marks c, and all that depends on it, as stale.
func (c *cell) invalidate() {
	c.fresh = false
	c.invalidateDependents()
}

// invalidateDependents is for a value that has been changed in place.
func (c *cell) invalidateDependents() {
	var few [16]*cell
	for stack := append(few[:0], c); len(stack) > 0; {
		top := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		for _, d := range top.dependents {
			if d.fresh {
				d.fresh = false
				stack = append(stack, d)
			}
		}
	}
}

// changed records that a command has changed data, a value or a suffix.
func (s *Session) changed() {
	s.epoch++
	s.anything.invalidateDependents()
}
