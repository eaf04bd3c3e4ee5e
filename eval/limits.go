package eval

// The limits of the interpreter. docs/language.md lists them, with those of the parser.
const (
	maxDim          = 20         // components of a tuple
	maxMembers      = 25_000_000 // of a stored set, and of any indexing expression that is not only looped over
	maxLazyMembers  = 1e18       // of a range or product that is only tested or looped over
	maxNodes        = 50_000_000 // of the expression graph
	maxIncludeDepth = 100

	// maxRecursion bounds the summed heights of the definitions that are being evaluated, and so the Go stack.
	maxRecursion = 1_000_000
)
