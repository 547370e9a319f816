package outfile

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"

	"github.com/csiss/csiss/internal/files/blocking"
)

// File is one output of a Set. It does not buffer.
type File struct {
	ctx      context.Context
	path     string
	file     *os.File
	hidden   string // where the data waits; empty for a stream
	backup   string // where the replaced file waits during Commit
	copied   []byte // of the last write to a stream
	replaces bool
	unsynced int        // bytes written since syncing last began
	syncing  chan error // gives the result of a sync that has begun; nil if none has
	closed   bool
	err      error // the first failure, which dooms the set
}

// Name returns the file's name for messages.
func (f *File) Name() string {
	if f.path == "-" {
		return "standard output"
	}
	return f.path
}

func (f *File) openStream() (err error) {
	if f.path == "-" {
		f.file = os.Stdout
		return nil
	}
	// Opening a FIFO waits for its reader.
	f.file, err = blocking.Call(f.ctx, func() (*os.File, error) { return os.OpenFile(f.path, os.O_WRONLY|os.O_APPEND, 0) })
	return err
}

func (f *File) openHidden() (err error) {
	f.hidden = f.sibling()
	if f.file, err = os.OpenFile(f.hidden, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666); err != nil {
		return err
	}
	if old, err := os.Stat(f.path); err == nil {
		f.replaces = true
		_ = f.file.Chmod(old.Mode().Perm()) // not every file system has modes
	}
	return nil
}

// sibling returns an unused hidden name in the file's folder. It does not hold
// the file's own name, which may already be as long as a name can be.
func (f *File) sibling() string {
	folder, _ := filepath.Split(f.path)
	return fmt.Sprintf("%s.csiss-%016x.tmp", folder, rand.Uint64())
}

// Write implements io.Writer.
func (f *File) Write(p []byte) (n int, err error) {
	if f.err == nil {
		f.err = f.ctx.Err()
	}
	if f.err != nil {
		return 0, f.err
	}
	if f.hidden != "" {
		if n, err = f.file.Write(p); f.replaces {
			f.syncAhead(n)
		}
	} else {
		// A write to a full pipe may outlive this call, so it gets its own copy.
		f.copied = append(f.copied[:0], p...)
		n, err = blocking.Call(f.ctx, func() (int, error) { return f.file.Write(f.copied) })
	}
	f.fail(err)
	return n, f.err
}

// syncAhead has the disk take a large file while it is being written, so that Close need not wait for all of it.
func (f *File) syncAhead(written int) {
	const batch = 16 << 20
	if f.unsynced += written; f.unsynced < batch || f.syncing != nil && len(f.syncing) == 0 {
		return
	}
	f.awaitSync()
	done := make(chan error, 1)
	f.unsynced, f.syncing = 0, done
	go func() { done <- f.file.Sync() }()
}

func (f *File) awaitSync() {
	if f.syncing != nil {
		f.fail(<-f.syncing)
		f.syncing = nil
	}
}

// Seek implements io.Seeker. It fails, harmlessly, on a stream.
func (f *File) Seek(offset int64, whence int) (int64, error) {
	if f.hidden == "" {
		return 0, fmt.Errorf("%s cannot seek: %w", f.Name(), errors.ErrUnsupported)
	}
	return f.file.Seek(offset, whence)
}

// Close frees the descriptor before Commit would. The file does not appear yet.
func (f *File) Close() error {
	if !f.closed && f.path != "-" {
		if f.awaitSync(); f.replaces && f.err == nil {
			f.fail(f.file.Sync()) // or a power cut could cost both the old file and the new
		}
		f.fail(f.file.Close())
	}
	f.closed = true
	return f.err
}

func (f *File) fail(err error) {
	if err != nil && f.err == nil {
		f.err = writeError(f.Name(), err)
	}
}

// place gives the file its name, in a way that restore can undo.
func (f *File) place(force bool) error {
	if f.hidden == "" {
		return nil
	}
	// Unlike a rename, a link fails if the name was taken while we worked.
	if os.Link(f.hidden, f.path) == nil {
		os.Remove(f.hidden)
		return nil
	}
	if old, err := os.Lstat(f.path); err == nil {
		if !force || old.Mode().Type()&^fs.ModeSymlink != 0 {
			return existsError(f.path)
		}
		backup := f.sibling()
		if os.Link(f.path, backup) != nil {
			if err := os.Rename(f.path, backup); err != nil {
				return writeError(f.path, err)
			}
		}
		f.backup = backup
	}
	if err := os.Rename(f.hidden, f.path); err != nil {
		if f.backup != "" {
			f.restore()
		}
		return writeError(f.path, err)
	}
	return nil
}

func (f *File) restore() {
	switch {
	case f.hidden == "":
	case f.backup == "":
		os.Remove(f.path)
	case os.Rename(f.backup, f.path) == nil:
		f.dropBackup() // renaming one link of a file over another leaves both
	}
}

func (f *File) dropBackup() {
	if f.backup != "" {
		os.Remove(f.backup)
	}
}

func (f *File) discard() {
	f.replaces = false
	f.Close()
	if f.hidden != "" {
		os.Remove(f.hidden)
	}
}
