package bitstream

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"math/bits"

	"github.com/icza/bitio"
)

// Widths of the header's fixed fields, in bits.
const (
	methodBits   = 4
	rateBits     = 19
	channelBits  = 6
	sourcesBits  = 7
	nameBits     = 8
	widthBits    = 7 // says how many bits a number has
	checksumSize = 4 // bytes
)

// MarshalBinary returns the bytes that begin the stream.
func (h *Header) MarshalBinary() ([]byte, error) {
	if err := h.Validate(); err != nil {
		return nil, err
	}
	var features byte
	if h.OpenEnded() {
		h, features = h.ofOneSegment(), openEndedFeature
	}
	fields := h.fields()
	if len(fields) > maxHeaderBytes {
		return nil, fmt.Errorf("a header of %d bytes: the limit is %d", len(fields), maxHeaderBytes)
	}
	return sealHeader(h.Version, features, fields), nil
}

func sealHeader(version FormatVersion, features byte, fields []byte) []byte {
	out := append([]byte(Magic), byte(version.Number()))
	if version >= Version2 {
		out = append(out, features)
	}
	out = binary.AppendUvarint(out, uint64(len(fields)))
	out = append(out, fields...)
	return binary.LittleEndian.AppendUint32(out, crc32.ChecksumIEEE(out))
}

func (h *Header) fields() []byte {
	var buffer bytes.Buffer
	w := fieldWriter{bitio.NewWriter(&buffer)}
	w.TryWriteBits(uint64(h.Method), methodBits)
	w.shape(h.SampleRate, h.Channels, h.Frames)
	w.number(h.Seed)
	w.number(uint64(h.Segments))
	w.TryWriteBool(h.Basis == MidSide)
	w.TryWriteBits(uint64(len(h.Sources)), sourcesBits)
	w.TryWriteBool(h.Stems() < len(h.Sources))
	for _, source := range h.Sources {
		w.TryWriteBits(uint64(len(source.Name)), nameBits)
		w.TryWrite([]byte(source.Name))
		differs := source.SampleRate != h.SampleRate || source.Channels != h.Channels || source.Frames != h.Frames
		if w.TryWriteBool(differs); differs {
			w.shape(source.SampleRate, source.Channels, source.Frames)
		}
	}
	w.blob(h.Parameters)
	for _, extension := range h.Extensions {
		w.TryWriteBool(true)
		w.number(uint64(extension.Kind))
		w.blob(extension.Data)
	}
	w.TryWriteBool(false)
	_ = w.Close() // a bytes.Buffer does not fail
	return buffer.Bytes()
}

type fieldWriter struct{ *bitio.Writer }

func (w fieldWriter) number(value uint64) {
	width := bits.Len64(value)
	w.TryWriteBits(uint64(width), widthBits)
	w.TryWriteBits(value, uint8(width))
}

func (w fieldWriter) shape(sampleRate, channels int, frames int64) {
	w.TryWriteBits(uint64(sampleRate), rateBits)
	w.TryWriteBits(uint64(channels), channelBits)
	w.number(uint64(frames))
}

func (w fieldWriter) blob(data []byte) {
	w.number(uint64(len(data)))
	w.TryWrite(data)
}

func parseFields(fields []byte) (*Header, error) {
	rest := bytes.NewReader(fields)
	r := fieldReader{bitio.NewReader(rest), rest}
	h := &Header{Method: Method(r.TryReadBits(methodBits))}
	h.SampleRate, h.Channels, h.Frames = r.shape()
	h.Seed = r.number(math.MaxUint64)
	h.Segments = int(r.number(math.MaxInt32))
	if r.TryReadBool() {
		h.Basis = MidSide
	}
	h.Sources = make([]Source, r.TryReadBits(sourcesBits))
	residual := r.TryReadBool()
	for i := range h.Sources {
		source := Source{SampleRate: h.SampleRate, Channels: h.Channels, Frames: h.Frames}
		source.Name = string(r.bytes(r.TryReadBits(nameBits)))
		if r.TryReadBool() {
			source.SampleRate, source.Channels, source.Frames = r.shape()
		}
		source.Residual = residual && i == len(h.Sources)-1
		h.Sources[i] = source
	}
	h.Parameters = r.bytes(r.number(maxHeaderBytes))
	for len(h.Extensions) <= maxExtensions && r.TryReadBool() {
		kind := uint32(r.number(math.MaxUint32))
		h.Extensions = append(h.Extensions, Extension{kind, r.bytes(r.number(maxHeaderBytes))})
	}
	if errors.Is(r.TryError, io.EOF) {
		return nil, errors.New("its fields claim more than it holds")
	} else if r.TryError != nil {
		return nil, r.TryError
	}
	if err := h.Validate(); err != nil {
		return nil, err
	}
	if rest.Len() > 0 {
		return nil, errors.New("it has bytes after its last field")
	}
	return h, nil
}

// fieldReader gives zeros after its first error, which stays in TryError.
type fieldReader struct {
	*bitio.Reader
	rest *bytes.Reader
}

func (r fieldReader) number(limit uint64) uint64 {
	width := r.TryReadBits(widthBits)
	value := r.TryReadBits(uint8(min(width, 64)))
	if r.TryError == nil && (width > 64 || value > limit) {
		r.TryError = errors.New("a number is past the limit of its field")
	}
	if r.TryError != nil {
		return 0
	}
	return value
}

func (r fieldReader) shape() (sampleRate, channels int, frames int64) {
	return int(r.TryReadBits(rateBits)), int(r.TryReadBits(channelBits)), int64(r.number(math.MaxInt64))
}

func (r fieldReader) bytes(count uint64) []byte {
	if r.TryError == nil && count > uint64(r.rest.Len()) {
		r.TryError = io.EOF
	}
	if r.TryError != nil || count == 0 {
		return nil
	}
	data := make([]byte, count)
	for i := range data {
		data[i] = r.TryReadByte()
	}
	return data
}
