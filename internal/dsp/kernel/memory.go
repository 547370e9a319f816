package kernel

import (
	"math/bits"
	"sync"
	"unsafe"
)

const cacheLine = 64 // bytes; also the widest vector

// Make returns n zeros that start on a cache line. Every routine takes any
// slice, but runs faster on those whose vectors do not straddle two lines.
func Make[T Float](n int) []T {
	size := sizeOf[T]()
	data := make([]T, n+cacheLine/size)
	skip := int(-uintptr(unsafe.Pointer(&data[0]))%cacheLine) / size
	return data[skip : skip+n : skip+n]
}

// sizeOf is a constant in each instantiation, so branches on it cost nothing.
func sizeOf[T Float]() int { return int(unsafe.Sizeof(T(0))) }

// first returns the address of a slice's first element, for the assembly.
func first[T Float](x []T) unsafe.Pointer { return unsafe.Pointer(unsafe.SliceData(x)) }

// scratch is memory borrowed for one call. It comes with old contents.
type scratch[T Float] struct{ data []T }

// pools has one pool for each precision.
var pools [2]sync.Pool

func borrow[T Float](n int) *scratch[T] {
	s, _ := pools[sizeOf[T]()/8].Get().(*scratch[T])
	if s == nil {
		s = new(scratch[T])
	}
	if len(s.data) < n {
		s.data = Make[T](n + n/4) // sizes often creep up
	}
	return s
}

func (s *scratch[T]) release() { pools[sizeOf[T]()/8].Put(s) }

func over(n, powerOfTwo int) int { return n >> bits.TrailingZeros(uint(powerOfTwo)) }

func roundUp(n, powerOfTwo int) int { return (n + powerOfTwo - 1) & -powerOfTwo }
