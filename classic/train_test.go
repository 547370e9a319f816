package classic

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

var train = flag.Int("train", 0, "train the network for this many epochs and rewrite weights.txt, which changes the format")

// trainingSet are the songs and rates that the network learns from. The other songs
// of the corpus are kept to confirm it on.
var trainingSet = []struct {
	folder string
	rates  []float64
}{
	{"corpus/mono16k/chorale", []float64{2, 8}},
	{"corpus/mono16k/lithium", []float64{1.5, 16}},
	{"corpus/mono16k/nodrums", []float64{4, 24}},
	{"corpus/stereo/francium", []float64{3, 12}},
	{"corpus/stereo/lithium", []float64{6}},
}

type example struct {
	in                 [inputs]float32
	half, shift, value int32
}

// TestTrain encodes the trainingSet with the present weights, and goes on training
// them on the symbols that result.
func TestTrain(t *testing.T) {
	if *train == 0 {
		t.Skip("run it with -train EPOCHS")
	}
	var examples []example
	for _, item := range trainingSet {
		song := sharedSong(t, item.folder)
		for _, rate := range item.rates {
			for _, segment := range song.encode(t, encoder.Options{Rate: rate, Method: Coded{}}).segments {
				r, err := openPayload(segment)
				if err == nil {
					r.observe = func(in *[inputs]float32, half, shift, value int) {
						examples = append(examples, example{*in, int32(half), int32(shift), int32(value)})
					}
					err = r.frameByFrame(t.Context(), func(int, int, *posterior, []int32) {})
				}
				if err != nil {
					t.Fatal(err)
				}
			}
		}
	}
	random, trainer := rand.New(rand.NewPCG(1, 2)), newTrainer()
	steps := *train * (len(examples) / batchSize)
	for epoch := range *train {
		random.Shuffle(len(examples), func(i, j int) { examples[i], examples[j] = examples[j], examples[i] })
		var bits float64
		for rest := examples; len(rest) >= batchSize; rest = rest[batchSize:] {
			bits += trainer.step(rest[:batchSize], 0.004*(1-float64(trainer.steps)/float64(steps)))
		}
		t.Logf("epoch %d: %.4f bits for each of %d magnitudes", epoch, bits/float64(len(examples)), len(examples))
	}
	if err := os.WriteFile("weights.txt", []byte(trainer.String()), 0o666); err != nil {
		t.Fatal(err)
	}
}

const batchSize = 512

// layer is weights, with the moments of their gradient for Adam.
type layer struct{ weights, gradient, mean, square kernel.Matrix[float32] }

// trainer is the network in training. Its inputs and its hidden layer end in a 1, for the biases.
type trainer struct {
	layers                  [2]layer
	in, active, back, logit kernel.Matrix[float32]
	steps                   int
}

func newTrainer() *trainer {
	grid := kernel.NewMatrix[float32]
	p := &trainer{in: grid(batchSize, inputs+1), active: grid(batchSize, hidden+1), back: grid(batchSize, hidden+1), logit: grid(batchSize, len(trained.second))}
	rows := trained.rows()
	for i, rows := range [][][]float32{rows[:hidden], rows[hidden:]} {
		n, m := len(rows), len(rows[0])
		p.layers[i] = layer{grid(n, m), grid(n, m), grid(n, m), grid(n, m)}
		for r, row := range rows {
			copy(p.layers[i].weights.Row(r), row)
		}
	}
	return p
}

// step takes one step, and returns the bits that the batch took before it.
func (p *trainer) step(batch []example, rate float64) (bits float64) {
	first, second := p.layers[0], p.layers[1]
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
	return bits
}

// toMisses replaces each row's logit with the sum of its misses, and returns the example's bits.
func (e *example) toMisses(logits []float32) (bits float64) {
	var misses [rowSets * rowsInSet]float32
	decide := func(row int, flag bool) {
		row += firstRow(int(e.half), int(e.shift))
		misses[row] += float32(count(flag)) - float32(odds.share[oddsIndex(logits[row])])/(1<<16)
		bits += float64(odds.bits[oddsIndex(logits[row]*float32(2*count(flag)-1))])
	}
	high := int(e.value >> e.shift)
	for i := range min(high+1, mostMores) {
		decide(moreRow(i), high > i)
	}
	if e.shift > 0 {
		decide(lowBitRow(high), e.value>>(e.shift-1)&1 == 1)
	}
	copy(logits, misses[:])
	return bits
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
