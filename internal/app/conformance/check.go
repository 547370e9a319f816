package conformance

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io/fs"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/metrics"
)

// tolerance is how many dB the default cs decoder may fall under its frozen score. It is wide, since
// that decoder goes on being tuned for real songs, which these seconds of synthetic sound are not.
const tolerance = 6

// Check runs a vector, with an algorithm for cs streams or else the default.
// If it passes, the result says for each decode what came of it.
func (v Vector) Check(ctx context.Context, algorithm recovery.Algorithm) (findings []string, err error) {
	file, err := fs.ReadFile(v.Files, v.Stream)
	if err != nil {
		return nil, err
	}
	symbols, err := ReadSymbols(ctx, file)
	if err != nil {
		return nil, err
	}
	if err := compare(symbols, v.Symbols); err != nil {
		return nil, err
	}
	isDefault := algorithm == nil || algorithm.Name() == decoder.Algorithms()[0].Name()
	for _, d := range v.Decodes {
		least := d.LeastSDR
		if isDefault {
			least = max(least, d.SDR-tolerance)
		}
		switch sdr, err := v.Score(ctx, d, algorithm); {
		case err != nil && errorName(err) == d.Error:
			findings = append(findings, d.Error)
		case err != nil:
			return nil, err
		case d.Error != "":
			return nil, fmt.Errorf("it decodes, but must give the error %s", d.Error)
		case !(sdr >= least):
			return nil, fmt.Errorf("with %s the mean SDR is %.1f dB, and must be at least %.1f", cmp.Or(d.Mixture, v.Stream), sdr, least)
		default:
			findings = append(findings, fmt.Sprintf("%.1f dB (least %.1f)", sdr, least))
		}
	}
	return findings, nil
}

// compare points to the first place where symbols differ from what is wanted.
func compare(got, want Symbols) error {
	a, errA := json.Marshal(got)
	b, errB := json.Marshal(want)
	if err := cmp.Or(errA, errB); err != nil || bytes.Equal(a, b) {
		return err
	}
	at := 0
	for at < min(len(a), len(b)) && a[at] == b[at] {
		at++
	}
	const shown = 40 // bytes on each side
	around := func(text []byte) []byte { return text[max(at-shown, 0):min(at+shown, len(text))] }
	return fmt.Errorf("the symbols are …%s…, and must be …%s…", around(a), around(b))
}

// Stems decodes the vector's stream with one of its mixtures.
func (v Vector) Stems(ctx context.Context, mixture string, algorithm recovery.Algorithm) ([]decoder.Stem, [][][]float32, error) {
	file, err := fs.ReadFile(v.Files, v.Stream)
	if err != nil {
		return nil, nil, err
	}
	stream, err := decoder.NewStream(ctx, v.Stream, bytes.NewReader(file))
	if err != nil {
		return nil, nil, err
	}
	defer stream.Close()
	var clip *audio.Clip
	if mixture != "" {
		samples, sampleRate, err := v.readAudio(ctx, mixture)
		if err != nil {
			return nil, nil, err
		}
		clip = audio.NewClip(sampleRate, samples)
		clip.Name = mixture
	}
	stems, err := stream.DecodeAll(ctx, clip, decoder.Options{Algorithm: algorithm})
	return stream.Stems(), stems, err
}

// Score does a decode, and returns the mean SDR over its expected stems that are not silent.
func (v Vector) Score(ctx context.Context, d Decode, algorithm recovery.Algorithm) (float64, error) {
	stems, decoded, err := v.Stems(ctx, d.Mixture, algorithm)
	if err != nil || d.Stems == nil {
		return 0, err
	}
	if len(stems) != len(d.Stems) {
		return 0, fmt.Errorf("it gives %d sources, and must give %d", len(stems), len(d.Stems))
	}
	var sum, sounding float64
	for i, name := range d.Stems {
		want, sampleRate, err := v.readAudio(ctx, name)
		got := decoded[i]
		switch {
		case err != nil:
			return 0, err
		case stems[i].SampleRate != sampleRate || len(got) != len(want) || len(got[0]) != len(want[0]):
			return 0, fmt.Errorf("the stem %q lacks the sample rate, channels or length of %s", stems[i].Name, name)
		case sounds(want):
			sum, sounding = sum+metrics.SDR(want, got), sounding+1
		case sounds(got):
			return 0, fmt.Errorf("the stem %q must be silent", stems[i].Name)
		}
	}
	return sum / sounding, nil
}

func sounds(channels [][]float32) bool {
	return slices.ContainsFunc(slices.Concat(channels...), func(sample float32) bool { return sample != 0 })
}

func (v Vector) readAudio(ctx context.Context, name string) (samples [][]float32, sampleRate int, err error) {
	file, err := fs.ReadFile(v.Files, name)
	if err != nil {
		return nil, 0, err
	}
	reader, err := audio.NewReader(ctx, name, bytes.NewReader(file))
	if err != nil {
		return nil, 0, err
	}
	defer reader.Close()
	samples, err = reader.ReadAll()
	return samples, reader.SampleRate, err
}
