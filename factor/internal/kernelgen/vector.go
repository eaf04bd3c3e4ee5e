package main

import (
	"math"
	"slices"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// A group is a few vectors, in registers or in memory. Each operation is emitted for all of them in turn, which hides its
// latency.
type group [groupVectors]operand.Op

// constants lists the bits of the constants in the order of their first use. Each is stored as a whole vector.
var constants []uint64

func bits(value uint64) (g group) {
	index := slices.Index(constants, value)
	if index < 0 {
		index, constants = len(constants), append(constants, value)
	}
	for v := range g {
		g[v] = operand.NewDataAddr(operand.NewStaticSymbol("constants"), index*vectorSize)
	}
	return g
}

func number(value float64) group { return bits(math.Float64bits(value)) }

func emitConstants() {
	build.GLOBL("constants", attr.RODATA|attr.NOPTR)
	for i := range 4 * len(constants) {
		build.DATA(8*i, operand.U64(constants[i/4]))
	}
}

func load(x operand.Op) operand.Op {
	if !operand.IsMem(x) {
		return x
	}
	r := build.YMM()
	build.VMOVUPD(x, r)
	return r
}

// each makes a group of new registers, calling emit to compute each.
func each(emit func(v int, result operand.Op)) (g group) {
	for v := range g {
		g[v] = build.YMM()
		emit(v, g[v])
	}
	return g
}

// binary returns x op y. Go's assembler lists the operands backwards.
func binary(op func(...operand.Op), x, y group) group {
	return each(func(v int, result operand.Op) { op(y[v], load(x[v]), result) })
}

func add(x, y group) group { return binary(build.VADDPD, x, y) }
func sub(x, y group) group { return binary(build.VSUBPD, x, y) }
func mul(x, y group) group { return binary(build.VMULPD, x, y) }
func div(x, y group) group { return binary(build.VDIVPD, x, y) }
func and(x, y group) group { return binary(build.VANDPD, x, y) }
func or(x, y group) group  { return binary(build.VORPD, x, y) }

// minimum and maximum return y if either is NaN.
func minimum(x, y group) group { return binary(build.VMINPD, x, y) }
func maximum(x, y group) group { return binary(build.VMAXPD, x, y) }

func addIntegers(x, y group) group { return binary(build.VPADDQ, x, y) }

func shift(op func(...operand.Op), x group, count int) group {
	return each(func(v int, result operand.Op) { op(operand.U8(count), load(x[v]), result) })
}

// horner overwrites x, which must be in registers, with x*y + z, rounded once. One of y and z may be in memory.
func horner(x, y, z group) group {
	for v := range x {
		if operand.IsMem(y[v]) {
			build.VFMADD132PD(y[v], load(z[v]), x[v])
		} else {
			build.VFMADD213PD(z[v], y[v], x[v])
		}
	}
	return x
}

// accumulate overwrites z, which must be in registers, with x*y + z, rounded once.
func accumulate(x, y, z group) group {
	for v := range z {
		build.VFMADD231PD(y[v], load(x[v]), z[v])
	}
	return z
}

// polynomial evaluates the coefficients, the constant one first, at x.
func polynomial(x group, coefficients []float64) group {
	last := len(coefficients) - 1
	leading := number(coefficients[last])
	p := each(func(v int, result operand.Op) { build.VMOVUPD(leading[v], result) })
	for _, c := range slices.Backward(coefficients[:last]) {
		p = horner(p, x, number(c))
	}
	return p
}

// A predicate of VCMPPD. The result is all ones where it holds, which is also a NaN.
type predicate uint8

const (
	equal      predicate = 0x00
	unordered  predicate = 0x03
	less       predicate = 0x11
	lessEq     predicate = 0x12
	notLessEq  predicate = 0x16 // or unordered
	notGreater predicate = 0x1a // or unordered
)

func compare(x group, p predicate, y group) group {
	return each(func(v int, result operand.Op) { build.VCMPPD(operand.U8(p), y[v], load(x[v]), result) })
}

func blend(mask, yes, no group) group {
	return each(func(v int, result operand.Op) { build.VBLENDVPD(mask[v], yes[v], load(no[v]), result) })
}
