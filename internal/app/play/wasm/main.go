//go:build js && wasm

// Command wasm is the decoder that the player's page runs in its workers.
// web/decode/worker.js is its host, and web/types.d.ts lists the requests.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"runtime/debug"
	"sync"
	"syscall/js"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/internal/app/play/parts"
)

// gcPercent is well under Go's usual 100: WebAssembly never gives memory back, and
// the heap is mostly samples, which cost the collector nothing.
const gcPercent = 30

func main() {
	debug.SetGCPercent(gcPercent)
	requests := make(chan js.Value, 1)
	host.Call("start", js.FuncOf(func(_ js.Value, args []js.Value) any {
		requests <- args[0]
		return nil
	}))
	ctx := context.Background()
	song := sync.OnceValues(func() (*parts.Song, error) { return open(ctx) })
	for request := range requests {
		if result, err := answer(ctx, song, request); err != nil {
			host.Call("reject", err.Error())
		} else {
			opened, _ := song()
			loss, _ := json.Marshal(opened.Loss) // text and integers cannot fail
			host.Call("resolve", toArray(result), string(loss))
		}
	}
}

func answer(ctx context.Context, open func() (*parts.Song, error), value js.Value) ([]byte, error) {
	song, err := open()
	if err != nil {
		return nil, err
	}
	number := func(name string) float64 {
		if field := value.Get(name); field.Truthy() {
			return field.Float()
		}
		return 0
	}
	request := parts.Request{Method: value.Get("method").String(), Part: int(number("part")), Delay: int64(number("delay")), Speed: number("speed")}
	if request.Method == "song" {
		// A codec that the browser lacks should show now.
		if _, err := song.Mixture(0, 0); err != nil {
			return nil, err
		}
	}
	return song.Answer(ctx, request)
}

// open opens the page's files: the audio, and the stream if that is not inside it.
func open(ctx context.Context) (*parts.Song, error) {
	source := openFile(0)
	carrier, apart := source, host.Get("files").Length() > 1
	if apart {
		carrier = openFile(1)
	}
	stream, err := carrier.Stream()
	if err != nil {
		return nil, err
	}
	stream.Embedded = stream.Embedded && !apart
	song, err := parts.Open(ctx, source, stream)
	if err != nil {
		return nil, err
	}
	if song.Stream.Method() == bitstream.CS {
		return nil, errors.New(stream.Name + ": " + parts.TooHeavy)
	}
	clip, err := song.OpenAudio(ctx, browserCodec)
	if err != nil {
		return nil, err
	}
	return song, song.Attach(clip, decoder.Options{})
}
