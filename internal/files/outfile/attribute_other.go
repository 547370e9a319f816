//go:build !linux && !darwin

package outfile

import "errors"

func getAttribute(_, _ string) ([]byte, error) { return nil, errors.ErrUnsupported }

func replaceAttribute(_, _ string, _ []byte) error { return errors.ErrUnsupported }
