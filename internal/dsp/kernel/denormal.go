package kernel

import "runtime"

// FloatMode is a thread's way of treating denormal numbers, as FlushDenormals found it.
type FloatMode struct{ control uint32 }

// FlushDenormals makes the calling goroutine's arithmetic, in Go and in
// assembly, read and write denormal numbers as zero:
//
//	defer kernel.FlushDenormals().Restore()
//
// It ties the goroutine to its thread until Restore. Calls may nest. It changes
// nothing but on amd64 with assembly.
func FlushDenormals() FloatMode {
	const flushResults, flushInputs = 1 << 15, 1 << 6
	runtime.LockOSThread()
	mode := FloatMode{floatControl()}
	setFloatControl(mode.control | flushResults | flushInputs)
	return mode
}

// Restore undoes FlushDenormals, on the goroutine that called it.
func (m FloatMode) Restore() {
	setFloatControl(m.control)
	runtime.UnlockOSThread()
}
