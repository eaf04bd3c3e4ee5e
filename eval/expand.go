package eval

import (
	"strings"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/factor"
)

func expandCommands() []command {
	return []command{
		{verb: "expand", usage: "expand {indexing} item, item;", compile: (*compiler).expandCommand,
			help: "Shows constraints and objectives with the data filled in, the coefficients of a variable, or the formula of any other expression. On its own, shows the whole problem."},
		{verb: "solexpand", usage: "solexpand {indexing} item, item;", compile: (*compiler).expandCommand,
			help: "Is expand as a solver sees it, with the values of fixed variables filled in."},
	}
}

// An expansion prints rows, either the model's or a solver's.
type expansion struct {
	*Session
	*unparser
	solver map[member]factor.Constraint // nil for expand
}

func (s *Session) newExpansion(forSolver bool) *expansion {
	x := &expansion{Session: s, unparser: newUnparser(s.graph, s.nameOfID)}
	if forSolver {
		in := s.instantiate(Collected, anyNumber)
		if in.Graph == nil {
			in.Graph = factor.NewGraph()
		}
		x.unparser, x.solver = newUnparser(in.Graph, in.VarName), map[member]factor.Constraint{}
		for i, m := range in.cons.all {
			x.solver[m] = in.Constraints[i]
		}
		for k, m := range in.objs.all {
			x.solver[m] = factor.Constraint{Row: in.Objectives[k].Row, Lower: in.Objectives[k].Constant}
		}
	}
	digits := s.numberOption("expand_precision")
	x.number = func(v float64) float64 { return s.rounded(v, "precision", digits) }
	return x
}

func (c *compiler) expandCommand(cmd *ast.Command) action {
	s := c.Session
	var x *expansion
	items := c.forEach(cmd.Indexing, func() action {
		return c.list(cmd.Args, func(item ast.Expr) action {
			return c.spread(item, func(e ast.Expr) action {
				if block := c.expandODE(e); block != nil {
					return block
				}
				if ref, ok := e.(*ast.Ref); ok && ref.Suffix == "" && c.dummy(ref.Name) == nil {
					if p := c.place(ref); p != nil {
						return func(f frame) { x.member(ref.Pos, p.locate(f)) }
					}
				}
				node := c.nodeOf(c.function(e))
				return func(f frame) { n := node(f); s.printFormula("", tidy(s.graph, n), "\n") }
			})
		})
	})
	return c.output(cmd, func(f frame) {
		x = s.newExpansion(cmd.Verb == "solexpand")
		if items(f); len(cmd.Args) > 0 {
			return
		}
		for _, r := range []role{objectiveRole, constraintRole} {
			for _, m := range s.listing(listingKey{r, true}).all {
				x.member(cmd.Pos, m)
			}
		}
	})
}

// printFormula prints a node exactly, after the definitions that it needs.
func (s *Session) printFormula(before string, n factor.Node, after string) {
	u := newUnparser(s.graph, s.nameOfID)
	u.prepare(n)
	for _, text := range u.takeDefinitions() {
		s.printf("%s\n", text)
	}
	s.printf("%s%s%s", before, ast.Format(u.node(n)), after)
}

func (x *expansion) member(pos ast.Pos, m member) {
	x.tick()
	switch {
	case m.variable != nil:
		x.coefficients(m)
		return
	case m.state != nil:
		x.expandState(m)
		return
	case m.rows == nil:
		x.printFormula("var "+x.nameOf(m)+" = ", x.formulaNode(pos, m), ";\n\n")
		return
	}
	row, ok := x.solver[m]
	if x.solver == nil {
		row = *x.rowOf(m)
	} else if !ok {
		x.printf("# %s is dropped\n\n", x.nameOf(m))
		return
	}
	x.prepare(row.Expr)
	for _, text := range x.takeDefinitions() {
		x.printf("%s\n", text)
	}
	var text string
	if m.role == objectiveRole {
		x.printf("%s %s:\n", senseOf(m.rows.maximize(m.i)), x.nameOf(m))
		text = ast.Format(x.unparser.row(row.Row, row.Lower))
	} else {
		x.printf("subject to %s:\n", x.nameOf(m))
		text = x.constraint(&row)
	}
	x.wrap("\t", splitTerms(text), "\t", ";\n\n")
}

// splitTerms cuts a formula after each plus and minus between terms, outside quotes.
func splitTerms(text string) (pieces []string) {
	start, quoted := 0, false
	for i := range len(text) {
		quoted = quoted != (text[i] == '\'')
		if !quoted && (strings.HasPrefix(text[i:], " + ") || strings.HasPrefix(text[i:], " - ")) {
			pieces, start = append(pieces, text[start:i+2]), i+3
		}
	}
	return append(pieces, text[start:])
}

// coefficients prints the column of a variable.
func (x *expansion) coefficients(v member) {
	var names, values []string
	s := x.Session
	for _, r := range []role{constraintRole, objectiveRole} {
		for _, m := range s.listing(listingKey{r, x.solver != nil}).all {
			s.tick()
			row, text := s.rowOf(m), ""
			for _, term := range row.Terms {
				if int(term.Var) == v.id() {
					text = exact(x.number(term.Coef))
				}
			}
			if row.Expr != factor.Zero && s.graph.Diff(row.Expr, v.id()) != factor.Zero {
				text = strings.TrimPrefix(text+" + nonlinear", " + ")
			}
			if text != "" {
				names, values = append(names, s.nameOf(m)), append(values, text)
			}
		}
	}
	s.printf("Coefficients of %s:\n", s.nameOf(v))
	values = padValues(values)
	for i, name := range pad(names, alignLeft) {
		s.printLine("\t" + name + "  " + values[i])
	}
	s.printf("\n")
}
