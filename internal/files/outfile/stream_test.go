//go:build unix

package outfile

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"syscall"
	"testing"
)

func TestFIFOIsWrittenAndKept(t *testing.T) {
	t.Chdir(t.TempDir())
	check(t, syscall.Mkfifo("fifo", 0o666))
	received := make(chan []byte)
	go func() {
		data, _ := os.ReadFile("fifo")
		received <- data
	}()
	set := NewSet(t.Context(), true)
	check(t, set.WriteFile("fifo", []byte("data")), set.Commit())
	if info, err := os.Lstat("fifo"); string(<-received) != "data" || err != nil || info.Mode().Type() != fs.ModeNamedPipe {
		t.Error(info, err)
	}
}

func TestCancellingEndsTheWaitForAFullPipe(t *testing.T) {
	t.Chdir(t.TempDir())
	check(t, syscall.Mkfifo("fifo", 0o666))
	reader, err := os.OpenFile("fifo", os.O_RDWR, 0)
	check(t, err)
	defer reader.Close()
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		reader.Read(make([]byte, 1))
		cancel()
	}()
	set := NewSet(ctx, false)
	defer set.Discard()
	if err := set.WriteFile("fifo", make([]byte, 4<<20)); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}
