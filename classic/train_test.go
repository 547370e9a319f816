package classic

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/entropy"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

var train = flag.String("train", "", "train the networks of version 2, and write their weights to this folder")

// excerpt is a stretch of a song's files, or of the demo song, to be encoded at a rate.
type excerpt struct {
	files          string // a pattern under the shared folder
	start, seconds float64
	kbps           float64
}

// trainingSet has no song of the test sets, and none that is for education or non-commercial use only.
var trainingSet = []excerpt{
	{"corpus/stereo/francium/*", 0, 8, 8}, {"corpus/stereo/lithium/*", 0, 8, 16},
	{"corpus/long/francium/*", 40, 4, 4}, {"corpus/long/francium/*", 150, 4, 16}, {"corpus/long/francium/*", 230, 4, 32},
	{"songs/free/caesium/[KM]*", 16, 4, 8}, {"songs/free/caesium/[ABKM][LGI]*", 186, 6, 8}, {"songs/free/caesium/[BV][GO]*", 208, 4, 12},
	{"songs/free/rubidium/[BDM][GRE]*", 194, 6, 24}, {"songs/free/rubidium/[BMP][GEL]*", 121, 6, 6}, {"songs/free/rubidium/[BDP][GRL]*", 218, 4, 12},
	{"corpus/mono16k/chorale/*", 0, 10, 6}, {"corpus/mono16k/nodrums/*", 0, 10, 12}, {"corpus/mono16k/wdrums/*", 0, 10, 3},
	{"corpus/mono16k/bassdb/*", 0, 10, 2}, {"corpus/mono16k/lithium/*", 0, 10, 1.5},
	{"", 0, 4, 10},
}

func (e excerpt) song(t *testing.T) (s song) {
	if e.files == "" {
		return demoSong(e.seconds, 44100, 2)
	}
	paths, _ := filepath.Glob(filepath.Join(testenv.Shared(t, "."), e.files))
	for _, path := range paths {
		wav := filepath.Join(t.TempDir(), "stem.wav")
		if err := exec.Command("ffmpeg", "-ss", fmt.Sprint(e.start), "-t", fmt.Sprint(e.seconds), "-i", path, "-c:a", "pcm_f32le", wav).Run(); err != nil {
			t.Fatalf("ffmpeg: %s: %v", path, err)
		}
		samples, info, err := audio.ReadFile(t.Context(), wav)
		if err != nil {
			t.Fatal(err)
		}
		s.rate, s.stems = info.SampleRate, append(s.stems, samples)
	}
	return s
}

type example struct {
	in                 [inputs]float32
	half, shift, value int32
}

// TestTrain encodes the training set in both tunings, and trains a network on each one's symbols,
// starting from that of version 1. Released weights are part of the format: new ones need a new version.
//
//	go test ./classic -run TestTrain -v -train FOLDER
func TestTrain(t *testing.T) {
	if *train == "" {
		t.Skip("run it with -train FOLDER")
	}
	const epochs, firstRate, keptShare = 6, 0.003, 0.4
	var songs []song
	for _, e := range trainingSet {
		songs = append(songs, e.song(t))
	}
	for _, network := range []struct {
		file   string
		tune   Tuning
		hidden int
	}{{"weights-ear.txt", TuneEar, mostHidden / 2}, {"weights-sdr.txt", TuneSDR, mostHidden}} {
		random := rand.New(rand.NewPCG(1, 2))
		var examples []example
		for i, s := range songs {
			options := encoder.Options{Rate: trainingSet[i].kbps, Method: Coded{Tune: network.tune}, Version: bitstream.Version2}
			for _, segment := range s.encode(t, options).segments {
				r, err := openPayload(segment)
				if err == nil && r.description != nil {
					r.observe = func(in *[inputs]float32, half, shift, value int) {
						if random.Float64() < keptShare {
							examples = append(examples, example{*in, int32(half), int32(shift), int32(value)})
						}
					}
					err = r.frameByFrame(t.Context(), func(int, int, *posterior, []int32) {})
				}
				if err != nil {
					t.Fatal(err)
				}
			}
		}
		trainer, steps := newTrainer(network.hidden), epochs*(len(examples)/batchSize)
		for epoch := range epochs {
			random.Shuffle(len(examples), func(i, j int) { examples[i], examples[j] = examples[j], examples[i] })
			var bits float64
			for rest := examples; len(rest) >= batchSize; rest = rest[batchSize:] {
				bits += trainer.step(rest[:batchSize], firstRate*(1-float64(trainer.steps)/float64(steps)))
			}
			t.Logf("%s, epoch %d: %.4f bits for each of %d magnitudes", network.file, epoch, bits/float64(len(examples)), len(examples))
		}
		if err := os.WriteFile(filepath.Join(*train, network.file), []byte(trainer.String()), 0o666); err != nil {
			t.Fatal(err)
		}
	}
}

const batchSize = 512

// layer is weights, with the moments of their gradient for Adam.
type layer struct{ weights, gradient, mean, square kernel.Matrix[float32] }

// trainer is the network in training. Its inputs and its hidden layer end in a 1, for the biases.
type trainer struct {
	layers                  [2]layer
	in, active, back, logit kernel.Matrix[float32]
	hidden, steps           int
}

// newTrainer starts from so many of the hidden units of version 1.
func newTrainer(hidden int) *trainer {
	const outputs = rowSets * rowsInSet
	grid := kernel.NewMatrix[float32]
	p := &trainer{hidden: hidden, in: grid(batchSize, inputs+1), active: grid(batchSize, hidden+1), back: grid(batchSize, hidden+1), logit: grid(batchSize, outputs)}
	for i, size := range [][2]int{{hidden, inputs + 1}, {outputs, hidden + 1}} {
		n, m := size[0], size[1]
		p.layers[i] = layer{grid(n, m), grid(n, m), grid(n, m), grid(n, m)}
	}
	for i, column := range version1Weights.columns {
		for unit, weight := range column[:hidden] {
			p.layers[0].weights.Row(unit)[i] = weight
		}
	}
	for i, row := range version1Weights.outputs {
		copy(p.layers[1].weights.Row(i), append(row.weights[:hidden:hidden], row.bias))
	}
	return p
}

// step takes one step, and returns the bits that the batch took before it.
func (p *trainer) step(batch []example, rate float64) (bits float64) {
	first, second, hidden := p.layers[0], p.layers[1], p.hidden
	for i := range batch {
		p.in.Row(i)[copy(p.in.Row(i), batch[i].in[:])] = 1
		p.active.Row(i)[hidden] = 1
	}
	kernel.Gemm(p.active.Slice(0, batchSize, 0, hidden), p.in, first.weights, false, true, false)
	kernel.Clamp(p.active.Data, p.active.Data, 0, math.MaxFloat32)
	kernel.Gemm(p.logit, p.active, second.weights, false, true, false)
	for i := range batch {
		bits += batch[i].toMisses(p.logit.Row(i))
	}
	kernel.Gemm(second.gradient, p.logit, p.active, true, false, false)
	kernel.Gemm(p.back, p.logit, second.weights, false, false, false)
	for i, x := range p.active.Data {
		p.back.Data[i] *= float32(count(x > 0))
	}
	kernel.Gemm(first.gradient, p.back.Slice(0, batchSize, 0, hidden), p.in, true, false, false)
	p.steps++
	rate *= min(float64(p.steps)/300, 1)
	for _, l := range p.layers {
		for i, g := range l.gradient.Data {
			l.mean.Data[i] += (g - l.mean.Data[i]) / 10
			l.square.Data[i] += (g*g + 1e-6 - l.square.Data[i]) / 300
			l.weights.Data[i] += float32(rate * (float64(l.mean.Data[i]+1e-20)/math.Sqrt(float64(l.square.Data[i])) - 0.003*float64(l.weights.Data[i])))
		}
	}
	for unit := range hidden { // eleven bits keep the first layer's products exact
		row := first.weights.Row(unit)[:inputs]
		kernel.Clamp(row, row, -2047*weightUnit, 2047*weightUnit)
	}
	return bits
}

// toMisses replaces each row's logit with the sum of its misses, and returns the example's bits.
func (e *example) toMisses(logits []float32) (bits float64) {
	likelihood := 1.0
	var misses [rowSets * rowsInSet]float32
	decide := func(row int, flag bool) {
		row += firstRow(int(e.half), int(e.shift))
		miss := float32(count(flag)) - float32(trueShares[oddsIndex(logits[row])])/entropy.DecisionScale
		misses[row], likelihood = misses[row]+miss, likelihood*float64(1-magnitude(miss))
	}
	high := int(e.value >> e.shift)
	for i := range min(high+1, mostMores) {
		decide(moreRow(i), high > i)
	}
	if e.shift > 0 {
		decide(lowBitRow(high), e.value>>(e.shift-1)&1 == 1)
	}
	copy(logits, misses[:])
	return -math.Log2(likelihood)
}

func (p *trainer) String() string {
	var text strings.Builder
	for _, l := range p.layers {
		for r := range l.weights.Rows {
			var words []string
			for _, weight := range l.weights.Row(r) {
				words = append(words, fmt.Sprint(int(math.Round(float64(weight/weightUnit)))))
			}
			fmt.Fprintln(&text, strings.Join(words, " "))
		}
	}
	return text.String()
}
