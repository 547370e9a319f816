package decoder_test

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/classic"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/decoder/linear"
	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/metrics"
)

func twoWaves(seconds float64) encoder.Song {
	return encoder.Song{Stems: []encoder.Stem{{Name: "a", Clip: wave(lowRate, 2, seconds, 70)}, {Name: "b", Clip: wave(lowRate, 2, seconds, 310)}}}
}

// remix returns a range of the song at the given gains.
func remix(t *testing.T, song *decoder.Song, part decoder.Range, gains ...float64) [][]float32 {
	t.Helper()
	mix := make([][]float32, 2)
	check(t, song.Remix(t.Context(), part, gains, func(samples [][]float32) error {
		for c := range mix {
			mix[c] = append(mix[c], samples[c]...)
		}
		return nil
	}))
	return mix
}

// lossyCopy returns the clip at half its level, with noise some 30 dB under it.
func lossyCopy(t *testing.T, clip *audio.Clip) [][]float32 {
	random, samples := rand.New(rand.NewPCG(1, 1)), samplesOf(t, clip)
	for _, channel := range samples {
		for i := range channel {
			channel[i] = channel[i]/2 + float32(0.002*random.NormFloat64())
		}
	}
	return samples
}

func TestRangesInTurnSolveEachBlockOnce(t *testing.T) {
	data, mix := encodeSong(t, twoWaves(60), encoder.Options{Rate: 2})
	stream := open(t, data)
	var solved atomic.Int64
	counter := custom(func(p *recovery.Problem) [][][]float32 {
		solved.Add(1)
		estimates, _ := linear.Algorithm{}.Recover(t.Context(), p)
		return estimates
	})
	var fives []decoder.Range
	for from := 0.0; from < 60; from += 5 {
		fives = append(fives, decoder.Range{From: from, To: from + 5})
	}
	for _, ranges := range [][]decoder.Range{stream.Segments(), fives} {
		song, err := stream.Align(t.Context(), mix, decoder.Options{Algorithm: counter})
		check(t, err)
		solved.Store(0)
		var joined []float32
		for _, part := range ranges {
			joined = append(joined, remix(t, song, part, 1, 0)[0]...)
		}
		if solved.Load() != 5 {
			t.Errorf("%v took %d problems for 5 blocks", ranges, solved.Load())
		}
		if !slices.Equal(joined, remix(t, song, decoder.Range{}, 1, 0)[0]) {
			t.Errorf("%v do not join up to the whole", ranges)
		}
	}
}

func TestAnotherRangeReadsOnlyItsOwnSegments(t *testing.T) {
	data, mix := encodeSong(t, twoWaves(160), encoder.Options{Rate: 2, Method: classic.Coded{}})
	stream, copied := open(t, data), audio.NewClip(lowRate, lossyCopy(t, mix))
	var least, most int64
	watched := audio.NewClipAt(lowRate, 2, mix.Frames, func(dst [][]float32, start int64) error {
		least, most = min(least, start), max(most, start+int64(len(dst[0])))
		return copied.ReadAt(dst, start)
	})
	song, err := stream.Align(t.Context(), watched, decoder.Options{Threads: 1})
	check(t, err)
	least, most = mix.Frames, 0
	segments := stream.Segments()
	remix(t, song, decoder.Range{From: segments[5].From + 1, To: segments[5].From + 6}, 1, 0)
	// The probes of its two neighbours are held against the mixture too.
	if from, to := float64(least)/lowRate, float64(most)/lowRate; from < segments[4].From || to > segments[6].To+1 {
		t.Errorf("5 s of the segment %v read the mixture from %g s to %g s", segments[5], from, to)
	}
}

func TestFollowedMixtureIsTheSumOfTheStems(t *testing.T) {
	for _, method := range []encoder.Method{encoder.CS{}, classic.Coded{}} {
		data, mix := encodeSong(t, twoWaves(4), encoder.Options{Method: method})
		copied := lossyCopy(t, mix)
		song, err := open(t, data).Align(t.Context(), audio.NewClip(lowRate, copied), decoder.Options{Algorithm: linear.Algorithm{}, FollowMixture: true})
		check(t, err)
		if sdr := metrics.SDR(copied, remix(t, song, decoder.Range{}, 1, 1)); sdr < 120 || song.Delay() != 0 {
			t.Errorf("%T: the stems sum to the copy to %.0f dB, at a delay of %g", method, sdr, song.Delay())
		}
	}
}

// This test also runs as WebAssembly, with no file system.
func TestEmbeddedSongDecodesInMemory(t *testing.T) {
	t.Setenv("TMPDIR", "/no such folder")
	waves := twoWaves(6)
	data, mix := encodeSong(t, waves, encoder.Options{Rate: 4, Method: classic.Coded{}})
	// The song in the file is turned down, and at another sample rate.
	faster, err := mix.AtRate(2 * lowRate)
	check(t, err)
	quieter := samplesOf(t, faster)
	for _, channel := range quieter {
		for i := range channel {
			channel[i] /= 2
		}
	}
	var file bytes.Buffer
	_, err = audio.Write(&file, audio.Format{Container: audio.FLAC, Depth: audio.Int24, SampleRate: 2 * lowRate, SideInfo: io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))}, quieter)
	check(t, err)

	stream, err := decoder.NewStreamAt(t.Context(), "song.flac", bytes.NewReader(file.Bytes()), int64(file.Len()))
	check(t, err)
	defer stream.Close()
	song, err := stream.Align(t.Context(), nil, decoder.Options{})
	check(t, err)
	want := audio.Slice(samplesOf(t, waves.Stems[1].Clip), 2*lowRate, 4*lowRate)
	if sdr := metrics.SDR(want, remix(t, song, decoder.Range{From: 2, To: 4}, 0, 2)); sdr < 30 {
		t.Errorf("twice a stem of the song at half its level is that stem to %.1f dB", sdr)
	}
}

func TestShortMixtureIsSalvaged(t *testing.T) {
	const kept = 11 * lowRate / 2
	for _, method := range []encoder.Method{encoder.CS{}, classic.Coded{}} {
		data, mix := encodeSong(t, twoWaves(6), encoder.Options{Method: method})
		stream, short := open(t, data), audio.Slice(samplesOf(t, mix), 0, kept)
		options := decoder.Options{Algorithm: linear.Algorithm{}}
		_, err := stream.DecodeAll(t.Context(), audio.NewClip(lowRate, short), options)
		if refusal, ok := errors.AsType[*decoder.MixtureError](err); !ok || !refusal.Partial {
			t.Errorf("%T, without salvage: %v", method, err)
		}
		var said string
		options.Salvage, options.Notice = true, func(message string) { said += message }
		song, err := stream.Align(t.Context(), audio.NewClip(lowRate, short), options)
		check(t, err)
		got := remix(t, song, decoder.Range{}, 1, 1)
		if sdr := metrics.SDR(short, audio.Slice(got, 0, kept)); sdr < 100 || !strings.Contains(said, "ends at 5.50 s") {
			t.Errorf("%T: %.0f dB, and it said %q", method, sdr, said)
		}
		if stem := remix(t, song, decoder.Range{From: 5.5}, 1, 0)[0]; slices.Min(stem) != 0 || slices.Max(stem) != 0 {
			t.Errorf("%T: a stem sounds after the mixture's end", method)
		}
	}
}
