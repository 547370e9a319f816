//go:build unix

package external

import (
	"os/exec"
	"syscall"
)

// cancelWithChildren gives the program a process group of its own, so that a
// cancellation also ends what a wrapper script has started.
func cancelWithChildren(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
}
