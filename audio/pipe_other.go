//go:build !linux

package audio

func widenPipe(any) {}
