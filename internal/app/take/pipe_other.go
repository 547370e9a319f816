//go:build !linux

package take

func widenPipe() {}
