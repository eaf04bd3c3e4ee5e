// Package tearing orders a square system of equations so that it can be solved in small steps.
//
// The system is split into its irreducible parts, and each part is torn to bordered block lower triangular form:
// once a few border variables are given, the other variables follow from small square blocks, one after another,
// and as many equations as there are border variables are left over. The form is that of Baharev, Neumaier and
// Schichl, "A manifold-based approach to sparse global constraint satisfaction problems" (2019); the split is that of
// Dulmage and Mendelsohn, as computed by Pothen and Fan, "Computing the block triangular form of a sparse matrix" (1990).
//
// Inequalities take no part, and a variable whose bounds are equal is a constant.
package tearing

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers/internal/equations"
)

// Options are the options of [Solve]. The zero value asks for an automatic ordering.
type Options struct {
	Ordering *Ordering // the user's own
	// Underdetermined allows more variables than equations. The border of the last part then has that many more.
	Underdetermined bool
}

// An Ordering gives each variable and each constraint of a problem a number. Those with the same number form a block,
// and blocks are solved in increasing order. A number on variables alone marks border variables,
// and one on equations alone marks equations that are left over. The numbers of inequalities and constants are ignored.
type Ordering struct {
	Vars, Constraints []int
}

// A Block is a set of variables and equations, by their indices in the problem.
type Block struct {
	Vars, Equations []int
}

// A Part is a square subsystem that depends on no later part. In an automatic ordering it is irreducible.
type Part struct {
	Border Block   // the torn variables, and as many equations that are left over
	Blocks []Block // square, in solving order
}

// A Result is a bordered block lower triangular form.
type Result struct {
	Parts []Part // in solving order

	// The block of each variable and constraint, numbered from 1 in solving order through all parts.
	// It is 0 in the border, and -1 for constants and inequalities.
	VarBlock, ConstraintBlock []int

	Blocks   int // the number of blocks
	Border   int // the number of border variables in all parts
	MaxBlock int // the size of the largest block, not counting borders
}

// A StructureError says that a system is not square, or is singular whatever the values of its variables.
// It holds the Dulmage-Mendelsohn parts, each in increasing order.
type StructureError struct {
	Over  Block // more equations than variables, or empty
	Under Block // more variables than equations, or empty
	Well  Block // the square rest

	message string
}

func (e *StructureError) Error() string { return e.message }

// Solve orders the equations of p. The error is a [*StructureError], or says what is wrong with the user's ordering.
// If ctx ends, the result is valid, but its border may be wider than need be.
func Solve(ctx context.Context, p *factor.Problem, options Options) (Result, error) {
	s := newSystem(p)
	m := s.maximumMatching()
	if !m.perfect() && (!options.Underdetermined || slices.Contains(m.colOf, none)) {
		return Result{}, s.structureError(m)
	}
	if options.Ordering != nil {
		parts, err := s.follow(options.Ordering)
		if err != nil {
			return Result{}, err
		}
		return number(p, parts), nil
	}
	var parts []Part
	freeCols, freeRows := alternate(s.cols, m.rowOf, m.colOf)
	for _, rows := range s.components(m, indicesOf(freeRows, false)) {
		parts = append(parts, s.restrict(rows, m.varsOf(rows)).tear(ctx))
	}
	if cols := indicesOf(freeCols, true); cols != nil {
		parts = append(parts, s.restrict(indicesOf(freeRows, true), cols).tear(ctx))
	}
	return number(p, parts), nil
}

func number(p *factor.Problem, parts []Part) Result {
	r := Result{Parts: parts, VarBlock: nones(len(p.Vars)), ConstraintBlock: nones(len(p.Constraints))}
	mark := func(b Block, number int) {
		for _, j := range b.Vars {
			r.VarBlock[j] = number
		}
		for _, i := range b.Equations {
			r.ConstraintBlock[i] = number
		}
	}
	for _, part := range parts {
		mark(part.Border, 0)
		r.Border += len(part.Border.Vars)
		for _, b := range part.Blocks {
			r.Blocks++
			r.MaxBlock = max(r.MaxBlock, len(b.Vars))
			mark(b, r.Blocks)
		}
	}
	return r
}

func (s *system) structureError(m matching) *StructureError {
	e := new(StructureError)
	e.Over, e.Under, e.Well = s.coarseParts(m)
	head := "the system is structurally singular"
	if len(s.rows) != len(s.cols) {
		head = fmt.Sprintf("the system is not square: it has %s and %s",
			equations.Count(len(s.rows), "equation"), equations.Count(len(s.cols), "variable"))
	}
	e.message = strings.Join(append([]string{head}, s.faults(e.Over, e.Under)...), "; ")
	return e
}

// faults describes an overdetermined and an underdetermined set, either of which may be empty.
func (s *system) faults(over, under Block) []string {
	vars := func(b Block) string { return listed(b.Vars, "variable", s.problem.VarName) }
	rows := func(b Block) string { return listed(b.Equations, "equation", s.problem.ConstraintName) }
	var out []string
	if len(over.Equations) > 0 {
		out = append(out, fmt.Sprintf("overdetermined: %s in %s", rows(over), vars(over)))
	}
	if len(under.Vars) > 0 {
		out = append(out, fmt.Sprintf("underdetermined: %s in %s", vars(under), rows(under)))
	}
	return out
}

func listed(indices []int, noun string, name func(int) string) string {
	if len(indices) == 0 {
		return "no " + noun
	}
	return fmt.Sprintf("%s (%s)", equations.Count(len(indices), noun), equations.List(indices, name))
}
