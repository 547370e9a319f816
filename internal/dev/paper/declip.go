package main

import (
	"context"
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/dev/clipper"
	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/sweep/plots"
	"github.com/csiss/csiss/model"
	"github.com/csiss/csiss/restore/declip"
	"gonum.org/v1/gonum/stat"
)

func init() {
	topics["declip"] = declipSurvey(declip.Default)
	topics["declip-best"] = declipSurvey(declip.Best)
	topics["declip-constraints"] = declipConstraints
	topics["declip-picture"] = declipPicture
}

// clipAndRestore clips a recording at a level, and restores it, knowing the level.
func clipAndRestore(ctx context.Context, clean [][]float32, sampleRate int, level float64, options declip.Options) (clipped, restored [][]float32, err error) {
	clipped, restored = clipper.Clip(clean, level), make([][]float32, len(clean))
	clip := audio.NewClip(sampleRate, clipped)
	clipping, err := declip.Beyond(ctx, clip, level, level)
	if err != nil {
		return nil, nil, err
	}
	return clipped, restored, declip.Restore(ctx, clip, clipping, options, func(samples [][]float32) error {
		for c, channel := range samples {
			restored[c] = append(restored[c], channel...)
		}
		return nil
	})
}

// declipCurve returns the mean gain on the clipped samples at each x, and prints
// it as a row. level says where x clips a recording.
func declipCurve(ctx context.Context, name string, recordings [][][]float32, sampleRate int, xs []float64,
	level func(clean [][]float32, x float64) float64, options declip.Options) (plots.Series, error) {
	curve := plots.Series{Name: name, X: xs, Marks: true}
	for _, x := range xs {
		var gains []float64
		for _, clean := range recordings {
			clipped, restored, err := clipAndRestore(ctx, clean, sampleRate, level(clean, x), options)
			if err != nil {
				return curve, err
			}
			gains = append(gains, clipper.Gain(clean, clipped, restored))
		}
		curve.Y = append(curve.Y, stat.Mean(gains, nil))
	}
	experiment.Row(numberRow(name, "%.1f", curve.Y)...)
	return curve, nil
}

func numberRow(name, format string, values []float64) []string {
	row := []string{name}
	for _, value := range values {
		row = append(row, fmt.Sprintf(format, value))
	}
	return row
}

const declipGainLabel = "gain in SDR on the clipped samples (dB)"

// surveySDRs are the input SDRs of the survey by Záviška, Rajmic, Ozerov and Rencker.
var surveySDRs = []float64{1, 3, 5, 7, 10, 15, 20}

// declipSurvey sets a preset beside the survey's figures, on five of its recordings.
func declipSurvey(preset declip.Preset) experiment.Topic {
	return func(ctx context.Context, env experiment.Env) error { return surveyPreset(ctx, env, preset) }
}

func surveyPreset(ctx context.Context, env experiment.Env, preset declip.Preset) error {
	paths, err := env.Glob("data/declip/*.flac")
	if err != nil {
		return err
	}
	var recordings [][][]float32
	var sampleRate int
	for _, path := range paths {
		clean, info, err := audio.ReadFile(ctx, path)
		if err != nil {
			return err
		}
		recordings, sampleRate = append(recordings, clean), info.SampleRate
	}
	chart := plots.Chart{Title: "Declipping five recordings", XLabel: "input SDR (dB)", YLabel: declipGainLabel}
	if chart.Series, err = surveyCurves(filepath.Join(env.Shared, "data", "declip", "published.csv")); err != nil {
		return err
	}
	experiment.Head(numberRow("input SDR, dB", "%g", surveySDRs)...)
	for _, curve := range chart.Series {
		experiment.Row(numberRow(curve.Name, "%.1f", curve.Y)...)
	}
	curve, err := declipCurve(ctx, "--preset "+preset.String(), recordings, sampleRate, surveySDRs, clipper.LevelFor, declip.Options{Preset: preset})
	if err != nil {
		return err
	}
	chart.Series = append(chart.Series, curve)
	return saveChart(ctx, env, "declip-"+preset.String()+".svg", chart)
}

// surveyCurves returns each published method's mean over the recordings.
func surveyCurves(path string) (curves []plots.Series, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	reader := csv.NewReader(file)
	reader.FieldsPerRecord = 2 + len(surveySDRs) // after the recording and the method
	all, err := reader.ReadAll()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	for _, method := range [][2]string{{"nmf", "NMF"}, {"social-sparsity-pew", "social sparsity"}, {"a-spade", "A-SPADE"}} {
		rows := slices.DeleteFunc(slices.Clone(all), func(row []string) bool { return row[1] != method[0] })
		curve := plots.Series{Name: method[1] + ", published", X: surveySDRs, Y: make([]float64, len(surveySDRs)), Dashed: true}
		for _, row := range rows {
			for i, cell := range row[2:] {
				gain, err := strconv.ParseFloat(cell, 64)
				if err != nil {
					return nil, fmt.Errorf("%s: %w", path, err)
				}
				curve.Y[i] += gain / float64(len(rows))
			}
		}
		curves = append(curves, curve)
	}
	return curves, nil
}

// declipConstraints redraws Figure 1a of the declipping paper: the four ways with
// the constraint, on 4 s of music at 16 kHz, with the published settings.
func declipConstraints(ctx context.Context, env experiment.Env) error {
	const seconds, sampleRate = 4, 16000
	var recordings [][][]float32
	for _, song := range []string{"chorale", "nodrums"} {
		mix, _, err := sumOfStems(ctx, env, "corpus/mono16k/"+song+"/*.flac")
		if err != nil {
			return err
		}
		recordings = append(recordings, [][]float32{mix[:seconds*sampleRate]})
	}
	shares := []float64{0.2, 0.4, 0.6, 0.8}
	ofPeak := func(clean [][]float32, share float64) float64 { return float64(float32(share * clipper.Peak(clean))) }
	experiment.Head(numberRow("level, as a share of the peak", "%g", shares)...)
	chart := plots.Chart{Title: "The four ways with the constraint", XLabel: "clipping level, as a share of the peak", YLabel: declipGainLabel}
	for _, method := range []struct {
		name    string
		options declip.Options
	}{
		{"NMF, unconstrained", declip.Options{Preset: declip.Paper, Constraint: model.Unconstrained}},
		{"NMF, ignored projection", declip.Options{Preset: declip.Paper, Constraint: model.IgnoredProjection}},
		{"NMF, signal projection", declip.Options{Preset: declip.Paper, Constraint: model.SignalProjection}},
		{"NMF, covariance projection", declip.Options{Preset: declip.Paper, Constraint: model.CovarianceProjection}},
		{"social sparsity (--preset fast)", declip.Options{Preset: declip.Fast}},
		{"--preset default", declip.Options{}},
	} {
		curve, err := declipCurve(ctx, method.name, recordings, sampleRate, shares, ofPeak, method.options)
		if err != nil {
			return err
		}
		chart.Series = append(chart.Series, curve)
	}
	return saveChart(ctx, env, "declip-constraints.svg", chart)
}

// declipPicture draws the demo song before and after, for docs/restorers.md.
func declipPicture(ctx context.Context, env experiment.Env) error {
	const level, closeStart, closeSeconds = 0.3, 1.01, 0.03
	clean := demo.Mix(demo.Song(4, demo.SampleRate))
	clipped, restored, err := clipAndRestore(ctx, clean, demo.SampleRate, float64(float32(level)), declip.Options{})
	if err != nil {
		return err
	}
	fmt.Printf("Clipped at %g, the demo song gains %.1f dB on its clipped samples.\n", level, clipper.Gain(clean, clipped, restored))

	closeUp := func(name string, signal []float32) plots.Series {
		return plots.Waveform(name, signal[closeStart*demo.SampleRate:][:closeSeconds*demo.SampleRate], demo.SampleRate, closeStart)
	}
	framing := model.NewFraming(demo.SampleRate, 0.023, 2)
	var waves, spectra []plots.Panel
	var first plots.HeatMap
	for i, version := range []struct {
		title, name string
		signal      []float32
	}{{"Before", "clipped", clipped[0]}, {"After", "restored", restored[0]}} {
		waves = append(waves, plots.Chart{Title: version.title, XLabel: "seconds", YLabel: "amplitude",
			Series: []plots.Series{closeUp("original", clean[0]), closeUp(version.name, version.signal)}})
		difference := make([]float32, len(version.signal))
		kernel.Sub(difference, version.signal, clean[0])
		power := framing.Power(difference)
		picture := plots.Spectrogram(version.title+": the difference from the original", slices.Collect(slices.Chunk(power.Data, power.Bins)), 4, demo.SampleRate)
		if i == 0 {
			first = picture
		}
		picture.Low, picture.High = first.Low, first.High
		spectra = append(spectra, picture)
	}
	return savePicture(env, "declip.png", plots.Figure{Columns: 2, Width: 380, Height: 210, Panels: append(waves, spectra...)})
}
