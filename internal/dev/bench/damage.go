package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/csiss/csiss/internal/dev/clipper"
	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
	"github.com/csiss/csiss/metrics"
	"gonum.org/v1/gonum/stat"
)

func init() {
	for name, load := range map[string]func(context.Context, experiment.Env) ([]cleanRecording, error){"damage": soloRecordings, "damage-songs": songExcerpts} {
		topics[name] = func(ctx context.Context, env experiment.Env) error {
			recordings, err := load(ctx, env)
			if err != nil {
				return err
			}
			return benchDamage(ctx, env, recordings)
		}
	}
}

// damageCase is an accident, and what happened to the recording afterwards.
type damageCase struct {
	name, command string
	accident      func(x []float32, rate float64) []float32
	afterwards    func(x []float32, rate float64) []float32 // the reference goes through it too; may be nil
	filter        string                                    // the same, by ffmpeg
	codec         string                                    // at 128 kbps, for the damaged recording alone
}

var damageCases = []damageCase{
	{name: "clipped to 10 dB", command: "declip", accident: clippedTo10dB},
	{name: "then MP3", command: "declip", accident: clippedTo10dB, codec: ".mp3"},
	{name: "then resampled", command: "declip", accident: clippedTo10dB, filter: "aresample=48000,asetrate=44100"},
	{name: "then a high-pass", command: "declip", accident: clippedTo10dB, filter: "highpass=f=10:poles=1:precision=f64"},
	{name: "then a stray sample", command: "declip", accident: func(x []float32, rate float64) []float32 {
		y := clippedTo10dB(x, rate)
		y[slices.Index(x, slices.Max(x))] *= 1.15
		return y
	}},
	{name: "then turned down midway", command: "declip", accident: clippedTo10dB, afterwards: func(x []float32, rate float64) []float32 {
		return clipper.Map(x, func(t int, y float64) float64 { return y * (1 - min(max(4*float64(t-len(x)/3)/rate, 0), 0.4)) })
	}},
	{name: "saturated by tanh", command: "declip", accident: func(x []float32, _ float64) []float32 {
		level := clipper.LevelFor([][]float32{x}, 10)
		return clipper.Map(x, func(_ int, y float64) float64 { return level * math.Tanh(y/level) })
	}},
	{name: "ringing clicks", command: "inpaint", accident: withPops},
	{name: "then MP3", command: "inpaint", accident: withPops, codec: ".mp3"},
	{name: "dropouts of 6 ms, then AAC", command: "inpaint", accident: withDropouts, codec: ".m4a"},
	{name: "or MP3", command: "inpaint", accident: withDropouts, codec: ".mp3"},
	{name: "white noise", command: denoiseCommand, accident: withNoise(func(float64) float64 { return 1 })},
	{name: "pink noise", command: denoiseCommand, accident: withNoise(func(hertz float64) float64 { return 1 / math.Sqrt(max(hertz, 20)) })},
	{name: "hiss up to 12 kHz", command: denoiseCommand, accident: withNoise(func(hertz float64) float64 { return 1 / (1 + math.Pow(hertz/12000, 16)) })},
	{name: "hum", command: denoiseCommand, accident: func(x []float32, rate float64) []float32 {
		level := 0.2 * signalRMS(x)
		return clipper.Map(x, func(t int, y float64) float64 {
			for k := 1.0; k < 10; k++ {
				y += level * math.Sin(2*math.Pi*50.03*k*float64(t)/rate+k*k) / k
			}
			return y
		})
	}},
}

const denoiseCommand = "lrtfs denoise"

func signalRMS(x []float32) float64 { return math.Sqrt(float64(kernel.Dot(x, x)) / float64(len(x))) }

func clippedTo10dB(x []float32, _ float64) []float32 {
	clean := [][]float32{x}
	return clipper.Clip(clean, clipper.LevelFor(clean, 10))[0]
}

// withPops adds eight impulses a second, rung out by a record's treble cut and a cartridge.
func withPops(x []float32, rate float64) []float32 {
	random, pops := rand.New(rand.NewPCG(1, 1)), make([]float32, len(x))
	for range int(8 * float64(len(x)) / rate) {
		pops[int(rate/10)+random.IntN(len(x)-int(rate/5))] = float32(math.Copysign(1+3*random.Float64(), random.NormFloat64()))
	}
	pops = clipper.LowPass(clipper.LowPass(pops, 2122/rate), min(14000/rate, 0.4))
	kernel.Add(pops, pops, x)
	return pops
}

func withDropouts(x []float32, rate float64) []float32 {
	damaged, _ := cutGaps([][]float32{x}, int(rate), 0.006)
	return damaged[0]
}

// withNoise returns the accident of a noise 15 dB under the signal, with an amplitude at each frequency.
func withNoise(amplitude func(hertz float64) float64) func([]float32, float64) []float32 {
	return func(x []float32, rate float64) []float32 {
		const window = 8192
		random, stft := rand.New(rand.NewPCG(1, 1)), tf.NewSTFT(tf.Sine[float32](window), window/2)
		noise, re, im := make([]float32, len(x)), make([]float32, stft.Bins()), make([]float32, stft.Bins())
		for frame := range stft.Frames(len(x)) {
			for f := range re {
				gain := amplitude(float64(f) * rate / window)
				re[f], im[f] = float32(gain*random.NormFloat64()), float32(gain*random.NormFloat64())
			}
			stft.Synthesize(noise, re, im, frame)
		}
		kernel.Combine(noise, noise, x, float32(signalRMS(x)/signalRMS(noise)*math.Pow(10, -15.0/20)), 1)
		return noise
	}
}

// make returns the recording as it should be, and as it arrives.
func (c damageCase) make(ctx context.Context, env experiment.Env, r cleanRecording) (pair [2][][]float32, err error) {
	rate, clean := float64(r.sampleRate), make([]float32, len(r.samples[0]))
	kernel.Scale(clean, r.samples[0], 0.5/kernel.MaxAbs(r.samples[0]))
	for i, signal := range [][]float32{clean, c.accident(clean, rate)} {
		if c.afterwards != nil {
			signal = c.afterwards(signal, rate)
		}
		if pair[i] = [][]float32{signal}; c.filter != "" {
			if pair[i], err = ffmpegMender(c.filter).mend(ctx, env, pair[i], r.sampleRate, nil); err != nil {
				return pair, err
			}
		}
	}
	if c.codec != "" {
		coder := mender{"ffmpeg", "-nostdin", "-v", "error", "-y", "-i", "IN", "-b:a", "128k", "OUT" + c.codec}
		if pair[1], err = coder.mend(ctx, env, pair[1], r.sampleRate, nil); err == nil {
			pair[1][0] = pair[1][0][:len(clean)]
		}
	}
	return pair, err
}

// benchDamage mends each case with no flags, and sets the noises beside ffmpeg's afftdn.
func benchDamage(ctx context.Context, env experiment.Env, recordings []cleanRecording) error {
	fmt.Print("Gain in SDR, in dB. afftdn is given the true noise level, its best of three reductions, and its delay back.\n\n")
	experiment.Head("damage", "command", "mean", "worst", "afftdn", "CPU time / length")
	for _, c := range damageCases {
		var gains, peers []float64
		var cpu, length float64
		for _, r := range recordings {
			pair, err := c.make(ctx, env, r)
			if err != nil {
				return err
			}
			clean, damaged := pair[0], pair[1]
			mended, err := ourMender(env, c.command).mend(ctx, env, damaged, r.sampleRate, &cpu)
			if err != nil {
				return err
			}
			before := metrics.SDR(clean, damaged)
			gains, length = append(gains, metrics.SDR(clean, mended)-before), length+r.seconds()
			if c.command == denoiseCommand {
				peer, err := bestOfAfftdn(ctx, env, clean[0], damaged, r.sampleRate, 20*math.Log10(signalRMS(clean[0]))-before)
				if err != nil {
					return err
				}
				peers = append(peers, peer-before)
			}
		}
		peer := ""
		if peers != nil {
			peer = fmt.Sprintf("%.1f", stat.Mean(peers, nil))
		}
		experiment.Row(c.name, c.command, fmt.Sprintf("%.1f", stat.Mean(gains, nil)), fmt.Sprintf("%.1f", slices.Min(gains)), peer, fmt.Sprintf("%.2f", cpu/length))
	}
	return nil
}

// bestOfAfftdn returns the best SDR that afftdn reaches, given the noise's level in dB.
func bestOfAfftdn(ctx context.Context, env experiment.Env, clean []float32, noisy [][]float32, sampleRate int, level float64) (float64, error) {
	const mostDelay = 2048
	best := math.Inf(-1)
	for _, reduction := range []int{6, 12, 24} {
		filter := fmt.Sprintf("apad=pad_len=%d,afftdn=nf=%.1f:nr=%d", mostDelay, min(max(level, -80), -20), reduction)
		denoised, err := ffmpegMender(filter).mend(ctx, env, noisy, sampleRate, nil)
		if err != nil {
			return 0, err
		}
		delay, peak := 0, float32(0)
		for lag := range mostDelay {
			if product := kernel.Dot(clean, denoised[0][lag:]); product > peak {
				delay, peak = lag, product
			}
		}
		best = max(best, metrics.SDR([][]float32{clean}, [][]float32{denoised[0][delay:][:len(clean)]}))
	}
	return best, nil
}
