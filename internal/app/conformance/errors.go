package conformance

import (
	"errors"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/decoder"
)

// The errors that a vector can ask for.
const (
	NotAStream   = "not-a-stream"
	NewerVersion = "newer-version"
	BadHeader    = "bad-header"
	Damaged      = "damaged"
	WrongMixture = "wrong-mixture"
)

// errorName returns one of the names above, or else the error's own text.
func errorName(err error) string {
	switch {
	case errors.Is(err, bitstream.ErrNotStream):
		return NotAStream
	case errors.As(err, new(*bitstream.VersionError)):
		return NewerVersion
	case errors.As(err, new(*bitstream.HeaderError)):
		return BadHeader
	case errors.As(err, new(*bitstream.DamageError)):
		return Damaged
	case errors.As(err, new(*decoder.MixtureError)):
		return WrongMixture
	}
	return err.Error()
}

func causeName(damage *bitstream.DamageError) string {
	switch {
	case errors.Is(damage, bitstream.ErrTruncated):
		return "truncated"
	case errors.Is(damage, bitstream.ErrChecksum):
		return "checksum"
	case errors.Is(damage, bitstream.ErrMissing):
		return "missing"
	case errors.Is(damage, bitstream.ErrStray):
		return "stray"
	}
	return "invalid"
}
