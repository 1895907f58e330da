// Package x86 lets one avo generator write both the AVX2 and the AVX-512 form
// of a kernel.
package x86

import (
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"strings"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"
	"github.com/mmcloughlin/avo/reg"
)

// Set is an instruction set, as it ends a kernel's name.
type Set string

// The sets that have kernels.
const (
	AVX2   Set = "AVX2"
	AVX512 Set = "AVX512"
)

// File is an assembly file being written.
type File struct {
	*build.Context
	// Wide says that the current function is for AVX-512.
	Wide bool
	// Bytes is the size of its vectors.
	Bytes int

	generator string
	taken     reg.Index
	constants map[string]operand.Mem
}

// NewFile starts a file that credits the named generator.
func NewFile(generator string) *File {
	return &File{Context: build.NewContext(), generator: generator, constants: map[string]operand.Mem{}}
}

// Begin starts the function name+set, and frees every vector register.
func (f *File) Begin(name string, set Set, signature string) {
	f.Wide, f.Bytes, f.taken = set == AVX512, 32, 0
	if f.Wide {
		f.Bytes = 64
	}
	f.Function(name + string(set))
	f.Attributes(attr.NOSPLIT)
	f.Pragma("noescape")
	f.SignatureExpr(signature)
}

// End returns from the function.
func (f *File) End() {
	f.VZEROUPPER()
	f.RET()
}

// Vector takes a register. They are handed out here, because avo's allocator
// would give AVX2 code registers that only AVX-512 has.
func (f *File) Vector() reg.Register {
	size, count := reg.S256, reg.Index(16)
	if f.Wide {
		size, count = reg.S512, 32
	}
	if f.taken == count {
		panic("x86: out of vector registers")
	}
	f.taken++
	return reg.Vector.Lookup(f.taken-1, size)
}

// Vectors takes several registers.
func (f *File) Vectors(count int) []reg.Register {
	registers := make([]reg.Register, count)
	for i := range registers {
		registers[i] = f.Vector()
	}
	return registers
}

// Loaded takes a register and fills it.
func (f *File) Loaded(from operand.Mem) reg.Register {
	register := f.Vector()
	f.VMOVUPS(from, register)
	return register
}

// Zero clears registers.
func (f *File) Zero(registers ...reg.Register) {
	for _, register := range registers {
		f.VXORPS(register, register, register)
	}
}

// X is a register's low 128 bits.
func X(register reg.Register) reg.Register { return register.(reg.Vec).AsX() }

// Y is a register's low 256 bits.
func Y(register reg.Register) reg.Register { return register.(reg.Vec).AsY() }

// Half is a register's low half.
func (f *File) Half(register reg.Register) reg.Register {
	if f.Wide {
		return Y(register)
	}
	return X(register)
}

// UpperHalf copies the upper half of src to the low half of dst.
func (f *File) UpperHalf(src, dst reg.Register) {
	if f.Wide {
		f.VEXTRACTF64X4(operand.U8(1), src, Y(dst))
	} else {
		f.VEXTRACTF128(operand.U8(1), src, X(dst))
	}
}

// Integer loads an integer or pointer argument.
func (f *File) Integer(name string) reg.Register { return f.Load(f.Param(name), f.GP64()) }

// Base loads the address of a slice argument.
func (f *File) Base(name string) reg.Register { return f.Load(f.Param(name).Base(), f.GP64()) }

// Length loads the length of a slice argument.
func (f *File) Length(name string) reg.Register { return f.Load(f.Param(name).Len(), f.GP64()) }

// Quads is a read-only vector that repeats the given values.
func (f *File) Quads(name string, values ...uint64) operand.Mem {
	if _, exists := f.constants[name]; !exists {
		f.constants[name] = f.StaticGlobal(name)
		f.DataAttributes(attr.RODATA | attr.NOPTR)
		for i := range 8 {
			f.AppendDatum(operand.U64(values[i%len(values)]))
		}
	}
	return f.constants[name]
}

// Bytewise is a read-only vector that repeats whole groups of eight bytes.
func (f *File) Bytewise(name string, pattern ...byte) operand.Mem {
	var values []uint64
	for ; len(pattern) > 0; pattern = pattern[8:] {
		values = append(values, binary.LittleEndian.Uint64(pattern))
	}
	return f.Quads(name, values...)
}

// Words is a read-only vector of one 32-bit value.
func (f *File) Words(name string, value uint32) operand.Mem {
	return f.Quads(name, uint64(value)<<32|uint64(value))
}

// Doubles is a read-only vector of one float64.
func (f *File) Doubles(name string, value float64) operand.Mem {
	return f.Quads(name, math.Float64bits(value))
}

// Save writes stem_amd64.s and its declarations, stem_amd64.go.
func (f *File) Save(stem, goPackage string) error {
	file, err := f.Result()
	if err != nil {
		return err
	}
	if err := pass.Compile.Execute(file); err != nil {
		return err
	}
	if err := checkRegisters(file); err != nil {
		return err
	}
	config := printer.Config{Name: f.generator, Pkg: goPackage}
	for suffix, printer := range map[string]printer.Printer{".s": printer.NewGoAsm(config), ".go": printer.NewStubs(config)} {
		text, err := printer.Print(file)
		if err != nil {
			return fmt.Errorf("%s: %w", stem, err)
		}
		if err := os.WriteFile(stem+"_amd64"+suffix, text, 0o644); err != nil {
			return err
		}
	}
	return nil
}

// checkRegisters catches avo's allocator giving AVX2 code registers that only AVX-512 has.
func checkRegisters(file *ir.File) error {
	const avx2Registers = 16
	for _, function := range file.Functions() {
		if !strings.HasSuffix(function.Name, string(AVX2)) {
			continue
		}
		for _, instruction := range function.Instructions() {
			for _, register := range instruction.Registers() {
				if register.Kind() == reg.KindVector && register.ID().Index() >= avx2Registers {
					return fmt.Errorf("%s needs more than %d vector registers", function.Name, avx2Registers)
				}
			}
		}
	}
	return nil
}
