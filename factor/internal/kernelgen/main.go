// Kernelgen writes the AVX2 form of the batched tape's machine. Run it by "go generate" in package factor.
//
// It is a module of its own, so that the main module does not depend on avo.
package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"log"
	"strings"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The layout of the machine, as in package factor.
const (
	registerShift   = 8  // a register is 32 float64
	instructionSize = 20 // op, dst, a, b, c
	vectorSize      = 32
	groupVectors    = 4 // a kernel works on so many vectors at a time
)

// A machine holds the state of the generated function.
type machine struct {
	code, end, registers reg.Register
	dst, a, b, c         reg.Register // the addresses of the current instruction's registers
	bytes                reg.Register // of the live lanes of a register
}

func main() {
	opcodes := readOpcodes("../../program.go")
	build.ConstraintExpr("amd64,!purego")
	build.TEXT("runAVX2", 0, "func(code *byte, count int, registers, values, entries *float64, stride, points int) int")
	m := &machine{dst: build.GP64(), a: build.GP64(), b: build.GP64(), c: build.GP64()}
	m.code, m.end, m.registers, m.bytes = param("code"), param("count"), param("registers"), param("points")
	build.SHLQ(operand.U8(3), m.bytes)
	done := build.GP64()
	build.MOVQ(operand.I32(-1), done)
	build.SUBQ(operand.U8(instructionSize), m.code)

	build.Label("next")
	build.ADDQ(operand.U8(instructionSize), m.code)
	build.INCQ(done)
	build.CMPQ(done, m.end)
	build.JGE(operand.LabelRef("done"))
	op := build.GP32()
	build.MOVL(operand.Mem{Base: m.code}, op)
	dispatch(op, append(opcodes, "done"), 0)
	for _, name := range opcodes {
		build.Label(name)
		m.kernel(name)
		build.JMP(operand.LabelRef("next"))
	}

	build.Label("done")
	build.VZEROUPPER()
	build.Store(done, build.ReturnIndex(0))
	build.RET()
	emitConstants()
	build.Generate()
}

func param(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// readOpcodes returns the names of the opcodes that have a kernel, in the order of their values.
func readOpcodes(path string) (names []string) {
	file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
	if err != nil {
		log.Fatal(err)
	}
	ended := false
	ast.Inspect(file, func(n ast.Node) bool {
		if spec, ok := n.(*ast.ValueSpec); ok {
			name := spec.Names[0].Name
			if ended = ended || name == "doOther"; !ended && strings.HasPrefix(name, "do") {
				names = append(names, name)
			}
		}
		return true
	})
	return names
}

// dispatch jumps to labels[op-first], or to the last label. Conditional jumps are predicted better than a table.
func dispatch(op reg.Register, labels []string, first int) {
	if len(labels) == 1 {
		build.JMP(operand.LabelRef(labels[0]))
		return
	}
	half := len(labels) / 2
	upper := fmt.Sprint("from", first+half)
	build.CMPL(op, operand.U8(first+half))
	build.JGE(operand.LabelRef(upper))
	dispatch(op, labels[:half], first)
	build.Label(upper)
	dispatch(op, labels[half:], first+half)
}

// address turns the field of the instruction at this offset into the address of a register.
func (m *machine) address(to reg.Register, offset int) {
	build.MOVLQZX(operand.Mem{Base: m.code, Disp: offset}, to)
	build.SHLQ(operand.U8(registerShift), to)
	build.ADDQ(m.registers, to)
}

func (m *machine) kernel(name string) {
	switch name {
	case "doStoreValue":
		m.store(name, "values")
		return
	case "doStoreEntry":
		m.store(name, "entries")
		return
	}
	k, ok := kernels()[name]
	if !ok {
		log.Fatalf("no kernel for %s", name)
	}
	addresses := []reg.Register{m.dst, m.a, m.b, m.c}[:1+k.operands]
	for i, r := range addresses {
		m.address(r, 4+4*i)
	}
	offset := build.GP64()
	build.MOVQ(operand.U32(0), offset)
	build.Label(name + "Loop")
	var groups [4]group
	for i, r := range addresses {
		for v := range groupVectors {
			groups[i][v] = operand.Mem{Base: r, Index: offset, Scale: 1, Disp: v * vectorSize}
		}
	}
	result := k.compute(groups[1], groups[2], groups[3])
	for v := range groupVectors {
		build.VMOVUPD(result[v], groups[0][v])
	}
	build.ADDQ(operand.U32(groupVectors*vectorSize), offset)
	build.CMPQ(offset, m.bytes)
	build.JL(operand.LabelRef(name + "Loop"))
}

// store copies exactly the live lanes of register a to row dst of the array.
func (m *machine) store(name, array string) {
	m.address(m.a, 8)
	build.MOVLQZX(operand.Mem{Base: m.code, Disp: 4}, m.dst)
	build.IMULQ(param("stride"), m.dst)
	build.LEAQ(operand.Mem{Base: param(array), Index: m.dst, Scale: 8}, m.dst)
	left := build.GP64()
	build.MOVQ(m.bytes, left)
	for _, size := range []int{groupVectors * vectorSize, vectorSize, 8} {
		loop, end := fmt.Sprint(name, "By", size), fmt.Sprint(name, "After", size)
		build.Label(loop)
		build.CMPQ(left, operand.U32(size))
		build.JL(operand.LabelRef(end))
		for at := 0; at < size; at += vectorSize {
			move, temporary := build.VMOVUPD, operand.Op(build.YMM())
			if size < vectorSize {
				move, temporary = build.VMOVSD, build.XMM()
			}
			move(operand.Mem{Base: m.a, Disp: at}, temporary)
			move(temporary, operand.Mem{Base: m.dst, Disp: at})
		}
		build.ADDQ(operand.U32(size), m.a)
		build.ADDQ(operand.U32(size), m.dst)
		build.SUBQ(operand.U32(size), left)
		build.JMP(operand.LabelRef(loop))
		build.Label(end)
	}
}
