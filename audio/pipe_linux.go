package audio

import (
	"syscall"

	"golang.org/x/sys/unix"
)

// widenPipe lets ffmpeg work on while every thread of ours is busy. The usual pipe holds a millisecond of its work.
func widenPipe(pipe any) {
	if conn, err := pipe.(syscall.Conn).SyscallConn(); err == nil {
		_ = conn.Control(func(fd uintptr) { _, _ = unix.FcntlInt(fd, unix.F_SETPIPE_SZ, 1<<20) }) // it may be over the user's limit
	}
}
