package packing

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"

	"github.com/csiss/csiss/encoder"
)

// listenersRate is the default of [ForListeners], in kbps for each channel of a stem.
const listenersRate = 8

// encodeStems makes the stream. A bare stream goes straight to the output. The stream describes the mixture
// before any lossy coding, whose noise is not worth a source of its own. Only its corrections are made for the lossy copy.
func (r *run) encodeStems(ctx context.Context) (err error) {
	if r.Embed == nil {
		err = r.encode(ctx, r.out)
	} else if !r.isKept {
		r.stream, err = r.spool(func(file *os.File) error { return r.encode(ctx, file) })
	}
	if err != nil {
		return err
	}
	header := r.report.Stream.Header
	for _, source := range header.Sources[:header.Stems()] {
		r.report.Stems = append(r.report.Stems, Stem{Name: source.Name})
	}
	if r.report.HasResidual() && !r.song.IsMaster && r.song.Stream == nil && r.song.LooksMastered() {
		r.notice(fmt.Sprintf("warning: %s looks like a master of the stems, so muting one will not take it out; pass that file with --master", r.song.Mixture.Name))
	}
	return nil
}

func (r *run) encode(ctx context.Context, w io.Writer) (err error) {
	options := r.Options
	options.Progress, options.Notice = r.progress("encoding"), r.notice
	if r.forListeners && options.Rate == 0 {
		options.Rate = listenersRate * float64(r.channels())
	}
	buffered := bufio.NewWriterSize(w, 1<<16)
	if r.report.Stream, err = encoder.Encode(ctx, buffered, r.song.Song, options); err != nil {
		return err
	}
	return buffered.Flush()
}
