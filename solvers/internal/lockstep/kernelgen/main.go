// Command kernelgen writes the AVX form of the interpreter for package lockstep's programs.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The fields of an operation, in bytes. A slot number is stored times 8, so that a scale of 8 makes it an address.
const (
	dstField = 4 * iota
	startField
	factorField
	plusField
	minusField
	headerSize
)

func main() {
	ConstraintExpr("!purego")
	TEXT("runAVX", NOSPLIT, "func(code *int32, length int, slots *float64, floor, one float64)")
	code, end, slots := Load(Param("code"), GP64()), Load(Param("length"), GP64()), Load(Param("slots"), GP64())
	LEAQ(Mem{Base: code, Index: end, Scale: 4}, end)
	constant := func(name string) VecVirtual {
		address, err := Param(name).Resolve()
		if err != nil {
			panic(err)
		}
		v := YMM()
		VBROADCASTSD(address.Addr, v)
		return v
	}
	floor, one := constant("floor"), constant("one")
	field := func(offset int) GPVirtual {
		r := GP64()
		MOVLQSX(Mem{Base: code, Disp: offset}, r)
		return r
	}
	half := func(slot Register, k int) Mem { return Mem{Base: slots, Index: slot, Scale: 8, Disp: 32 * k} }

	Label("operation")
	dst, start, factor, plus, minus := field(dstField), field(startField), field(factorField), field(plusField), field(minusField)
	ADDQ(U8(headerSize), code)
	sums := []VecVirtual{YMM(), YMM()}
	for k, sum := range sums {
		VMOVUPD(half(start, k), sum)
	}
	products := func(name string, count Register, combine func(...Op)) {
		TESTQ(count, count)
		JZ(LabelRef(name + "Done"))
		Label(name)
		a, b := field(0), field(4)
		for k, sum := range sums {
			product := YMM()
			VMOVUPD(half(a, k), product)
			VMULPD(half(b, k), product, product)
			combine(product, sum, sum)
		}
		ADDQ(U8(8), code)
		DECQ(count)
		JNZ(LabelRef(name))
		Label(name + "Done")
	}
	products("plus", plus, VADDPD)
	products("minus", minus, VSUBPD)
	TESTQ(factor, factor)
	JS(LabelRef("pivot"))
	for k, sum := range sums {
		VMULPD(half(factor, k), sum, sum)
	}
	Label("store")
	for k, sum := range sums {
		VMOVUPD(sum, half(dst, k))
	}
	CMPQ(code, end)
	JB(LabelRef("operation"))
	VZEROUPPER()
	RET()

	Label("pivot")
	for _, sum := range sums {
		VMAXPD(sum, floor, sum) // in this order, a NaN stays
		VSQRTPD(sum, sum)
		VDIVPD(sum, one, sum)
	}
	JMP(LabelRef("store"))
	Generate()
}
