package encoder

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/dev/testenv"
)

func TestSongsOfEveryShape(t *testing.T) {
	var sixteen [][][]float32
	for i := range uint64(16) {
		sixteen = append(sixteen, sound(i, 2, 1, 1))
	}
	click := audio.NewBuffer(2, 13*testRate)
	click[1][50001] = 1e-30
	dualMono := sound(4, 1, 13, 1)
	for name, stems := range map[string][][][]float32{
		"one stem":         {sound(1, 1, 7, 1)},
		"sixteen":          sixteen,
		"5.1":              {sound(1, 6, 2, 1), sound(2, 2, 2, 1), sound(3, 1, 2, 1)},
		"uneven":           {sound(1, 2, 13, 1), sound(2, 1, 4.3, 1), {{}}},
		"silences":         {muted(sound(1, 2, 13, 1), 3.01, 9.5), click, muted(sound(2, 2, 13, 1), 0, 13), {dualMono[0], dualMono[0]}},
		"a silent segment": {muted(sound(1, 1, 17, 1), 5, 12)},
		"above full scale": {sound(1, 1, 3, 3e5), sound(2, 1, 3, 1e6)},
		"very quiet":       {sound(1, 1, 3, 1e-12), sound(2, 1, 3, 1e-12)},
	} {
		t.Run(name, func(t *testing.T) {
			e := encode(t, songOf(stems...), Options{})
			e.check(t, stems...)
			if off := e.rate()/float64(4*e.Channels) - 1; off < -0.03 || off > 0.01 {
				t.Errorf("%.3f kbps", e.rate())
			}
			for i, source := range e.Sources {
				if source.Channels != len(stems[i]) || source.Frames != int64(len(stems[i][0])) {
					t.Errorf("source %d is %+v", i, source)
				}
			}
		})
	}
}

func TestBasisFollowsThePanning(t *testing.T) {
	quiet := make([]float32, 2*testRate)
	left, right := [][]float32{sound(1, 1, 2, 1)[0], quiet}, [][]float32{quiet, sound(2, 1, 2, 1)[0]}
	e := encode(t, songOf(left, right, sound(3, 2, 2, 1)), Options{})
	if e.check(t, left, right, sound(3, 2, 2, 1)); e.Basis != bitstream.LeftRight {
		t.Errorf("hard-panned stems get %v", e.Basis)
	}
	e = encode(t, songOf(sound(1, 2, 2, 1), sound(2, 2, 2, 1)), Options{})
	if mid, side := e.tracks[0][0].Times, e.tracks[0][1].Times; e.Basis != bitstream.MidSide || len(mid) < 3*len(side)/2 {
		t.Errorf("centred stems get %v, with %d and %d samples", e.Basis, len(mid), len(side))
	}
}

func as16Bits(t *testing.T, samples [][]float32) *audio.Clip {
	t.Helper()
	var file bytes.Buffer
	if _, err := audio.Write(&file, audio.Format{Depth: audio.Int16, SampleRate: testRate}, samples); err != nil {
		t.Fatal(err)
	}
	reader, err := audio.NewReader(t.Context(), "mix.wav", &file)
	if err != nil {
		t.Fatal(err)
	}
	clip, err := reader.Clip()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { clip.Close() })
	return clip
}

func TestResidual(t *testing.T) {
	a, b := sound(1, 2, 20, 0.3), muted(sound(2, 2, 20, 0.3), 2, 5)
	song := songOf(a, b)
	for name, mixture := range map[string]*audio.Clip{"exact": audio.NewClip(testRate, sum(b, a)), "rounded": as16Bits(t, sum(a, b))} {
		if song.Mixture = mixture; len(encode(t, song, Options{}).Sources) != 2 {
			t.Errorf("the %s sum gets a residual", name)
		}
	}
	hit := muted(muted(sound(3, 2, 20, 1), 0, 18.1), 18.102, 20)
	song.Stems[1].Name = "Residual"
	for name, extra := range map[string][][]float32{"a stem": sound(3, 2, 20, 1), "one hit": hit} {
		song.Mixture = audio.NewClip(testRate, sum(a, b, extra))
		e := encode(t, song, Options{Rate: 5})
		if len(e.Sources) != 3 || e.Sources[2].Name != "residual-2" || !e.Sources[2].Residual || math.Abs(e.rate()/5-1) > 0.01 {
			t.Fatalf("%s left out: %+v at %g kbps", name, e.Sources, e.rate())
		}
		e.check(t, a, b, extra)
	}
	// A longer mixture with more channels sets the stream's shape.
	mono, mixture := sound(1, 1, 2, 1), sound(4, 2, 3, 1)
	song = songOf(mono)
	song.Mixture = audio.NewClip(testRate, mixture)
	residual := sum(mixture)
	for i, value := range mono[0] {
		residual[0][i] -= value
		residual[1][i] -= value
	}
	encode(t, song, Options{}).check(t, mono, residual)
}

func TestSampleRates(t *testing.T) {
	tone := func(rate int) [][]float32 {
		samples := audio.NewBuffer(1, 2*rate)
		for i := range samples[0] {
			seconds := float64(i) / float64(rate)
			samples[0][i] = float32(math.Sin(2*math.Pi*440*seconds) * math.Pow(math.Sin(math.Pi*seconds/2), 2))
		}
		return samples
	}
	song := Song{Stems: []Stem{{"low", audio.NewClip(11025, tone(11025))}, {"high", audio.NewClip(16000, tone(16000))}}}
	for _, rate := range []int{16000, 12000} {
		if rate == 12000 {
			song.Mixture = audio.NewClip(rate, sum(tone(rate), tone(rate)))
		}
		e := encode(t, song, Options{})
		if e.SampleRate != rate || e.Sources[0].SampleRate != 11025 || e.Sources[0].Frames != 22050 || !strings.Contains(e.notices, "resampled from 11025") {
			t.Fatalf("%+v; %s", e.Header, e.notices)
		}
		want, track := tone(rate)[0], e.tracks[0][0]
		for i, time := range track.Times {
			if math.Abs(float64(track.Values[i]-want[time])) > float64(track.Steps[i])/2+1e-3 {
				t.Fatalf("at %d Hz, frame %d is %g, want %g", rate, time, track.Values[i], want[time])
			}
		}
	}
}

func TestBadSongsAreRefused(t *testing.T) {
	spoiled := func(value float64, from, to int) Song {
		stem := muted(sound(1, 2, 13, 1), 8, 10)
		for i := from; i < to; i++ {
			stem[1][i] = float32(value)
		}
		return songOf(sound(2, 2, 13, 1), stem)
	}
	twins, inMixture := songOf(sound(1, 1, 1, 1), sound(2, 1, 1, 1)), songOf(sound(1, 2, 13, 1))
	twins.Stems[1].Name = "STEM0"
	inMixture.Mixture = spoiled(math.NaN(), 99999, 100000).Stems[1].Clip
	for _, test := range []struct {
		song Song
		says string
	}{
		{spoiled(math.NaN(), 54321, 54322), "54321"},
		{spoiled(math.Inf(-1), 70001, 70002), "70001"},
		{spoiled(math.NaN(), 12345, 100000), "12345"},
		{inMixture, "99999"},
		{spoiled(3e38, 0, 100000), "full scale"},
		{Song{}, "0 stems"},
		{songOf(slices.Repeat([][][]float32{{{1}}}, 65)...), "65 stems"},
		{songOf([][]float32{{}}), "no stem has any samples"},
		{songOf([][]float32{{1, 2}, {1}}), "length"},
		{Song{Stems: []Stem{{Name: "a"}}}, "no clip"},
		{twins, "two stems"},
	} {
		if _, err := Encode(t.Context(), io.Discard, test.song, Options{Rate: 0.5}); err == nil || !strings.Contains(err.Error(), test.says) {
			t.Errorf("got %v, want %q", err, test.says)
		}
	}
}

func TestBytesDependOnTheSeedAndNotOnThreads(t *testing.T) {
	song := songOf(sound(1, 2, 31, 1), muted(sound(2, 1, 31, 1), 3, 20))
	one := encode(t, song, Options{Threads: 1, Seed: 5})
	if !bytes.Equal(one.data, encode(t, song, Options{Threads: 7, Seed: 5}).data) {
		t.Error("seven threads write other bytes than one")
	}
	if other := encode(t, song, Options{Seed: 6}); slices.Equal(one.tracks[0][0].Times[:9], other.tracks[0][0].Times[:9]) {
		t.Error("another seed gives the same positions")
	}
}

// fixedMethod fills each payload with a multiple of its budget, and checks what it can read.
type fixedMethod struct {
	t           *testing.T
	stem        [][]float32
	multiple    float64
	ignoresRate bool
}

func (m fixedMethod) Describe(*bitstream.Header, float64) (float64, error) { return 2, nil }

func (m fixedMethod) Plan(_ context.Context, job *Job) (Plan, error) {
	job.Header.Parameters = make([]byte, 100)
	return Plan{IgnoresRate: m.ignoresRate, Encode: func(_ context.Context, part *Part) ([]byte, error) {
		const margin = 300
		tracks := audio.NewBuffer(2, part.Frames+2*margin)
		err := job.Read(tracks, part.Start-margin)
		for i, got := range tracks[1] {
			want := 0.0
			if frame := part.Start - margin + int64(i); frame >= 0 {
				want = encoded{Header: job.Header}.at(m.stem, 1, frame)
			}
			if math.Abs(float64(got)-want) > 1e-6 {
				m.t.Errorf("segment %d: %g at %d, want %g", part.Index, got, i, want)
				break
			}
		}
		budget, budgetErr := part.Budget()
		return make([]byte, int(m.multiple*float64(budget))), errors.Join(err, budgetErr)
	}}, nil
}

func TestOtherMethods(t *testing.T) {
	stem := sound(1, 2, 9, 1)
	run := func(multiple float64, ignoresRate bool, rate float64) (Result, error) {
		return Encode(t.Context(), io.Discard, songOf(stem), Options{Rate: rate, Method: fixedMethod{t, stem, multiple, ignoresRate}})
	}
	if result, err := run(1, false, 8); err != nil || result.Header.Segments != 5 || math.Abs(float64(result.Bytes)-9000) > 3 {
		t.Errorf("keeping to the budgets: %+v, %v", result, err)
	}
	if result, err := run(1.02, false, 8); err != nil || result.Bytes > 9090 || result.Bytes < 8900 {
		t.Errorf("missing the budgets a little: %+v, %v", result, err)
	}
	if _, err := run(1.5, false, 8); err == nil {
		t.Error("a method may pass the rate")
	}
	if _, err := run(3, true, 0.001); err != nil {
		t.Errorf("ignoring the rate: %v", err)
	}
}

type brokenWriter struct{ room int }

func (w *brokenWriter) Write(p []byte) (int, error) {
	if w.room -= len(p); w.room < 0 {
		return 0, io.ErrClosedPipe
	}
	return len(p), nil
}

func TestStopsEarly(t *testing.T) {
	song := songOf(sound(1, 1, 60, 1))
	if _, err := Encode(t.Context(), &brokenWriter{10000}, song, Options{}); err != io.ErrClosedPipe {
		t.Errorf("a closed pipe: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var out bytes.Buffer
	_, err := Encode(ctx, &out, song, Options{Threads: 1, Progress: func(float64) { cancel() }})
	if err != context.Canceled || out.Len() > 4000 {
		t.Errorf("cancelled: %v, after %d bytes", err, out.Len())
	}
}

func TestImportsNoModelAndNoTransform(t *testing.T) {
	out, err := exec.Command(testenv.Program(t, "go"), "list", "-deps", ".").Output()
	if err != nil || !bytes.Contains(out, []byte("csiss/bitstream")) {
		t.Fatalf("go list: %v", err)
	}
	for _, banned := range []string{"csiss/model", "csiss/internal/dsp/tf", "gonum.org"} {
		if bytes.Contains(out, []byte(banned)) {
			t.Errorf("the encoder imports %s", banned)
		}
	}
}
