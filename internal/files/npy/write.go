// Package npy reads and writes NumPy's array files: those of outside decoders, and the stems of csiss-dec.
package npy

import (
	"archive/zip"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"
)

const magic = "\x93NUMPY"

// Shape is an array's length along each axis.
type Shape []int

// String spells the shape as Python does.
func (s Shape) String() string {
	lengths := make([]string, len(s))
	for i, length := range s {
		lengths[i] = strconv.Itoa(length)
	}
	if len(s) == 1 {
		return "(" + lengths[0] + ",)"
	}
	return "(" + strings.Join(lengths, ", ") + ")"
}

// Write writes an .npy file. The pieces, joined, are its elements in row-major order.
func Write[Element int32 | float32](w io.Writer, shape Shape, pieces ...[]Element) error {
	const (
		preamble  = len(magic) + 4
		alignment = 64
		chunk     = 1 << 14
	)
	kind := "<i4"
	if _, isFloat := any(pieces).([][]float32); isFloat {
		kind = "<f4"
	}
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': %v, }", kind, shape)
	header += strings.Repeat(" ", alignment-1-(preamble+len(header))%alignment) + "\n"
	start := binary.LittleEndian.AppendUint16([]byte(magic+"\x01\x00"), uint16(len(header)))
	if _, err := w.Write(append(start, header...)); err != nil {
		return err
	}
	for _, piece := range pieces {
		for elements := range slices.Chunk(piece, chunk) {
			if err := binary.Write(w, binary.LittleEndian, elements); err != nil {
				return err
			}
		}
	}
	return nil
}

// Archive is an .npz file that is being written. Its first error waits for Close.
type Archive struct {
	zip *zip.Writer
	err error
}

// NewArchive starts an .npz file.
func NewArchive(w io.Writer) *Archive { return &Archive{zip: zip.NewWriter(w)} }

// Add writes one array to an archive.
func Add[Element int32 | float32](a *Archive, name string, shape Shape, elements []Element) {
	if a.err != nil {
		return
	}
	// A fixed date, the earliest that zip has, makes equal arrays give equal files.
	w, err := a.zip.CreateHeader(&zip.FileHeader{Name: name + ".npy", Modified: time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC)})
	if a.err = err; err == nil {
		a.err = Write(w, shape, elements)
	}
}

// Close completes the file.
func (a *Archive) Close() error {
	if a.err != nil {
		return a.err
	}
	return a.zip.Close()
}
