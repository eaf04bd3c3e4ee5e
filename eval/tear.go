package eval

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/solvers/roots"
	"github.com/mdl-lang/mdl/solvers/tearing"
)

func suffixSetting() setting {
	return setting{name: "suffix", text: true, help: "the suffix that numbers the blocks of your own ordering"}
}

func tearCommands() []command {
	return []command{{
		verb: "tear", usage: `tear with suffix = "name";`, settings: withCommon(suffixSetting()),
		help: "Orders a square system into small blocks and a narrow border. " +
			"Sets .block on variables and constraints (0 is the border), _nblocks, _border and _maxblock.",
		compile: func(c *compiler, cmd *ast.Command) action {
			needArgs(cmd, 0, 0)
			return c.request(cmd, func(r *request, _ frame) { c.tear(r) })
		},
	}}
}

func (s *Session) tear(r *request) {
	in := s.instantiate(Collected, 0)
	result, err := tearing.Solve(r.ctx, in.Problem, tearing.Options{Ordering: s.ordering(r, in)})
	s.checkSystem(r, in, err)
	s.torn, s.picture = result, s.sparsityFigure
	s.forget("block")
	for j, m := range in.vars.all {
		s.store(m, "block", intAtom(result.VarBlock[j]))
	}
	for i, m := range in.cons.all {
		s.store(m, "block", intAtom(result.ConstraintBlock[i]))
	}
	s.changed()
	if !s.config.Quiet {
		s.reportForm(in, result, r.count("trace", 0) > 0)
	}
}

func describeForm(form tearing.Result) string {
	return fmt.Sprintf("%s of size at most %d, and a border of %d", count(form.Blocks, "block"), form.MaxBlock, form.Border)
}

func (s *Session) reportForm(in *instance, form tearing.Result, everyBlock bool) {
	const mostBlocks = 20
	_, equations := in.unknownsAndEquations()
	s.printf("tear: %s in %s; %s\n", count(equations, "equation"), count(len(form.Parts), "part"), describeForm(form))
	var border tearing.Block
	for _, part := range form.Parts {
		border.Vars, border.Equations = append(border.Vars, part.Border.Vars...), append(border.Equations, part.Border.Equations...)
	}
	if form.Border > 0 {
		s.printf("border: %s\nleft over: %s\n", namesOf(border.Vars, in.VarName), namesOf(border.Equations, in.ConstraintName))
	}
	if form.Blocks > mostBlocks && !everyBlock {
		return
	}
	for _, part := range form.Parts {
		for _, block := range part.Blocks {
			s.printf("block %d: %s from %s\n", form.VarBlock[block.Vars[0]], namesOf(block.Vars, in.VarName), namesOf(block.Equations, in.ConstraintName))
		}
	}
}

func namesOf(indices []int, name func(int) string) string {
	return listSome(len(indices), func(k int) string { return name(indices[k]) })
}

// ordering returns the user's own, if the request names a suffix.
func (s *Session) ordering(r *request, in *instance) *tearing.Ordering {
	name, given := r.values["suffix"]
	if !given {
		return nil
	}
	sx := s.suffixNamed(r.pos, name.Text)
	if sx.roles&(onVariables|onConstraints) != onVariables|onConstraints {
		fail(r.pos, "an ordering needs a suffix of both variables and constraints, and .%s is not one", sx.name)
	}
	numbers := func(l *listing) []int {
		list := make([]int, l.size)
		for k, m := range l.all {
			value := s.suffixValue(r.pos, sx, m)
			if v := value.number(); v != math.Floor(v) || math.Abs(v) > math.MaxInt32 {
				fail(r.pos, "%s.%s = %s, but the number of a block must be an integer", s.nameOf(m), sx.name, s.literal(value))
			}
			list[k] = int(value.number())
		}
		return list
	}
	return &tearing.Ordering{Vars: numbers(in.vars), Constraints: numbers(in.cons)}
}

// checkSystem raises the error of a method for square systems, in the model's names.
func (s *Session) checkSystem(r *request, in *instance, err error) {
	if unbounded, ok := errors.AsType[*roots.BoundsError](err); ok {
		failWithHint(in.vars.at(unbounded.Vars[0]).head.Name.Pos, "the search covers the box of the bounds, so give each variable both, as tight as you can",
			"this method needs finite bounds on %s", namesOf(unbounded.Vars, in.VarName))
	}
	structure, ok := errors.AsType[*tearing.StructureError](err)
	if !ok {
		must(r.pos, err)
		return
	}
	message := "the system is structurally singular"
	if unknowns, equations := in.unknownsAndEquations(); unknowns != equations {
		message = fmt.Sprintf("the system is not square: it has %s and %s", count(equations, "equation"), count(unknowns, "variable"))
	}
	failWithHint(r.pos, describeStructure(in, structure), "%s", message)
}

func describeStructure(in *instance, structure *tearing.StructureError) string {
	var lines []string
	if over := structure.Over; len(over.Equations) > 0 {
		lines = append(lines, fmt.Sprintf("overdetermined: %s (%s) on %s", count(len(over.Equations), "equation"),
			namesOf(over.Equations, in.ConstraintName), counted(over.Vars, "variable", in.VarName)))
	}
	if under := structure.Under; len(under.Vars) > 0 {
		lines = append(lines, fmt.Sprintf("underdetermined: %s (%s) in %s", count(len(under.Vars), "variable"),
			namesOf(under.Vars, in.VarName), counted(under.Equations, "equation", in.ConstraintName)))
	}
	return strings.Join(lines, "\n")
}

func counted(indices []int, noun string, name func(int) string) string {
	if len(indices) == 0 {
		return "no " + noun
	}
	return count(len(indices), noun) + " (" + namesOf(indices, name) + ")"
}
