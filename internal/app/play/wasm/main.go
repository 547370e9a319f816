//go:build js && wasm

// Command wasm is the decoder that the player's page runs in its workers.
// web/worker.js is its host, and web/types.d.ts lists the requests.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"runtime/debug"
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
	var w worker
	for request := range requests {
		if result, err := w.answer(context.Background(), request); err != nil {
			host.Call("reject", err.Error())
		} else {
			host.Call("resolve", toArray(result))
		}
	}
}

type worker struct {
	song *parts.Song
	err  error // of opening it
}

func (w *worker) answer(ctx context.Context, request js.Value) ([]byte, error) {
	method := request.Get("method").String()
	if method == "open" {
		w.song, w.err = open(ctx, openFile(request.Get("audio")), openFile(request.Get("stream")))
	}
	if w.err != nil {
		return nil, w.err
	}
	switch method {
	case "open":
		return json.Marshal(w.song.Description)
	case "align":
		delay, err := w.song.Align(ctx)
		if err != nil {
			return nil, err
		}
		return json.Marshal(delay)
	case "mixture":
		samples, err := w.song.Mixture(request.Get("part").Int(), int64(request.Get("delay").Int()))
		return samples.Bytes(), err
	}
	part := request.Get("part").Int()
	samples, err := w.song.Decode(ctx, part)
	if method == "levels" && err == nil {
		return json.Marshal(w.song.Levels(part, samples))
	}
	return samples.Bytes(), err
}

func open(ctx context.Context, source, carrier parts.File) (*parts.Song, error) {
	stream, err := carrier.Stream()
	if err != nil {
		return nil, err
	}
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
	if err := song.Attach(clip, decoder.Options{}); err != nil {
		return nil, err
	}
	// A codec that the browser lacks should show now.
	_, err = song.Mixture(0, 0)
	return song, err
}
