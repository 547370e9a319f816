//go:build linux || darwin

package outfile

import "golang.org/x/sys/unix"

func getAttribute(path, name string) ([]byte, error) {
	size, err := unix.Getxattr(path, name, nil)
	if err != nil {
		return nil, err
	}
	data := make([]byte, size)
	_, err = unix.Getxattr(path, name, data)
	return data, err
}

// replaceAttribute sets an extended attribute. If it cannot, as when the value is too long, the old value is gone too.
func replaceAttribute(path, name string, data []byte) error {
	_ = unix.Removexattr(path, name)
	return unix.Setxattr(path, name, data, 0)
}
