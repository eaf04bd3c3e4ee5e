//go:build !purego

package lockstep

import "golang.org/x/sys/cpu"

//go:generate go run -C kernelgen . -out ../run_amd64.s

// run executes the program. The slots must be as many as it was compiled for.
func (p program) run(slots []lanes) {
	if len(p) == 0 || !cpu.X86.HasAVX {
		p.runPortable(slots)
		return
	}
	runAVX(&p[0], len(p), &slots[0][0], minPivot, 1)
}

//go:noescape
func runAVX(code *int32, length int, slots *float64, floor, one float64)
