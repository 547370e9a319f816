package bitstream

import (
	"errors"
	"fmt"
	"math"
)

// ErrNotStream reports data that does not begin with [Magic].
var ErrNotStream = errors.New("not a csiss stream")

// VersionError reports a stream of a later version of the format, or one that needs a later feature of its version.
type VersionError struct{ Version int }

func (e *VersionError) Error() string {
	if e.Version <= latestVersion.Number() {
		return fmt.Sprintf("the stream says it needs a feature of format version %d that is newer than this csiss: update csiss", e.Version)
	}
	return fmt.Sprintf("the stream says it has format version %d, newer than the version %d that this csiss reads: update csiss",
		e.Version, latestVersion.Number())
}

// HeaderError reports a header that is cut, damaged or past the limits. Nothing
// of such a stream can be read.
type HeaderError struct{ Cause error }

func (e *HeaderError) Error() string {
	return fmt.Sprintf("the stream's header is unusable, which affects the whole song: %v", e.Cause)
}

// Unwrap returns the cause.
func (e *HeaderError) Unwrap() error { return e.Cause }

// Causes of a [DamageError], for [errors.Is]. Any other cause is a segment
// whose checksum is right but whose contents break the format.
var (
	ErrTruncated = errors.New("the stream is truncated")
	ErrChecksum  = errors.New("the data there is corrupt and fails its checksum")
	ErrMissing   = errors.New("segments are missing or out of order")
	ErrStray     = errors.New("it holds bytes that belong to no segment")
)

// DamageError reports lost segments. The rest of the stream can still be read.
type DamageError struct {
	// Segments First up to, but without, End are lost. For stray bytes the two
	// are equal, and nothing is lost. They are also equal where the end of an
	// open-ended stream is corrupt, as nothing tells how much is lost there.
	First, End int
	From, To   float64 // the same, in seconds
	Cause      error
}

func (e *DamageError) Error() string {
	if e.First == e.End {
		return fmt.Sprintf("the stream is damaged at %.1f s: %v", e.From, e.Cause)
	}
	return fmt.Sprintf("the stream is damaged from %.1f s to %.1f s: %v",
		math.Floor(e.From*10)/10, math.Ceil(e.To*10)/10, e.Cause)
}

// Unwrap returns the cause.
func (e *DamageError) Unwrap() error { return e.Cause }

func (h *Header) damage(first, end int, cause error) *DamageError {
	seconds := func(index int) float64 { return float64(h.SegmentStart(index)) / float64(h.SampleRate) }
	return &DamageError{First: first, End: end, From: seconds(first), To: seconds(end), Cause: cause}
}
