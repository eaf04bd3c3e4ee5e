// Package solvers holds what all of mdl's solvers have in common. Each method is a package below it.
//
// A solver is a function of a context, a [github.com/mdl-lang/mdl/factor.Problem] and its options. It prints nothing.
// When the context ends it returns the best that it has, with the status [Limit] and no error.
package solvers

// A Status says how a solve ended.
type Status uint8

// The statuses. Only a result that passed a check on the original problem is Solved.
const (
	Failure    Status = iota // the method broke down
	Solved                   // the result meets the tolerances
	Doubtful                 // the method converged, but its result does not meet the tolerances
	Infeasible               // no point satisfies the constraints
	Unbounded                // the problem is feasible, and its objective improves without end
	Limit                    // stopped by the context or by a limit in the options
)

// String returns the word that solve_result holds.
func (s Status) String() string {
	return [...]string{"failure", "solved", "solved?", "infeasible", "unbounded", "limit"}[s]
}

// An Event is a [Progress], or one of the step types that a solver's package declares.
type Event any

// An Observer receives a solver's events, one at a time. It may be nil.
type Observer func(Event)

// Notify passes e to the observer, if there is one.
func (o Observer) Notify(e Event) {
	if o != nil {
		o(e)
	}
}

// Progress says how far a solver has come.
type Progress struct {
	Task        string // what it is doing, in a few words
	Done, Total int    // Total is 0 if it is not known
}
