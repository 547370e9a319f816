//go:build js && wasm

package main

import (
	"errors"
	"io"
	"syscall/js"

	"github.com/csiss/csiss/internal/app/play/parts"
)

// Each read of a blob is a call to another process, so it takes a large block, and keeps a few.
const (
	blockBytes = 256 << 10
	keptBlocks = 6
)

var host = js.Global().Get("host")

func toArray(data []byte) js.Value {
	array := js.Global().Get("Uint8Array").New(len(data))
	js.CopyBytesToJS(array, data)
	return array
}

// takeArray copies a typed array's bytes, after which the array is garbage.
func takeArray(dst []byte, array js.Value) {
	host.Call("discard", js.CopyBytesToGo(dst, js.Global().Get("Uint8Array").New(array.Get("buffer"))))
}

// blob is a file that stays with the browser, and so takes none of a worker's memory.
type blob struct {
	block func(index int64) ([]byte, error)
}

func openFile(value js.Value) parts.File {
	block := parts.Cached(keptBlocks, func(index int64) ([]byte, error) {
		array := host.Call("read", value, index*blockBytes, (index+1)*blockBytes)
		if array.IsNull() {
			return nil, errors.New("the file has been moved or changed since it was opened")
		}
		data := make([]byte, array.Length())
		takeArray(data, array)
		return data, nil
	})
	return parts.File{Name: value.Get("name").String(), Data: io.NewSectionReader(blob{block}, 0, int64(value.Get("size").Float()))}
}

// ReadAt is asked only for bytes that the blob has.
func (b blob) ReadAt(p []byte, offset int64) (n int, err error) {
	for n < len(p) {
		at := offset + int64(n)
		data, err := b.block(at / blockBytes)
		if err != nil {
			return n, err
		}
		n += copy(p[n:], data[at%blockBytes:])
	}
	return n, nil
}

// browserCodec is a [parts.Codec] that waits for the page to decode the file.
func browserCodec(file []byte, sampleRate int) ([][]float32, error) {
	decoded := make(chan js.Value, 1)
	done := js.FuncOf(func(_ js.Value, args []js.Value) any {
		decoded <- args[0]
		return nil
	})
	defer done.Release()
	host.Call("decode", toArray(file), sampleRate, done)
	arrays := <-decoded
	if arrays.IsNull() {
		return nil, errors.ErrUnsupported
	}
	channels := make([][]float32, arrays.Length())
	for c := range channels {
		channels[c] = make([]float32, arrays.Index(c).Length())
		takeArray(parts.Samples(channels[c]).Bytes(), arrays.Index(c))
	}
	return channels, nil
}
