// Package infile holds what the readers of audio and of streams share: opening
// a file that may be a FIFO, telling a file from a pipe, and naming it in errors.
package infile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/csiss/csiss/internal/files/blocking"
)

// Open opens a file for reading. The context ends the wait for a FIFO's writer.
func Open(ctx context.Context, path string) (file *os.File, err error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
	case info.IsDir():
		err = errors.New("is a folder, not a file")
	case info.Mode().IsRegular():
		file, err = os.Open(path)
	default:
		file, err = blocking.Call(ctx, func() (*os.File, error) { return os.Open(path) })
	}
	return file, Named(path, err)
}

// InPlace returns the rest of r if that can be read in any order, and else nil.
// It leaves r where it was.
func InPlace(r io.Reader) *io.SectionReader {
	if file, ok := r.(fs.File); ok {
		if info, err := file.Stat(); err != nil || !info.Mode().IsRegular() {
			return nil
		}
	}
	file, ok := r.(interface {
		io.ReaderAt
		io.Seeker
	})
	if !ok {
		return nil
	}
	start, err := file.Seek(0, io.SeekCurrent)
	if err != nil {
		return nil
	}
	end, err := file.Seek(0, io.SeekEnd)
	if _, backErr := file.Seek(start, io.SeekStart); err != nil || backErr != nil {
		return nil
	}
	return io.NewSectionReader(file, start, max(end-start, 0))
}

// Named puts a file's name before an error, once. It returns nil for nil.
func Named(name string, err error) error {
	if err == nil {
		return nil
	}
	if cause, ok := err.(*fs.PathError); ok {
		err = cause.Err
	}
	return fmt.Errorf("%s: %w", name, err)
}
