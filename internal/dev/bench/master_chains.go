package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/song"
	"github.com/csiss/csiss/internal/song/master"
	"github.com/csiss/csiss/metrics"
)

// masteringChain is made of another program's effects, each of which gives all channels one filter or one gain.
type masteringChain struct {
	title, program string
	effects        string // a filter graph, or arguments that semicolons part
}

var masteringChains = []masteringChain{
	{"ffmpeg: equaliser, compressor, limiter", "ffmpeg",
		"highpass=30,equalizer=f=300:t=q:w=1.5:g=-2,treble=g=2,acompressor=threshold=0.1:ratio=3:attack=10:release=150:makeup=3:link=maximum,alimiter=level_in=2:limit=0.9"},
	{"ffmpeg: three bands, limiter", "ffmpeg",
		"acrossover=split=150 2500[a][b][c];[a]acompressor=threshold=0.04:ratio=4:link=maximum[low];[b]acompressor=threshold=0.04:ratio=2:attack=5:link=maximum[mid];" +
			"[c]acompressor=threshold=0.015:ratio=3:attack=1:release=60:link=maximum[high];[low][mid][high]amix=3:normalize=0,alimiter=level_in=8:limit=0.95"},
	{"ffmpeg: hard limiting, fade", "ffmpeg",
		"bass=g=3,alimiter=level_in=8:limit=0.95:attack=2:release=20,areverse,afade=d=3,areverse"},
	{"sox: equaliser, compressor with look-ahead", "sox",
		"equalizer;3k;1q;2;bass;2;compand;0.005,0.2;6:-70,-70,-24,-18,0,-10;0;-90;0.01"},
	{"sox: four bands, limiter", "sox",
		"mcompand;0.01,0.15 -60,-60,-30,-30,0,-18;120;0.005,0.1 -60,-60,-30,-30,0,-15;800;0.002,0.05 -60,-60,-34,-34,0,-18;5000;0.001,0.03 -60,-60,-38,-38,0,-22;" +
			"compand;0.001,0.05;-60,-52,-16,-8,0,-7;0;-90;0.01"},
}

// benchMasterChains fits masters that other programs made. The fall of a muted vocal is
// the SDR of what is taken out, before any coding, against the vocal that the master holds.
func benchMasterChains(ctx context.Context, env experiment.Env) error {
	experiment.Head("chain; mean (worst song)", "explained, %", "a muted vocal falls, dB", "with --mix, dB", "songs with a residual")
	for _, chain := range masteringChains {
		figures, err := forSungSongs(ctx, env, func(s sungSong, scratch string) ([]float64, error) { return chain.measure(ctx, s, scratch) })
		if err != nil {
			return err
		}
		experiment.Row(chain.title, meanAndLeast("%.2f", figures[0]), meanAndLeast("%.1f", figures[1]), meanAndLeast("%.1f", figures[2]), fmt.Sprint(kernel.Sum(figures[3])))
	}
	return nil
}

// measure returns the figures of one row, for one song.
func (c masteringChain) measure(ctx context.Context, s sungSong, scratch string) ([]float64, error) {
	stems, err := song.Open(ctx, s.files, 1)
	if err != nil {
		return nil, err
	}
	defer song.Close(stems)
	mixer, err := encoder.NewMixer(ctx, stems)
	if err != nil {
		return nil, err
	}
	defer mixer.Close()
	given, err := stems.Stems[s.vocals].Clip.AtRate(mixer.SampleRate)
	if err != nil {
		return nil, err
	}
	mix, vocals := audio.NewBuffer(mixer.Channels, int(mixer.Frames)), audio.NewBuffer(mixer.Channels, int(mixer.Frames))
	if err := errors.Join(mixer.ReadAt(mix, 0), given.ReadAt(vocals[:given.Channels], 0)); err != nil {
		return nil, err
	}
	bitstream.Spread(vocals, given.Channels)
	mastered, want, err := c.run(ctx, scratch, mixer.SampleRate, mix, vocals)
	if err != nil {
		return nil, err
	}
	heard, err := master.Fit(ctx, stems.Stems, audio.NewClip(mixer.SampleRate, mastered), master.Options{Threads: 1})
	if err != nil {
		return nil, err
	}
	defer heard.Close()
	if len(heard.Song.Stems) != len(stems.Stems) {
		return nil, fmt.Errorf("%s: a stem was left out: %q", s.folder, heard.Report())
	}
	got := audio.NewBuffer(len(want), len(want[0]))
	if err := heard.Song.Stems[s.vocals].Clip.ReadAt(got, 0); err != nil {
		return nil, err
	}
	residuals := 0.0
	if heard.Residual {
		residuals = 1
	}
	return []float64{100 * heard.Explained, metrics.SDR(want, got), metrics.SDR(want, vocals), residuals}, nil
}

// run returns the master of a mix, and the vocals as they are heard in it. Those ride
// through the chain in channels of their own, too quiet to move any of its gains.
func (c masteringChain) run(ctx context.Context, scratch string, rate int, mix, vocals [][]float32) (mastered, heard [][]float32, err error) {
	const peak, quiet = 0.5, 1e-3
	var highest float32
	for _, channel := range mix {
		highest = max(highest, kernel.MaxAbs(channel))
	}
	input := slices.Concat(scaledCopy(mix, peak/highest), scaledCopy(vocals, quiet*peak/highest))
	var wav bytes.Buffer
	if _, err := audio.Write(&wav, audio.Format{SampleRate: rate}, input); err != nil {
		return nil, nil, err
	}
	in, out := filepath.Join(scratch, "in.wav"), filepath.Join(scratch, "out.wav")
	if err := os.WriteFile(in, wav.Bytes(), 0o666); err != nil {
		return nil, nil, err
	}
	args := []string{"-v", "error", "-i", in, "-filter_complex", c.effects, "-c:a", "pcm_f32le", out}
	if c.program == "sox" {
		args = append([]string{in, "-e", "signed", "-b", "32", out}, strings.Split(c.effects, ";")...)
	}
	if _, err := experiment.Run(ctx, c.program, args...); err != nil {
		return nil, nil, err
	}
	output, _, err := audio.ReadFile(ctx, out)
	if err != nil {
		return nil, nil, err
	}
	return output[:len(mix)], scaledCopy(output[len(mix):], 1/quiet), nil
}

func scaledCopy(samples [][]float32, gain float32) [][]float32 {
	scaled := audio.NewBuffer(len(samples), len(samples[0]))
	for c := range scaled {
		kernel.Scale(scaled[c], samples[c], gain)
	}
	return scaled
}
