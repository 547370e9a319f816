package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/csiss/csiss/internal/app/evaluate"
	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/internal/files/outfile"
	"github.com/csiss/csiss/internal/sweep"
	"github.com/csiss/csiss/internal/sweep/plots"
	"github.com/csiss/csiss/internal/sweep/report"
)

func init() {
	topics["rate-distortion"] = rateDistortion
	topics["decoders"] = compareDecoders
	topics["table-1"] = tableOne
}

// runSweep runs csiss sweep into a folder of env.Out, where it resumes, and returns its results.
func runSweep(ctx context.Context, env experiment.Env, name, flags, songs string) (summary report.Summary, err error) {
	folder := filepath.Join(env.Out, name)
	args := append([]string{"sweep", "--perceptual=false", "-o", folder, filepath.Join(env.Shared, "corpus", songs)}, strings.Fields(flags)...)
	if _, err := experiment.Run(ctx, env.Command("csiss"), args...); err != nil {
		return summary, err
	}
	data, err := os.ReadFile(filepath.Join(folder, report.SummaryFile))
	if err == nil {
		err = json.Unmarshal(data, &summary)
	}
	return summary, err
}

func saveChart(ctx context.Context, env experiment.Env, name string, chart plots.Chart) error {
	svg, err := plots.One(chart).SVG()
	if err != nil {
		return err
	}
	set := outfile.NewSet(ctx, true)
	defer set.Discard()
	if err := set.WriteFile(filepath.Join(env.Out, name), svg); err != nil {
		return err
	}
	return set.Commit()
}

// printCurves prints a row for each curve, with kbps → dB in each cell.
func printCurves(curves []report.Curve) {
	experiment.Head("method", "kbps a stem → SDR in dB")
	for _, curve := range curves {
		var points []string
		for _, point := range curve.Points {
			if point.Setting.HasRate() {
				points = append(points, fmt.Sprintf("%.1f → %.1f", point.Kbps, point.SDR))
			} else {
				points = append(points, fmt.Sprintf("%.1f", point.SDR))
			}
		}
		experiment.Row(curve.Name, strings.Join(points, "; "))
	}
}

// sweepPaperDecoder has the published decoder recover our streams, up to the rate where its cubic cost sets in.
func sweepPaperDecoder(ctx context.Context, env experiment.Env) (report.Summary, error) {
	return runSweep(ctx, env, "paper-decoder", "--methods cs --decoders paper --rates 1,2,4 --baselines none", "mono16k")
}

// rateDistortion draws the README's plot: the three methods as they are by default, and their rivals.
func rateDistortion(ctx context.Context, env experiment.Env) error {
	summary, err := runSweep(ctx, env, "mono16k", "", "mono16k")
	if err != nil {
		return err
	}
	paper, err := sweepPaperDecoder(ctx, env)
	if err != nil {
		return err
	}
	summary.Results.Results = append(summary.Results.Results, paper.Results.Results...)
	summary = report.Summarize(summary.Results)
	printCurves(summary.Curves)
	fmt.Println()
	experiment.Head("method", "against", "BD-rate", "BD-SDR")
	for _, delta := range summary.Deltas {
		if delta.Rate != nil && delta.SDR != nil && delta.Anchor == summary.Curves[0].Name {
			experiment.Row(delta.Curve, delta.Anchor, fmt.Sprintf("%+.0f %% (%d songs)", *delta.Rate, delta.RateSongs), fmt.Sprintf("%+.1f dB", *delta.SDR))
		}
	}
	fmt.Println()
	printLeastRises(summary.Results)

	curves := slices.DeleteFunc(summary.Curves, func(c report.Curve) bool { return c.Points[0].Setting.Method == sweep.Even })
	curves[0].Name, curves[len(curves)-1].Name = sweep.CS, "cs, the paper's decoder"
	title := fmt.Sprintf("Mean SDR over %d songs, mono at 16 kHz", len(summary.Songs))
	return saveChart(ctx, env, "rate-distortion.svg", report.RateDistortion(title, curves))
}

// printLeastRises shows whether SDR rises with rate on every song: for each curve, its smallest step from one rate to the next.
func printLeastRises(all sweep.Results) {
	type rise struct {
		decibels float64
		where    string
	}
	rises := map[string][]rise{}
	for _, song := range all.Songs {
		for _, curve := range report.Curves(slices.DeleteFunc(slices.Clone(all.Results), func(r sweep.Result) bool { return r.Song != song.Name })) {
			for i, to := range curve.Points[1:] {
				from := curve.Points[i]
				rises[curve.Name] = append(rises[curve.Name], rise{float64(to.SDR - from.SDR), fmt.Sprintf("%s, %.1f to %.1f kbps", song.Name, from.Kbps, to.Kbps)})
			}
		}
	}
	experiment.Head("method", "least rise of SDR from a rate to the next", "where")
	for _, name := range slices.Sorted(maps.Keys(rises)) {
		least := slices.MinFunc(rises[name], func(a, b rise) int { return cmp.Compare(a.decibels, b.decibels) })
		experiment.Row(name, fmt.Sprintf("%+.2f dB", least.decibels), least.where)
	}
}

// compareDecoders gives the same cs streams to every decoder.
func compareDecoders(ctx context.Context, env experiment.Env) error {
	summary, err := runSweep(ctx, env, "decoders", "--methods cs --decoders oracle,ntf,sparse,lrtfs,linear --rates 2,4 --baselines none", "mono16k")
	if err != nil {
		return err
	}
	paper, err := sweepPaperDecoder(ctx, env)
	if err != nil {
		return err
	}
	experiment.Head("decoder", "SDR at 2 kbps", "at 4 kbps", "time at 4 kbps, × the song's length")
	for _, curve := range append(summary.Curves, paper.Curves...) {
		sdr, time := map[float64]string{}, map[float64]string{}
		for _, p := range curve.Points {
			sdr[p.Setting.Rate], time[p.Setting.Rate] = fmt.Sprintf("%.1f", p.SDR), fmt.Sprintf("%.2g", p.Decode)
		}
		experiment.Row("`"+curve.Points[0].Setting.Decoder+"`", sdr[2], sdr[4], time[4])
	}
	return nil
}

// threeSourceSong is like the paper's one song: three sources, about 10 s, 16 kHz.
const threeSourceSong = "mono16k/nodrums"

// published is the cells of Table I that we could read, in Bilen, Ozerov and
// Pérez, "Solving Time Domain Audio Inverse Problems using Nonnegative Tensor
// Factorization": by bits and raw kbps, the coded kbps and the SDR.
var published = map[[2]float64][2]float64{
	{16, 5.12}: {4.01, 16.17}, {16, 10.24}: {8.00, 21.87},
	{11, 5.12}: {3.50, 19.47}, {11, 10.24}: {7.00, 24.66},
	{6, 2.56}: {1.08, 12.09}, {6, 5.12}: {2.18, 14.55}, {6, 10.24}: {4.37, 16.55},
	{1, 2.56}: {2.56, 1.08}, {1, 5.12}: {5.12, 1.59}, {1, 10.24}: {10.24, 1.56},
}

// tableOne redraws the paper's Table I and its Figure 7, with the published
// settings and, as there, the SDR of BSS Eval.
func tableOne(ctx context.Context, env experiment.Env) error {
	var curves []report.Curve
	for _, part := range [][2]string{
		{"table-1", "--methods cs --decoders paper --bits 16,11,6 --raw-rates 0.64,1.28,2.56,5.12,10.24 --baselines wiener"},
		// The decoder's time is cubic in the samples: the next cell would take longer than all the others together.
		{"table-1-signs", "--methods cs --decoders paper --bits 1 --raw-rates 0.64,1.28 --baselines none"},
		{"figure-7-classic", "--methods classic --components 4,12,30 --steps 1,4 --baselines none"},
		{"figure-7-coded", "--methods coded --components 4,12 --steps 4 --rates 1,2,4,8 --baselines none"},
	} {
		summary, err := runSweep(ctx, env, part[0], "--bss "+part[1], threeSourceSong)
		if err != nil {
			return err
		}
		for _, curve := range summary.Curves {
			for i, point := range curve.Points {
				if point.BSS == nil {
					return fmt.Errorf("%v has no BSS Eval SDR", point.Setting)
				}
				curve.Points[i].SDR = evaluate.Score(*point.BSS)
			}
		}
		if method := summary.Curves[0].Points[0].Setting.Method; method == sweep.CS {
			curves = append(curves, summary.Curves...)
		} else {
			curves = append(curves, envelope(method+" (best settings)", summary.Curves))
		}
	}
	printTableOne(curves)
	fmt.Println()
	printCurves(slices.DeleteFunc(slices.Clone(curves), func(c report.Curve) bool { return c.Points[0].Setting.Method == sweep.CS }))
	chart := report.RateDistortion("The paper's settings, on a song of three sources", curves)
	chart.YLabel = "BSS Eval SDR (dB)"
	return saveChart(ctx, env, "paper-figure-7.svg", chart)
}

func printTableOne(curves []report.Curve) {
	experiment.Head("bits", "raw kbps", "samples kept", "kbps", "SDR", "published kbps", "published SDR")
	for _, curve := range curves {
		for _, point := range curve.Points {
			s := point.Setting
			if s.Method != sweep.CS {
				continue
			}
			theirs := []string{"", ""}
			if cell, known := published[[2]float64{float64(s.Bits), s.RawRate}]; known {
				theirs = []string{fmt.Sprintf("%.2f", cell[0]), fmt.Sprintf("%.2f", cell[1])}
			}
			kept := 100 * s.RawRate * 1000 / float64(s.Bits) / 16000
			experiment.Row(fmt.Sprint(s.Bits), fmt.Sprint(s.RawRate), fmt.Sprintf("%.2f %%", kept),
				fmt.Sprintf("%.2f", point.Kbps), fmt.Sprintf("%.2f", point.SDR), theirs[0], theirs[1])
		}
	}
}

// envelope returns the points of several curves that no other beats in both rate and SDR.
func envelope(name string, curves []report.Curve) report.Curve {
	const sameRate = 1.03 // what a stream may fall short of its target by
	var all []report.Point
	for _, curve := range curves {
		all = append(all, curve.Points...)
	}
	best := slices.DeleteFunc(slices.Clone(all), func(p report.Point) bool {
		return slices.ContainsFunc(all, func(other report.Point) bool { return other.Kbps <= sameRate*p.Kbps && other.SDR > p.SDR })
	})
	slices.SortFunc(best, func(a, b report.Point) int { return cmp.Compare(a.Kbps, b.Kbps) })
	return report.Curve{Name: name, Points: best}
}
