package experiment

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"time"
)

// watchPeak follows a running program. Once that has ended, the function that
// it returns gives its peak memory in MB.
//
// Linux counts the parent's peak into a child's. So where ours hides the
// program's, the last that the program showed while it ran is taken.
func watchPeak(pid int) func(*os.ProcessState) float64 {
	ended, shown := make(chan struct{}), make(chan int64)
	go func() {
		for last := int64(0); ; {
			last = max(last, peakKiB(pid))
			select {
			case <-time.After(10 * time.Millisecond):
			case <-ended:
				shown <- last
				return
			}
		}
	}()
	return func(state *os.ProcessState) float64 {
		close(ended)
		peak := <-shown
		if state != nil {
			if counted := int64(state.SysUsage().(*syscall.Rusage).Maxrss); counted > peakKiB(os.Getpid()) {
				peak = counted
			}
		}
		return float64(peak) * 1024 / 1e6
	}
}

// peakKiB returns the most memory that a process has held so far, or 0 if it has ended.
func peakKiB(pid int) (peak int64) {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	fmt.Sscan(rest, &peak)
	return peak
}
