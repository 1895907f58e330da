// Package isa chooses the instruction set that the vector kernels run on.
package isa

import (
	"fmt"
	"runtime"
	"strings"

	"golang.org/x/sys/cpu"
)

// Set is an instruction set, by the name that users give it.
type Set string

// Plain is ordinary Go: the twin of every vector kernel.
const (
	Plain  Set = "plain"
	AVX2   Set = "avx2"
	AVX512 Set = "avx512"
	NEON   Set = "neon"
)

// Available lists the sets that this processor runs, slowest first.
func Available() []Set {
	sets := []Set{Plain}
	if runtime.GOARCH == "arm64" {
		return append(sets, NEON)
	}
	x86 := &cpu.X86
	if runtime.GOARCH == "amd64" && x86.HasAVX2 && x86.HasFMA {
		sets = append(sets, AVX2)
		if x86.HasAVX512F && x86.HasAVX512BW && x86.HasAVX512DQ && x86.HasAVX512VL && x86.HasAVX512VNNI {
			sets = append(sets, AVX512)
		}
	}
	return sets
}

// Choose returns the named set, or the fastest one for "" and "auto".
func Choose(name string) (Set, error) {
	sets := Available()
	if name == "" || name == "auto" {
		return sets[len(sets)-1], nil
	}
	names := []string{"auto"}
	for _, set := range sets {
		if string(set) == name {
			return set, nil
		}
		names = append(names, string(set))
	}
	return "", fmt.Errorf("no kernel %q on this processor; use one of %s", name, strings.Join(names, ", "))
}
