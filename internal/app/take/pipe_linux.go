package take

import "golang.org/x/sys/unix"

// widenPipe gives a pipe on standard input the most room that any user may ask for. The usual 64 kB hold 30 ms of
// eight stereo stems, so a recorder would lose samples whenever a write to the disk stalls for longer.
func widenPipe() { _, _ = unix.FcntlInt(0, unix.F_SETPIPE_SZ, 1<<20) }
