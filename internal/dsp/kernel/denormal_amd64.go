//go:build !noasm

package kernel

// floatControl returns the MXCSR register.
func floatControl() uint32

func setFloatControl(control uint32)
