//go:build !purego

package factor

import "golang.org/x/sys/cpu"

//go:generate go run -C internal/kernelgen . -out ../../kernels_amd64.s

// runKernels executes the leading instructions of code that have a kernel, and returns their number.
func runKernels(code []instruction, r []lanes, at *chunk) int {
	if code[0].op >= doOther || !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return 0
	}
	return runAVX2(&code[0], len(code), &r[0], firstPoint(at.values, at.offset), firstPoint(at.entries, at.offset), at.stride, at.count)
}

func firstPoint(array []float64, offset int) *float64 {
	if array == nil {
		return nil
	}
	return &array[offset]
}

//go:noescape
func runAVX2(code *instruction, count int, registers *lanes, values, entries *float64, stride, points int) int
