//go:build js && wasm

package main

import (
	"errors"
	"io"
	"sync"
	"syscall/js"

	"github.com/csiss/csiss/internal/app/play/parts"
)

// Files are read through the page, in the blocks in which it fetches them: see web/decode/blocks.js.
const (
	blockBytes = 64 << 10
	keptBlocks = 24
)

var host = js.Global().Get("host")

// asking is held while the page is being asked, as its replies carry no name.
var asking sync.Mutex

// ask calls a function of the host that replies later, and waits for that.
func ask(method string, args ...any) js.Value {
	asking.Lock()
	defer asking.Unlock()
	reply := make(chan js.Value, 1)
	done := js.FuncOf(func(_ js.Value, args []js.Value) any {
		reply <- args[0]
		return nil
	})
	defer done.Release()
	host.Call(method, append(args, done)...)
	return <-reply
}

func toArray(data []byte) js.Value {
	array := js.Global().Get("Uint8Array").New(len(data))
	js.CopyBytesToJS(array, data)
	return array
}

// takeArray copies a typed array's bytes, after which the array is garbage.
func takeArray(dst []byte, array js.Value) {
	host.Call("discard", js.CopyBytesToGo(dst, js.Global().Get("Uint8Array").New(array.Get("buffer"))))
}

// pageFile stays with the page, and so takes none of a worker's memory. A read waits
// until its bytes have arrived. It never fails: the page ends the worker instead.
type pageFile struct {
	block func(index int64) ([]byte, error)
}

func openFile(file int) parts.File {
	block := parts.Cached(keptBlocks, func(index int64) ([]byte, error) {
		array := ask("read", file, index)
		data := make([]byte, array.Length())
		takeArray(data, array)
		return data, nil
	})
	info := host.Get("files").Index(file)
	return parts.File{Name: info.Get("name").String(), Data: io.NewSectionReader(pageFile{block}, 0, int64(info.Get("size").Float()))}
}

// ReadAt is asked only for bytes that the file has.
func (f pageFile) ReadAt(p []byte, offset int64) (n int, err error) {
	for n < len(p) {
		at := offset + int64(n)
		data, _ := f.block(at / blockBytes)
		n += copy(p[n:], data[at%blockBytes:])
	}
	return n, nil
}

// browserCodec is a [parts.Codec] that waits for the page to decode the file.
func browserCodec(file []byte, sampleRate int) ([][]float32, error) {
	arrays := ask("decode", toArray(file), sampleRate)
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
