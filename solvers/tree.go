package solvers

// An Incumbent is the event of finding a better solution in a branch and bound.
type Incumbent struct {
	Objective, Bound float64
	Nodes            int // dealt with so far
}

// A Node is the event of having dealt with a node of the tree of a branch and bound.
type Node struct {
	ID, Parent int // the root is 1, and its parent 0
	Depth      int
	// The node was made by demanding that variable Var is at least (if Up) or at most Value. Var is -1 at the root.
	Var   int
	Up    bool
	Value float64
	// Bound is the objective's value that no solution in the node can beat.
	Bound float64
	Fate  Fate
}

// A Fate is what became of a node.
type Fate uint8

// The fates.
const (
	Branched  Fate = iota // it has two children
	Integral              // its relaxation gave a solution
	Empty                 // it has no solution; in a linear problem, perhaps only none better than the incumbent
	Bounded               // it has no solution that beats the incumbent by more than the gap
	Undecided             // its relaxation could not be solved, or it cannot be cut further
)

// String returns the fate in a word.
func (f Fate) String() string {
	return [...]string{"branched", "integral", "infeasible", "bounded", "undecided"}[f]
}
