//go:build !unix

package external

import "os/exec"

// cancelWithChildren leaves the default, which ends the program alone. On
// Windows, Ctrl-C reaches its children through the console.
func cancelWithChildren(*exec.Cmd) {}
