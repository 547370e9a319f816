package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/evaluate"
	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/sweep/plots"
	"github.com/csiss/csiss/restore/separate"
	"gonum.org/v1/gonum/stat"
)

func init() { topics["multichannel"] = multichannelNTF }

var blindMethods = []string{"kl-ntf", "kl-cntf", "is-ntf", "is-cntf"}

// publishedSDRs are those of the paper's Table 2, in the order of blindMethods and of its sources.
var publishedSDRs = map[string][4][3]float64{
	"wdrums":  {{-0.2, 0.4, 17.9}, {-0.02, -14.2, 1.9}, {12.7, 1.2, 17.4}, {13.1, 1.8, 18.0}},
	"nodrums": {{13.2, -1.8, 1.0}, {5.8, -9.9, 3.1}, {5.0, -10.0, -0.2}, {3.9, -10.2, -1.9}},
}

// multichannelNTF redraws Table 2 and Figure 1 of the multichannel paper, through the commands.
func multichannelNTF(ctx context.Context, env experiment.Env) error {
	fmt.Print("BSS Eval for images in dB, and positions in degrees, for sources 1 / 2 / 3.\n\n")
	experiment.Head("mixture", "method", "SDR", "ISR", "SIR", "SAR", "mean SDR", "the paper's", "positions")
	figure := plots.Figure{Columns: 2, Width: 420}
	wdrums, err := panWDrums(ctx, env)
	if err != nil {
		return err
	}
	for _, folder := range []string{wdrums, filepath.Join(env.Shared, "data", "sisec08", "nodrums")} {
		name := filepath.Base(folder)
		truth, err := truePositions(ctx, folder)
		if err != nil {
			return err
		}
		experiment.Row(name, "the truth", "", "", "", "", "", "", slashed(truth))
		for _, flags := range [][]string{{"--published"}, nil} {
			chart := plots.Chart{Title: strings.Join(append([]string{name}, flags...), " "), XLabel: "source", YLabel: "position (degrees)"}
			for _, position := range truth {
				chart.Levels = append(chart.Levels, plots.Level{Y: position})
			}
			for i, method := range blindMethods {
				scores, positions, err := separateAndScore(ctx, env, folder, append([]string{"--method", method}, flags...))
				if err != nil {
					return err
				}
				paper := ""
				if sdrs := publishedSDRs[name][i]; flags != nil {
					paper = fmt.Sprintf("%.1f", stat.Mean(sdrs[:], nil))
				}
				experiment.Row(name, strings.Join(append([]string{method}, flags...), " "), slashed(scores[0]), slashed(scores[1]),
					slashed(scores[2]), slashed(scores[3]), fmt.Sprintf("%.1f", stat.Mean(scores[0], nil)), paper, slashed(positions))
				chart.Series = append(chart.Series, plots.Series{Name: method, X: []float64{1, 2, 3}, Y: positions, Marks: true})
			}
			figure.Panels = append(figure.Panels, chart)
		}
	}
	return savePicture(env, "multichannel-positions.png", figure)
}

// separateAndScore returns SDR, ISR, SIR and SAR, and the positions found, each in the order of the true sources.
func separateAndScore(ctx context.Context, env experiment.Env, folder string, flags []string) (scores [4][]float64, positions []float64, err error) {
	out := filepath.Join(env.Scratch, "multichannel")
	separated, err := experiment.Run(ctx, env.Command("csiss"),
		append([]string{"separate", "--sources", "3", "--force", filepath.Join(folder, "mix.flac"), "-o", out}, flags...)...)
	if err != nil {
		return scores, nil, err
	}
	found := map[string]float64{}
	for line := range strings.Lines(separated.Stdout) {
		var file string
		var position float64
		if _, err := fmt.Sscanf(line, "%s position %f", &file, &position); err != nil {
			return scores, nil, fmt.Errorf("reading %q: %w", line, err)
		}
		found[strings.TrimSuffix(file, ".wav")] = position
	}
	scored, err := experiment.Run(ctx, env.Command("csiss"), "eval", "--json", "--bss", "--permute", filepath.Join(folder, "images"), out)
	if err != nil {
		return scores, nil, err
	}
	var report evaluate.Report
	if err := json.Unmarshal([]byte(scored.Stdout), &report); err != nil {
		return scores, nil, err
	}
	for _, stem := range report.Stems {
		for i, score := range []evaluate.Score{stem.Images.SDR, stem.Images.ISR, stem.Images.SIR, stem.Images.SAR} {
			scores[i] = append(scores[i], float64(score))
		}
		positions = append(positions, found[cmp.Or(stem.Estimate, stem.Name)])
	}
	return scores, positions, nil
}

// panWDrums makes the paper's wdrums, that of SiSEC 2008's dev2, from its mono
// sources. It returns a folder laid out as nodrums is.
func panWDrums(ctx context.Context, env experiment.Env) (folder string, err error) {
	folder = filepath.Join(env.Scratch, "wdrums")
	if err := os.MkdirAll(filepath.Join(folder, "images"), 0o777); err != nil {
		return "", err
	}
	var mix [][]float32
	var format audio.Format
	save := func(name string, samples [][]float32) error {
		file, err := os.Create(filepath.Join(folder, name))
		if err != nil {
			return err
		}
		_, err = audio.Write(file, format, samples)
		return errors.Join(err, file.Close())
	}
	// Each source is stored at full scale. The drums' error is the bass's too, so
	// their SDRs in the paper's Table 2 put the bass 16.2 dB above the drums: 13.3 dB more than here.
	levels := []float64{1, 1, math.Pow(10, 13.3/20)}
	for i, position := range []separate.Position{26.5, 47.5, 58} {
		name := fmt.Sprintf("source%d.flac", i+1)
		source, info, err := audio.ReadFile(ctx, filepath.Join(env.Shared, "data", "sisec08-dev2", "wdrums-"+name))
		if err != nil {
			return "", err
		}
		if i == 0 {
			mix, format = audio.NewBuffer(2, len(source[0])), audio.Format{Container: audio.FLAC, SampleRate: info.SampleRate}
		}
		image := audio.NewBuffer(2, len(source[0]))
		left, right := position.Gains()
		for c, gain := range []float64{left, right} {
			kernel.Scale(image[c], source[0], float32(gain*levels[i]/7)) // so that the sum cannot clip
			kernel.Add(mix[c], mix[c], image[c])
		}
		if err := save(filepath.Join("images", name), image); err != nil {
			return "", err
		}
	}
	return folder, save("mix.flac", mix)
}

func truePositions(ctx context.Context, folder string) (positions []float64, err error) {
	for source := 1; source <= 3; source++ {
		image, _, err := audio.ReadFile(ctx, filepath.Join(folder, "images", fmt.Sprintf("source%d.flac", source)))
		if err != nil {
			return nil, err
		}
		positions = append(positions, math.Atan2(float64(kernel.Dot(image[0], image[1])), float64(kernel.Dot(image[0], image[0])))*180/math.Pi)
	}
	return positions, nil
}

func slashed(values []float64) string {
	var texts []string
	for _, value := range values {
		texts = append(texts, fmt.Sprintf("%.1f", value))
	}
	return strings.Join(texts, " / ")
}
