package classic

import (
	"bytes"
	"fmt"
	"io"
	"path/filepath"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/metrics"
)

// song is stems of one shape, as [stem][channel][frame].
type song struct {
	rate  int
	stems [][][]float32
}

func demoSong(seconds float64, rate, channels int) song {
	s := song{rate: rate}
	for _, stem := range demo.Song(seconds, rate) {
		s.stems = append(s.stems, stem.Samples[:channels])
	}
	return s
}

func sharedSong(t testing.TB, folder string) song {
	paths, _ := filepath.Glob(filepath.Join(testenv.Shared(t, folder), "*.flac"))
	var s song
	for _, path := range paths {
		samples, info, err := audio.ReadFile(t.Context(), path)
		if err != nil {
			t.Fatal(err)
		}
		s.rate, s.stems = info.SampleRate, append(s.stems, samples)
	}
	return s
}

func (s song) mixture() [][]float32 {
	mixture := audio.NewBuffer(len(s.stems[0]), len(s.stems[0][0]))
	for _, stem := range s.stems {
		for channel, samples := range stem {
			kernel.Add(mixture[channel], mixture[channel], samples)
		}
	}
	return mixture
}

// stream is an encoded song, read back.
type stream struct {
	encoder.Result
	segments []*bitstream.Segment
	notices  []string
}

func (s song) encode(t testing.TB, options encoder.Options) stream {
	t.Helper()
	return s.encodeHeard(t, nil, options)
}

func (s song) encodeHeard(t testing.TB, heard *audio.Clip, options encoder.Options) stream {
	t.Helper()
	in := encoder.Song{Heard: heard}
	for i, samples := range s.stems {
		in.Stems = append(in.Stems, encoder.Stem{Name: fmt.Sprint(i), Clip: audio.NewClip(s.rate, samples)})
	}
	var (
		out  stream
		data bytes.Buffer
		err  error
	)
	options.Notice = func(message string) { out.notices = append(out.notices, message) }
	if out.Result, err = encoder.Encode(t.Context(), &data, in, options); err != nil {
		t.Fatal(err)
	}
	reader, err := bitstream.NewReader(&data)
	for err == nil {
		var segment *bitstream.Segment
		if segment, err = reader.Next(); err == nil {
			out.segments = append(out.segments, segment)
		}
	}
	if err != io.EOF {
		t.Fatal(err)
	}
	return out
}

// decode adds up the segments. It destroys the mixture.
func (s stream) decode(t testing.TB, mixture [][]float32) [][][]float32 {
	t.Helper()
	h := s.Header
	h.Basis.Rotate(mixture)
	stems := make([][][]float32, len(h.Sources))
	for i := range stems {
		stems[i] = audio.NewBuffer(h.Channels, int(h.Frames))
	}
	for _, segment := range s.segments {
		start, end := Extent(h, segment.Index)
		parts, err := Decode(t.Context(), segment, audio.Slice(mixture, int(start), int(end)))
		if err != nil {
			t.Fatal(err)
		}
		for i, part := range parts {
			for channel, samples := range part {
				kernel.Add(stems[i][channel][start:end], stems[i][channel][start:end], samples)
			}
		}
	}
	for _, stem := range stems {
		h.Basis.Rotate(stem)
	}
	return stems
}

// sdr returns the mean SDR of as many stems as the song has.
func (s song) sdr(estimates [][][]float32) (mean float64) {
	for i, stem := range s.stems {
		mean += metrics.SDR(stem, estimates[i]) / float64(len(s.stems))
	}
	return mean
}
