package classic

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Extent returns the frames of the song that a segment describes: its own, and
// some 10 ms of each neighbour's. There the two fade into each other.
func Extent(header *bitstream.Header, index int) (start, end int64) {
	start, end = header.SegmentStart(index), header.SegmentStart(index+1)
	if index > 0 {
		start -= int64(overhang(header))
	}
	if index < header.Segments-1 {
		end += int64(overhang(header))
	}
	return start, end
}

func overhang(h *bitstream.Header) int {
	return int(min(int64(2*shape{rate: h.SampleRate}.unit()), h.Frames/int64(h.Segments)/2))
}

func shapeOf(h *bitstream.Header, index int) shape {
	start, end := Extent(h, index)
	return shape{rate: h.SampleRate, sources: len(h.Sources), channels: h.Channels, length: int(end - start),
		version2: h.Method == bitstream.Coded && h.Version >= bitstream.Version2}
}

// fade applies the slopes at the ends of a segment's extent. It is done before
// the transform and again after it, so neighbours add up to one, and their errors
// to the same level as elsewhere.
func fade(h *bitstream.Header, index int, samples []float32) {
	size := 2 * overhang(h)
	for i := range size {
		gain := float32(math.Sin(math.Pi / 2 * (float64(i) + 0.5) / float64(size)))
		if index > 0 {
			samples[i] *= gain
		}
		if index < h.Segments-1 {
			samples[len(samples)-1-i] *= gain
		}
	}
}

// Decode returns a segment's part in the sources, as [source][channel][frame]
// over its [Extent]. The song is the sum of these parts. mixture holds the same
// frames; it and the result are in the stream's basis. A payload that breaks the
// format gives a [bitstream.DamageError].
//
// Most programs want package decoder, which also aligns the mixture.
func Decode(ctx context.Context, segment *bitstream.Segment, mixture [][]float32) ([][][]float32, error) {
	h, s := segment.Header, shapeOf(segment.Header, segment.Index)
	if len(mixture) != s.channels {
		return nil, fmt.Errorf("a mixture of %d channels for a stream of %d", len(mixture), s.channels)
	}
	faded := newGrid[float32](s.channels, s.room())
	for channel, samples := range mixture {
		if len(samples) != s.length {
			return nil, fmt.Errorf("a mixture of %d frames for a segment that needs %d", len(samples), s.length)
		}
		copy(faded[channel], samples)
		fade(h, segment.Index, faded[channel][:s.length])
	}
	r, err := openPayload(segment)
	if err != nil {
		return nil, err
	}
	tracks, err := r.separate(ctx, faded)
	if err != nil {
		return nil, err
	}
	sources := make([][][]float32, s.sources)
	for track, samples := range tracks {
		fade(h, segment.Index, samples[:s.length])
		sources[track/s.channels] = append(sources[track/s.channels], samples[:s.length])
	}
	return sources, nil
}

// payload is one being read. Its description is nil if it is empty.
type payload struct {
	*description
	segment   *bitstream.Segment
	coder     *coder
	coded     bool
	lattice   lattice
	observe   observer
	variances *variances
	// fillLevels is nil unless the payload is tuned for the ear. It is of a frame once its last channel is read.
	fillLevels *fillLevels
}

// openPayload reads what comes before the residual.
func openPayload(segment *bitstream.Segment) (*payload, error) {
	method := segment.Header.Method
	if method != bitstream.Coded && method != bitstream.Classic {
		return nil, fmt.Errorf("a stream of the method %v holds no model", method)
	}
	r := &payload{segment: segment, coder: newReader(segment.Payload), coded: method == bitstream.Coded}
	if len(segment.Payload) == 0 {
		return r, nil
	}
	r.description = &description{shape: shapeOf(segment.Header, segment.Index)}
	if r.description.code(r.coder); r.coded {
		r.codePans(r.coder)
		r.lattice.code(r.coder)
	}
	if err := r.damage(); err != nil {
		return nil, err
	}
	if r.variances = newVariances(r.description, r.lattice.step); r.ear != nil {
		r.fillLevels = newFillLevels(r.description)
	}
	return r, nil
}

func (r *payload) damage() error {
	if err := r.coder.err(); err != nil {
		return r.segment.Damage(err)
	}
	return nil
}

// frameByFrame hands visit the posterior and the indices of each frame and channel.
func (r *payload) frameByFrame(ctx context.Context, visit func(frame, channel int, p *posterior, indices []int32)) error {
	variances, posterior, residual := r.variances, newPosterior(r.description), newResidualCoder(r.description, &r.lattice)
	residual.observe = r.observe
	least := math.Inf(1)
	if r.coded {
		least = r.lattice.least(r.description)
	}
	var indices []int32
	for frame := range r.frames {
		variances.set(frame)
		residual.neighbours.advance(r.frames[frame].level)
		for channel := range r.channels {
			if ctx.Err() != nil {
				return ctx.Err()
			}
			posterior.set(variances, frame, channel, least)
			indices = residual.code(r.coder, indices[:0], posterior, channel, nil)
			if r.ear != nil && channel == r.channels-1 {
				r.fillLevels.code(r.coder, frame, nil)
			}
			if err := r.damage(); err != nil {
				return err
			}
			visit(frame, channel, posterior, indices)
		}
	}
	return nil
}

// separate returns the tracks of a mixture that has the shape's room, and which it destroys.
func (r *payload) separate(ctx context.Context, mixture [][]float32) ([][]float32, error) {
	h := r.segment.Header
	tracks := newGrid[float32](h.Tracks(), len(mixture[0]))
	if r.description == nil {
		for track, samples := range tracks {
			kernel.Scale(samples, mixture[track%h.Channels], 1/float32(len(h.Sources)))
		}
		return tracks, nil
	}
	transform, tiles, phases := r.transform(), r.tiles(r.unit()), phasesOf(r.coded)
	mixtures, spectra := [][][]float32{mixture}, [][][]float32{tracks}
	for range phases[1:] {
		mixtures, spectra = append(mixtures, newGrid[float32](r.channels, r.room())), append(spectra, newGrid[float32](len(tracks), r.room()))
	}
	for i := len(phases) - 1; i >= 0; i-- {
		for channel, samples := range mixtures[i] {
			kernel.Scale(samples, mixture[channel], float32(1/r.scale(0)))
			transform.Forward(samples, tiles, phases[i])
		}
	}
	var sources [][]float32
	var fill *filler
	if r.ear != nil {
		fill = newFiller(r.variances, r.segment.Index)
	}
	err := r.frameByFrame(ctx, func(frame, channel int, p *posterior, indices []int32) {
		for i := range phases {
			tile := tiles[frame]
			left := mixtures[i][channel][tile.Start:][:tile.Size]
			sources = r.binsOf(sources, spectra[i], channel, tile)
			for source := 0; source < len(sources) && r.coded && channel > 0; source++ {
				track := source*r.channels + channel
				r.addPanned(sources[source], tracks[track-1][tile.Start:][:tile.Size], frame, track, 1)
				kernel.AddScaled(left, sources[source], -float32(p.weights[source]))
			}
			for source, bins := range sources {
				p.addMean(bins, left, source, 1)
			}
			p.addAlong(sources, indices, &r.lattice, 1)
		}
		if fill != nil {
			if fill.prepare(p, frame, channel); channel == r.channels-1 {
				fill.add(tracks, frame, tiles[frame].Start, r.fillLevels)
			}
		}
	})
	if err != nil {
		return nil, err
	}
	for track, samples := range tracks {
		for i, phase := range phases {
			if transform.Inverse(spectra[i][track], tiles, phase); i > 0 {
				kernel.Add(samples, samples, spectra[i][track])
			}
		}
		kernel.Scale(samples, samples, float32(r.scale(track/r.channels)/float64(len(phases))))
		if !(kernel.Dot(samples, samples) <= math.MaxFloat32) {
			return nil, r.segment.Damage(errors.New("a source is louder than 32-bit samples can be"))
		}
	}
	return tracks, nil
}
