package kernel

import (
	"runtime"

	"golang.org/x/sys/cpu"
)

// path is a set of instructions that the routines are written in.
type path int

const (
	pureGo path = iota
	neon
	avx2
	avx512  // the generated assembly knows this by its number
	simd128 // WebAssembly's
)

// active is the path in use. Only tests change it.
var active = available()[0]

// available lists the paths this build can run on this processor, fastest first.
func available() (paths []path) {
	if assembled && cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ {
			paths = append(paths, avx512)
		}
		paths = append(paths, avx2)
	}
	if assembled && runtime.GOARCH == "arm64" {
		paths = append(paths, neon)
	}
	if assembled && runtime.GOARCH == "wasm" {
		paths = append(paths, simd128)
	}
	return append(paths, pureGo)
}

// Path names the instructions in use: "avx512", "avx2", "neon", "simd128" or "go".
func Path() string { return active.String() }

func (p path) String() string { return [...]string{"go", "neon", "avx2", "avx512", "simd128"}[p] }

// lanes returns the number of elements in one of a path's vectors. The Go
// routines that work in tiles take four at a time.
func lanes[T Float](p path) int {
	if p == pureGo {
		return 4
	}
	return [...]int{neon: 16, avx2: 32, avx512: 64, simd128: 16}[p] / sizeOf[T]()
}

// narrower returns the path to fall back on for data too small for p's vectors.
func (p path) narrower() path {
	if p == avx512 {
		return avx2
	}
	return pureGo
}
