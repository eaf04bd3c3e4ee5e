package eval

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/factor"
)

func derivativeCommands() []command {
	row := func(verb, usage, help string) command {
		return command{verb: verb, usage: usage, help: help, settings: withCommon(), compile: (*compiler).derivativeCommand}
	}
	return []command{
		row("gradient", "gradient f;", "Shows the first derivatives of an expression at the current point; without one, of the objective. A constraint stands for its body."),
		row("jacobian", "jacobian f, g;", "Shows the first derivatives of several expressions at the current point; without any, of all constraints. A dot is zero everywhere."),
		row("hessian", "hessian f;", "Shows the second derivatives of an expression at the current point; without one, of the objective."),
	}
}

// A labelled is a function of the variables, with the name that a table gives it.
type labelled struct {
	pos  ast.Pos
	name string
	node factor.Node
	of   member // that it is the value or the body of, if any
}

// functions compiles a list of expressions in the variables.
func (c *compiler) functions(items []ast.Expr) func(frame) []labelled {
	s := c.Session
	var found []labelled
	run := c.list(items, func(item ast.Expr) action {
		return c.spread(item, func(e ast.Expr) action {
			node, loops := c.nodeOf(c.function(e)), c.iterating
			name := func(f frame) string {
				var key []atom
				for _, over := range loops {
					key = over.key(f, key)
				}
				if key == nil {
					return ast.Format(e)
				}
				return ast.Format(e) + " at " + s.memberText(key)
			}
			if locate := c.named(e); locate != nil {
				return func(f frame) { m := locate(f); found = append(found, labelled{e.Start(), s.nameOf(m), node(f), m}) }
			}
			return func(f frame) { found = append(found, labelled{pos: e.Start(), name: name(f), node: node(f)}) }
		})
	})
	return func(f frame) []labelled {
		found = nil
		run(f)
		return found
	}
}

// defaultFunctions returns the constraints of the current problem, or its objective.
func (s *Session) defaultFunctions(cmd *ast.Command) (found []labelled) {
	of := objectiveRole
	if cmd.Verb == "jacobian" {
		of = constraintRole
	}
	for _, m := range s.listing(listingKey{of, true}).all {
		if found = append(found, labelled{m.head.Name.Pos, s.nameOf(m), s.bodyNode(m), m}); of == objectiveRole {
			break
		}
	}
	if found == nil {
		fail(cmd.Pos, "%s needs an expression, since the problem has no %s", cmd.Verb, of)
	}
	return found
}

func (c *compiler) derivativeCommand(cmd *ast.Command) action {
	s, given := c.Session, c.functions(cmd.Args)
	return c.request(cmd, func(_ *request, f frame) {
		functions := given(f)
		if len(cmd.Args) == 0 {
			functions = s.defaultFunctions(cmd)
		}
		if cmd.Verb == "jacobian" {
			s.printJacobian(functions)
			return
		}
		for _, function := range functions {
			if cmd.Verb == "gradient" {
				s.printGradient(function)
			} else {
				s.printHessian(function)
			}
		}
	})
}

// A matrix is a sparse table of derivatives.
type matrix struct {
	rows, columns []string
	start, column []int32
	values        []float64
}

// differentiate returns the Jacobian of the functions, or the lower triangle of the Hessian of one.
// The columns are the variables that they mention, in the order of declaration.
func (s *Session) differentiate(functions []labelled, second bool) matrix {
	var m matrix
	rows := make([]factor.Row, len(functions))
	for i, function := range functions {
		rows[i].Expr, m.rows = function.node, append(m.rows, function.name)
	}
	by := slices.Clone(factor.Compile(s.graph, rows, factor.TapeOptions{}).Inputs())
	rank := map[*component]int{}
	for i, comp := range s.byRole[variableRole] {
		rank[comp] = i
	}
	slices.SortStableFunc(by, func(a, b int32) int {
		return rank[s.memberOfID(int(a)).component] - rank[s.memberOfID(int(b)).component]
	})
	tape, err := factor.CompileContext(s.ctx, s.graph, rows, factor.TapeOptions{Jacobian: true, Hessian: second, By: by})
	s.stopIfDone()
	must(s.at, err)
	s.settleValues()
	x := make([]float64, len(by))
	for k, id := range tape.Inputs() {
		x[k], m.columns = s.x[id], append(m.columns, s.nameOfID(int(by[k])))
	}
	evaluator, values := tape.NewEvaluator(nil), make([]float64, len(rows))
	m.start, m.column = tape.JacobianPattern()
	m.values = make([]float64, len(m.column))
	evaluator.Jacobian(values, m.values, x)
	for i, function := range functions {
		if math.IsNaN(values[i]) {
			s.valueOfNode(function.pos, function.node, func() string { return function.name })
		}
	}
	if second {
		m.start, m.column = tape.HessianPattern()
		m.rows, m.values = m.columns, make([]float64, len(m.column))
		evaluator.Hessian(m.values, x, []float64{1})
	}
	return m
}

// cells returns the entries as text.
func (s *Session) cells(m matrix) []string {
	format, cells := s.cellFormat(), make([]string, len(m.values))
	for k, v := range m.values {
		if cells[k] = "undefined"; !math.IsNaN(v) {
			cells[k] = format(numberAtom(v))
		}
	}
	return cells
}

func (s *Session) printGradient(function labelled) {
	m := s.differentiate([]labelled{function}, false)
	s.printf("gradient of %s :=\n", function.name)
	names, values := pad(m.columns, alignLeft), padValues(s.cells(m))
	for k, j := range m.column {
		s.printLine(names[j] + "   " + values[k])
	}
	s.printf(";\n\n")
}

func (s *Session) printJacobian(functions []labelled) {
	s.printMatrix("jacobian", s.differentiate(functions, false), false)
}

func (s *Session) printHessian(function labelled) {
	s.printMatrix("hessian of "+function.name, s.differentiate([]labelled{function}, true), true)
}

// printMatrix prints a small matrix as a table, and a large one as a list of its entries.
func (s *Session) printMatrix(title string, m matrix, symmetric bool) {
	const mostColumns = 12
	cells := s.cells(m)
	defer s.printf(";\n\n")
	if len(m.columns) > mostColumns || len(m.columns) == 0 {
		if symmetric {
			title += " (lower triangle)"
		}
		s.printf("%s :=\n", title)
		rows, columns, values := pad(m.rows, alignLeft), pad(m.columns, alignLeft), padValues(cells)
		for i := range m.rows {
			for k := m.start[i]; k < m.start[i+1]; k++ {
				s.printLine(rows[i] + " " + columns[m.column[k]] + "   " + values[k])
			}
		}
		return
	}
	g := grid{labels: m.rows}
	for _, name := range m.columns {
		g.add(name, slices.Repeat([]string{absent}, len(m.rows)))
	}
	for i := range m.rows {
		for k := m.start[i]; k < m.start[i+1]; k++ {
			if g.columns[m.column[k]][i] = cells[k]; symmetric {
				g.columns[i][m.column[k]] = cells[k]
			}
		}
	}
	s.printf("%s [*,*]\n", title)
	s.printGrid(g, ":", "    :=")
}
