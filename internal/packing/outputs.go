package packing

import (
	"context"
	"io"

	"github.com/csiss/csiss/internal/files/outfile"
)

// reserveOutputs begins the output files, so that a name which is taken is refused before the long work.
func (r *run) reserveOutputs(ctx context.Context) (err error) {
	var inputs []string
	if r.export != nil {
		inputs = r.export.Paths()
	}
	r.outputs = outfile.NewSet(ctx, r.Force, inputs...)
	r.atEnd(r.outputs.Discard)
	if r.out = r.Writer; r.out == nil {
		r.out, err = r.outputs.Create(r.Output)
	}
	if err == nil && r.WriteMix != nil {
		r.mixOut, err = r.outputs.Create(r.WriteMix.Name)
	}
	return err
}

// deliver makes the outputs appear.
func (r *run) deliver(context.Context) error {
	if r.packed != nil {
		if _, err := io.Copy(r.out, whole(r.packed)); err != nil {
			return err
		}
	}
	return r.outputs.Commit()
}
