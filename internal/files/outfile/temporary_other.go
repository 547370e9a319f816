//go:build !windows

package outfile

import "os"

// Temporary returns a scratch file that has no name, so that it goes with the process.
func Temporary() (*os.File, error) {
	file, err := os.CreateTemp("", "csiss-*.tmp")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		file.Close()
		return nil, err
	}
	return file, nil
}
