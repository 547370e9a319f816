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
	"github.com/csiss/csiss/internal/parallel"
)

func init() {
	topics["coded-quality"] = func(ctx context.Context, env experiment.Env) error {
		return errors.Join(benchCodedRates(ctx, env), benchCodedSDR(ctx, env))
	}
}

var codedRates = [4]float64{2, 4, 8, 16}

// codedBaselines are the mean SDRs of reference/coded.py at codedRates.
var codedBaselines = []struct {
	set  string
	sdrs [4]float64
}{
	{"mono16k", [4]float64{24.1, 29.2, 33.5, 38.2}},
	{"stereo", [4]float64{18.3, 22.3, 26.9, 32.0}},
}

// benchCodedRates scores coded on every short song, against the NumPy model.
func benchCodedRates(ctx context.Context, env experiment.Env) error {
	experiment.Head("set", "--rate", "kbps a stem", "mean SDR", "coded.py", "gain", "song by song")
	var gain float64
	var misses []error
	for _, baseline := range codedBaselines {
		songs, err := env.Glob("corpus/" + baseline.set + "/*")
		if err != nil {
			return err
		}
		for i, rate := range codedRates {
			points, err := roundTrips(ctx, env, songs, "--method", "coded", "--rate", fmt.Sprint(rate))
			if err != nil {
				return err
			}
			var mean ratePoint
			var each []string
			for song, point := range points {
				mean.kbps += point.kbps / float64(len(points))
				mean.sdr += point.sdr / float64(len(points))
				each = append(each, fmt.Sprintf("%s %.1f", filepath.Base(songs[song]), point.sdr))
				if point.kbps > rate {
					misses = append(misses, fmt.Errorf("%s takes %.3f kbps at --rate %g", songs[song], point.kbps, rate))
				}
			}
			gain += (mean.sdr - baseline.sdrs[i]) / float64(len(codedRates)*len(codedBaselines))
			experiment.Row(baseline.set, fmt.Sprint(rate), fmt.Sprintf("%.2f", mean.kbps), fmt.Sprintf("%.2f", mean.sdr),
				fmt.Sprintf("%.1f", baseline.sdrs[i]), fmt.Sprintf("%+.2f", mean.sdr-baseline.sdrs[i]), strings.Join(each, ", "))
		}
	}
	fmt.Printf("\nThe mean gain is %+.2f dB.\n\n", gain)
	if gain < 1 {
		misses = append(misses, errors.New("coded is not 1 dB ahead of coded.py"))
	}
	return errors.Join(misses...)
}

// benchCodedSDR asks for qualities in place of rates.
func benchCodedSDR(ctx context.Context, env experiment.Env) error {
	songs := []string{filepath.Join(env.Shared, "corpus/mono16k/bassdb"), filepath.Join(env.Shared, "corpus/stereo/rock80s")}
	experiment.Head("--sdr", "mono16k/bassdb", "stereo/rock80s")
	for _, sdr := range []string{"20", "40", "60", "80"} {
		points, err := roundTrips(ctx, env, songs, "--method", "coded", "--sdr", sdr)
		if err != nil {
			return err
		}
		row := []string{sdr}
		for _, point := range points {
			row = append(row, fmt.Sprintf("%.2f dB at %.1f kbps", point.sdr, point.kbps))
		}
		experiment.Row(row...)
	}
	return nil
}

// ratePoint is a stream's kbps a stem, and the mean SDR that it decodes to.
type ratePoint struct{ kbps, sdr float64 }

// roundTrips encodes and decodes folders of stems. They run side by side, as a
// short song is one segment and keeps only one core busy.
func roundTrips(ctx context.Context, env experiment.Env, songs []string, flags ...string) ([]ratePoint, error) {
	points, faults := make([]ratePoint, len(songs)), make([]error, len(songs))
	err := parallel.For(ctx, 0, len(songs), func(_, i int) { points[i], faults[i] = roundTripOf(ctx, env, songs[i], flags) })
	return points, errors.Join(append(faults, err)...)
}

func roundTripOf(ctx context.Context, env experiment.Env, stems string, flags []string) (point ratePoint, err error) {
	folder, err := os.MkdirTemp(env.Scratch, "song")
	if err != nil {
		return point, err
	}
	defer os.RemoveAll(folder)
	song := encodedSong{env: env, stream: filepath.Join(folder, "song.csiss"), mix: filepath.Join(folder, "mix.wav"), reference: stems}
	if _, err := experiment.Run(ctx, env.Command("csiss-enc"), slices.Concat(flags, []string{"-o", song.stream, "--write-mix", song.mix, stems})...); err != nil {
		return point, err
	}
	mix, err := audio.Open(ctx, song.mix)
	if err != nil {
		return point, err
	}
	defer mix.Close()
	stream, err := os.Stat(song.stream)
	if err != nil {
		return point, err
	}
	files, err := os.ReadDir(stems)
	if err != nil {
		return point, err
	}
	point.kbps = float64(stream.Size()) * 8 / 1000 / mix.Seconds() / float64(len(files))
	_, point.sdr, err = song.decode(ctx, song.mix)
	return point, err
}
