package eval

import (
	"github.com/mdl-lang/mdl/ast"
)

// overList compiles the variables after "over". The function returns their columns in an instance.
func (c *compiler) overList(cmd *ast.Command) func(frame, *instance) []int {
	if cmd.Over == nil {
		return func(frame, *instance) []int { return nil }
	}
	s, pos, picks := c.Session, cmd.Over[0].Start(), c.picks(nil, cmd.Over, "over", variableRole)
	return func(f frame, in *instance) (columns []int) {
		columnOf := map[member]int{}
		for j, m := range in.vars.all {
			columnOf[m] = j
		}
		add := func(m member) {
			j, free := columnOf[m]
			if m.variable == nil {
				fail(pos, "%s is defined by a formula, so it cannot range over its bounds", s.nameOf(m))
			} else if !free {
				failWithHint(pos, "unfix it first", "%s is fixed, so it cannot range over its bounds", s.nameOf(m))
			}
			columns = append(columns, j)
		}
		for _, pick := range picks(f) {
			if pick.i >= 0 {
				add(pick)
				continue
			}
			for i := range s.domain(&pick.entity).size {
				add(member{pick.component, i})
			}
		}
		if columns == nil {
			fail(pos, `the list after "over" is empty`)
		}
		return columns
	}
}
