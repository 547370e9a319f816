//go:build !amd64 || noasm

package kernel

func floatControl() uint32 { return 0 }

func setFloatControl(uint32) {}
