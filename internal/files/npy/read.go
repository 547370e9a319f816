package npy

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// maxHeaderBytes is far more than an array of plain numbers needs.
const maxHeaderBytes = 1 << 16

// The header is a Python dictionary.
var (
	kindEntry  = regexp.MustCompile(`['"]descr['"]\s*:\s*['"]([^'"]{1,20})['"]`)
	orderEntry = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeEntry = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([\d\s,]{0,200})\)`)
)

type header struct {
	shape       Shape
	size        int // of an element, in bytes
	byteOrder   binary.ByteOrder
	columnMajor bool
}

// ReadFloats reads an .npy file of 32-bit or 64-bit floats that must have the
// given shape. It returns the elements in row-major order.
func ReadFloats(r io.Reader, shape Shape) ([]float32, error) {
	in := bufio.NewReader(r)
	h, err := readHeader(in)
	if err != nil {
		return nil, err
	}
	if !slices.Equal(h.shape, shape) {
		return nil, fmt.Errorf("its shape is %v, and must be %v", h.shape, shape)
	}
	count := 1
	for _, length := range shape {
		count *= length
	}
	elements, raw := make([]float32, count), make([]byte, h.size)
	for i := range elements {
		if _, err := io.ReadFull(in, raw); err == io.EOF || err == io.ErrUnexpectedEOF {
			return nil, fmt.Errorf("it ends after %d of its %d numbers", i, count)
		} else if err != nil {
			return nil, err
		}
		elements[h.place(i)] = h.element(raw)
	}
	if _, err := in.ReadByte(); err == nil {
		return nil, fmt.Errorf("it goes on after its %d numbers", count)
	}
	return elements, nil
}

func (h header) element(raw []byte) float32 {
	if h.size == 8 {
		return float32(math.Float64frombits(h.byteOrder.Uint64(raw)))
	}
	return math.Float32frombits(h.byteOrder.Uint32(raw))
}

// place returns the row-major index of the file's i-th element.
func (h header) place(i int) (index int) {
	if !h.columnMajor {
		return i
	}
	for _, length := range h.shape {
		index, i = index*length+i%length, i/length
	}
	return index
}

func readHeader(in io.Reader) (h header, err error) {
	text, err := readHeaderText(in)
	if err != nil {
		return h, err
	}
	kind, order, shape := kindEntry.FindStringSubmatch(text), orderEntry.FindStringSubmatch(text), shapeEntry.FindStringSubmatch(text)
	if kind == nil || order == nil || shape == nil {
		return h, errors.New("its header is not that of an array of plain numbers")
	}
	if !slices.Contains([]string{"<f4", "<f8", ">f4", ">f8"}, kind[1]) {
		return h, fmt.Errorf("its type is %q, and must be float32 or float64", kind[1])
	}
	h = header{size: int(kind[1][2] - '0'), byteOrder: binary.LittleEndian, columnMajor: order[1] == "True"}
	if kind[1][0] == '>' {
		h.byteOrder = binary.BigEndian
	}
	for field := range strings.FieldsSeq(strings.ReplaceAll(shape[1], ",", " ")) {
		length, err := strconv.Atoi(field)
		if err != nil {
			return h, fmt.Errorf("its shape has a length of %s", field)
		}
		h.shape = append(h.shape, length)
	}
	return h, nil
}

func readHeaderText(in io.Reader) (string, error) {
	var start [len(magic) + 2]byte
	if _, err := io.ReadFull(in, start[:]); err != nil || string(start[:len(magic)]) != magic {
		return "", errors.New("it is not an .npy file, as numpy.save writes")
	}
	var length [4]byte
	width := len(length)
	switch version := start[len(magic)]; version {
	case 1:
		width = 2
	case 2, 3:
	default:
		return "", fmt.Errorf("it has version %d of the .npy format, and must have 1, 2 or 3", version)
	}
	_, err := io.ReadFull(in, length[:width])
	if size := binary.LittleEndian.Uint32(length[:]); err == nil && size <= maxHeaderBytes {
		text := make([]byte, size)
		if _, err := io.ReadFull(in, text); err == nil {
			return string(text), nil
		}
	}
	return "", errors.New("its header is cut short or too long")
}
