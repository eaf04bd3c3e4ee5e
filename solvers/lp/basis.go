package lp

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/solvers/internal/linear"
)

// A BasisStatus is the place of a variable, or of a constraint's body, in a basis.
type BasisStatus uint8

// The statuses.
const (
	None    BasisStatus = iota // not known
	Basic                      // in the basis
	AtLower                    // nonbasic at its lower bound
	AtUpper                    // nonbasic at its upper bound
	Equal                      // nonbasic at its equal bounds
	Between                    // nonbasic at zero, with no bounds
)

// String returns the word that the suffix sstatus holds.
func (s BasisStatus) String() string {
	return [...]string{"none", "bas", "low", "upp", "equ", "btw"}[s]
}

// A Basis has a status for each variable and each constraint.
type Basis struct {
	Vars, Constraints []BasisStatus
}

// internal returns the statuses for the simplex method; nil if the basis says nothing.
func (b Basis) internal(model *linear.Model) *linear.Solution {
	known := func(s BasisStatus) bool { return s != None }
	if !slices.ContainsFunc(b.Vars, known) && !slices.ContainsFunc(b.Constraints, known) {
		return nil
	}
	convert := func(given []BasisStatus, count int, unknown linear.Status) []linear.Status {
		statuses := slices.Repeat([]linear.Status{unknown}, count)
		for k, status := range given[:min(count, len(given))] {
			switch status {
			case Basic:
				statuses[k] = linear.Basic
			case AtUpper:
				statuses[k] = linear.AtUpper
			case AtLower, Equal, Between:
				statuses[k] = linear.AtLower
			}
		}
		return statuses
	}
	n, m := model.Size()
	return &linear.Solution{Cols: convert(b.Vars, n, linear.AtLower), Rows: convert(b.Constraints, m, linear.Basic)}
}

func external(model *linear.Model, s *linear.Solution) Basis {
	convert := func(given []linear.Status, lower, upper []float64) []BasisStatus {
		statuses := make([]BasisStatus, len(given))
		for k, status := range given {
			switch hasLower, hasUpper := !math.IsInf(lower[k], 0), !math.IsInf(upper[k], 0); {
			case status == linear.Basic:
				statuses[k] = Basic
			case lower[k] == upper[k]:
				statuses[k] = Equal
			case hasUpper && (status == linear.AtUpper || !hasLower):
				statuses[k] = AtUpper
			case hasLower:
				statuses[k] = AtLower
			default:
				statuses[k] = Between
			}
		}
		return statuses
	}
	return Basis{convert(s.Cols, model.Lower, model.Upper), convert(s.Rows, model.RowLower, model.RowUpper)}
}
