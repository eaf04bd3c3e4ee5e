//go:build !amd64 || purego

package factor

// runKernels executes the leading instructions of code that have a kernel, and returns their number.
func runKernels([]instruction, []lanes, *chunk) int { return 0 }
