package eval

import (
	"context"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/stdlib/nl"
)

// SolveStub makes a new session act as a solver for AMPL, Pyomo or JuMP, as "mdl STUB -AMPL" does: it solves the problem
// in stub.nl, and writes stub.sol. The options are words of the form name=value, where the name is "method" or an option
// of the command solve.
func (s *Session) SolveStub(ctx context.Context, stub, options string) error {
	return s.call(ctx, func() {
		if s.title != "" || len(s.names) > 0 {
			fail(ast.Pos{}, "only a new session can act as a solver")
		}
		stub = strings.TrimSuffix(stub, ".nl")
		command := s.stubCommand(options)
		model := s.loadNL(ast.Pos{}, s.readNamed(ast.Pos{}, stub+".nl"))
		solution := &nl.Solution{Code: resultNumber(solvers.Failure)}
		// A problem that no method suits is an answer too, and the caller shows its message.
		if err := s.guard(func() { s.newCompiler().statement(command)(nil) }); err != nil && ctx.Err() == nil {
			solution.Message = "mdl: " + err.Error()
		} else if s.solves > 0 {
			solution = s.stubSolution()
		} else {
			s.stopIfDone()
		}
		s.writeFile(ast.Pos{}, stub+".sol", func(w io.Writer) error { return nl.WriteSolution(w, model, solution) })
	})
}

// stubCommand makes a solve command of words such as "method=barrier gap = 0.01 time_limit 60".
func (s *Session) stubCommand(options string) *ast.Command {
	cmd, row := &ast.Command{Verb: "solve"}, s.commands["solve"]
	known := []string{"method"}
	for _, setting := range row.settings {
		known = append(known, setting.name)
	}
	words := strings.Fields(strings.ReplaceAll(options, "=", " "))
	for pair := range slices.Chunk(words, 2) {
		name := pair[0]
		if !slices.Contains(known, name) {
			failWithHint(ast.Pos{}, choices(name, "options", known), "mdl has no option %s", name)
		} else if len(pair) < 2 {
			fail(ast.Pos{}, "the option %s needs a value", name)
		}
		text := strings.Trim(pair[1], `"'`)
		if name == "method" {
			cmd.Method = &ast.Name{Text: text}
			continue
		}
		var value ast.Expr = &ast.String{Value: text}
		if !row.settings[slices.Index(known, name)-1].text {
			number, err := strconv.ParseFloat(text, 64)
			if err != nil || !(number >= 0) {
				fail(ast.Pos{}, "the option %s needs a number that is not negative, but it is %s", name, text)
			}
			value = &ast.Number{Value: number}
		}
		// Pyomo gives each option twice.
		cmd.Settings = slices.DeleteFunc(cmd.Settings, func(given ast.Setting) bool { return given.Name.Text == name })
		cmd.Settings = append(cmd.Settings, ast.Setting{Name: ast.Name{Text: name}, Value: value})
	}
	return cmd
}

func (s *Session) stubSolution() *nl.Solution {
	solution := &nl.Solution{Message: "mdl, " + s.message, Code: s.solveResultNumber()}
	s.settleValues()
	vars, cons := s.listing(listingKey{variableRole, true}), s.listing(listingKey{constraintRole, true})
	for _, m := range vars.all {
		solution.X = append(solution.X, s.x[m.id()])
	}
	for _, m := range cons.all {
		solution.Duals = append(solution.Duals, s.stored(m, "dual").number())
	}
	for kind, l := range []*listing{vars, cons} {
		statuses := nl.Suffix{Name: "sstatus", Kind: nl.Kind(kind)}
		for k, m := range l.all {
			if code := slices.Index(basisCodes(), s.textOf(s.suffixValue(ast.Pos{}, s.builtins["sstatus"], m))); code > 0 {
				statuses.Values = append(statuses.Values, nl.Entry{Index: k, Value: float64(code)})
			}
		}
		if statuses.Values != nil {
			solution.Suffixes = append(solution.Suffixes, statuses)
		}
	}
	if objs := s.listing(listingKey{objectiveRole, true}); objs.size > 0 && objs.at(0).suffixes["bestbound"] != nil {
		solution.Suffixes = append(solution.Suffixes, nl.Suffix{Name: "bestbound", Kind: nl.OnObjectives, Real: true,
			Values: []nl.Entry{{Value: s.stored(objs.at(0), "bestbound").number()}}})
	}
	return solution
}

// basisCodes are the words of .sstatus, by their numbers in the protocol.
func basisCodes() []string { return []string{"none", "bas", "sup", "low", "upp", "equ", "btw"} }
