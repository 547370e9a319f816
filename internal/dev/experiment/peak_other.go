//go:build !linux

package experiment

import "os"

func watchPeak(int) func(*os.ProcessState) float64 {
	return func(*os.ProcessState) float64 { return 0 }
}
