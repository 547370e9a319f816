package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/internal/song"
	"github.com/csiss/csiss/metrics"
)

func init() {
	topics["live"] = benchLive
	topics["live-quality"] = benchLiveQuality
	topics["live-long"] = benchLiveLong
}

// take is a song's stems in memory, all of one shape.
type take struct {
	names      []string
	sampleRate int
	stems      [][][]float32
}

func readTake(ctx context.Context, folder string) (t take, err error) {
	listing, err := song.List(folder)
	if err != nil {
		return t, err
	}
	for _, stem := range listing.Stems {
		samples, info, err := audio.ReadFile(ctx, stem.Path)
		if err != nil {
			return t, err
		}
		t.names, t.sampleRate, t.stems = append(t.names, stem.Name), info.SampleRate, append(t.stems, samples)
	}
	return t, nil
}

func readLongTake(ctx context.Context, env experiment.Env) (take, []string, error) {
	stems, err := env.LongStems(ctx)
	if err != nil {
		return take{}, nil, err
	}
	t, err := readTake(ctx, filepath.Dir(stems[0]))
	return t, stems, err
}

func (t take) frames() int { return len(t.stems[0][0]) }

func (t take) cut(from, to int) take {
	t.stems = slices.Clone(t.stems)
	for i := range t.stems {
		t.stems[i] = audio.Slice(t.stems[i], from, min(to, len(t.stems[i][0])))
	}
	return t
}

func (t take) save(path string, depth audio.Depth, channels [][]float32) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	_, err = audio.Write(file, audio.Format{Depth: depth, SampleRate: t.sampleRate}, channels)
	return errors.Join(err, file.Close())
}

func (t take) liveCall(env experiment.Env) []string {
	return []string{env.Command("csiss-enc"), "--live", "--stems", strings.Join(t.names, ",")}
}

// roundTrip returns the stems as they are decoded from the live encoder's stream, or else from version 2 of the files.
func (t take) roundTrip(ctx context.Context, env experiment.Env, live bool) (decoded [][][]float32, err error) {
	folder, err := os.MkdirTemp(env.Scratch, "live")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(folder)
	call := []string{env.Command("csiss-enc"), "--no-guess", "--stream-version", "2"}
	if live {
		call = append(t.liveCall(env), filepath.Join(folder, "all.wav"))
		err = t.save(call[len(call)-1], audio.Float32, slices.Concat(t.stems...))
	} else {
		for i, name := range t.names {
			call = append(call, filepath.Join(folder, name+".wav"))
			err = errors.Join(err, t.save(call[len(call)-1], audio.Float32, t.stems[i]))
		}
	}
	coded := encodedSong{env: env, stream: filepath.Join(folder, "song.csiss"), mix: filepath.Join(folder, "the-mix.wav")}
	for _, call := range [][]string{append(call, "-o", coded.stream, "--write-mix", coded.mix), coded.decodeCall("")} {
		if err == nil {
			_, err = experiment.Run(ctx, call[0], call[1:]...)
		}
	}
	for _, name := range t.names {
		var stem [][]float32
		if err == nil {
			stem, _, err = audio.ReadFile(ctx, filepath.Join(coded.decoded(), name+".wav"))
		}
		decoded = append(decoded, stem)
	}
	return decoded, err
}

// scores returns the SDR of each stem, and last their mean.
func (t take) scores(decoded [][][]float32) (sdr []float64) {
	for i, stem := range t.stems {
		sdr = append(sdr, metrics.SDR(stem, decoded[i]))
	}
	return append(sdr, meanOf(sdr))
}

// compare returns the scores from files, and live.
func (t take) compare(ctx context.Context, env experiment.Env) (sdr [2][]float64, err error) {
	for i, live := range []bool{false, true} {
		decoded, err := t.roundTrip(ctx, env, live)
		if err != nil {
			return sdr, err
		}
		sdr[i] = t.scores(decoded)
	}
	return sdr, nil
}

func printChange(label string, files, live float64) {
	experiment.Row(label, fmt.Sprintf("%.2f", files), fmt.Sprintf("%.2f", live), fmt.Sprintf("%+.2f", live-files))
}

// benchLiveQuality sets the live encoder against version 2 from files, at the default rate.
func benchLiveQuality(ctx context.Context, env experiment.Env) error {
	songs, err := env.Songs()
	if err != nil {
		return err
	}
	experiment.Head("song", "SDR from files", "SDR live", "change")
	var files, live []float64
	for _, folder := range songs {
		t, err := readTake(ctx, folder)
		if err != nil {
			return err
		}
		sdr, err := t.compare(ctx, env)
		if err != nil {
			return err
		}
		files, live = append(files, sdr[0][len(t.stems)]), append(live, sdr[1][len(t.stems)])
		printChange(filepath.Base(folder), sdr[0][len(t.stems)], sdr[1][len(t.stems)])
	}
	printChange("mean", meanOf(files), meanOf(live))
	return benchLateEntry(ctx, env, songs[len(songs)/2])
}

// benchLateEntry plays a song three times. Its drums, or else its first stem, are silent until the last, and then 6 dB louder.
func benchLateEntry(ctx context.Context, env experiment.Env, folder string) error {
	t, err := readTake(ctx, folder)
	if err != nil {
		return err
	}
	late, once := max(slices.Index(t.names, "drums"), 0), t.frames()
	for _, stem := range t.stems {
		for c := range stem {
			stem[c] = slices.Repeat(stem[c], 3)
		}
	}
	for _, samples := range t.stems[late] {
		clear(samples[:2*once])
		for i := range samples {
			samples[i] *= 2
		}
	}
	sdr, err := t.compare(ctx, env)
	if err == nil {
		printChange(filepath.Base(folder)+", with a late entry", sdr[0][len(t.stems)], sdr[1][len(t.stems)])
		printChange("the stem that enters", sdr[0][late], sdr[1][late])
	}
	return err
}

// benchLiveLong does the same on the long song. To tell what the ceiling over 30 s costs from what
// one pass does, it also encodes from files 30 s at a time, which is a looser ceiling.
func benchLiveLong(ctx context.Context, env experiment.Env) error {
	t, _, err := readLongTake(ctx, env)
	if err != nil {
		return err
	}
	experiment.Head(slices.Concat([]string{"encoder"}, t.names, []string{"mean SDR"})...)
	for _, way := range []struct {
		label  string
		live   bool
		frames int
	}{{"from files", false, t.frames()}, {"from files, 30 s at a time", false, 30 * t.sampleRate}, {"live", true, t.frames()}} {
		whole := make([][][]float32, len(t.stems))
		for i, stem := range t.stems {
			whole[i] = audio.NewBuffer(len(stem), t.frames())
		}
		for from := 0; from < t.frames(); from += way.frames {
			decoded, err := t.cut(from, from+way.frames).roundTrip(ctx, env, way.live)
			if err != nil {
				return err
			}
			for track, samples := range slices.Concat(decoded...) {
				copy(slices.Concat(whole...)[track][from:], samples)
			}
		}
		row := []string{way.label}
		for _, sdr := range t.scores(whole) {
			row = append(row, fmt.Sprintf("%.2f", sdr))
		}
		experiment.Row(row...)
	}
	return nil
}
