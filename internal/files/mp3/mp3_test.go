package mp3

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/internal/dev/testenv"
)

// decodeAll returns the interleaved samples of a file's whole frames, less those that a cut has spoilt.
func decodeAll(data []byte) (samples []float32, err error) {
	var decoder Decoder
	block := [][]float32{make([]float32, 2*lines), make([]float32, 2*lines)}
	data = data[max(Find(data), 0):]
	for h, ok := ParseHeader(data); ok && h.Size <= len(data); h, ok = h.Next(data) {
		err, data = decoder.Decode(block, data[:h.Size], h), data[h.Size:]
		if err == ErrCutHead {
			continue
		} else if err != nil {
			return samples, err
		}
		for i := range h.Frames {
			for _, channel := range block[:h.Channels] {
				samples = append(samples, channel[i])
			}
		}
	}
	return samples, nil
}

// expectSteps compares in steps of 16 bits, as far as want goes.
func expectSteps(t *testing.T, data []byte, want []float32, clip bool, steps float64) {
	t.Helper()
	got, err := decodeAll(data)
	if err != nil || len(got) < len(want) || len(got) > len(want)+4*lines {
		t.Fatalf("%d samples, want %d: %v", len(got), len(want), err)
	}
	var worst, peak float64
	for i, value := range want {
		if clip {
			got[i] = min(max(got[i], -1), 1)
		}
		worst, peak = max(worst, math.Abs(float64(got[i]-value))), max(peak, float64(value))
	}
	if !(worst*32768 <= steps) || peak < 0.01 {
		t.Errorf("off by %.2f steps, with a peak of %g", worst*32768, peak)
	}
}

func from16Bits(pcm []byte) (samples []float32) {
	for pair := range slices.Chunk(pcm, 2) {
		samples = append(samples, float32(int16(binary.LittleEndian.Uint16(pair)))/32768)
	}
	return samples
}

func TestConformanceStreams(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(testenv.Shared(t, "data/mp3"), "*.bit"))
	if len(paths) == 0 {
		t.Fatal("no streams")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			data, _ := os.ReadFile(path)
			pcm, _ := os.ReadFile(strings.TrimSuffix(path, "bit") + "pcm")
			expectSteps(t, data, from16Bits(pcm), true, 1.5)
		})
	}
}

func pipe(t testing.TB, input []byte, line string) []byte {
	t.Helper()
	words := strings.Fields(line)
	command := exec.Command(testenv.Program(t, words[0]), words[1:]...)
	command.Stdin = bytes.NewReader(input)
	output, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v", line, err)
	}
	return output
}

func byFFmpeg(t *testing.T, data []byte) []float32 {
	raw := pipe(t, data, "ffmpeg -v error -f mp3 -i - -f f32le -")
	samples := make([]float32, len(raw)/4)
	binary.Decode(raw, binary.LittleEndian, samples)
	return samples
}

// byLAME encodes a second of tones and noisy hits, mostly in the middle, which takes every type of block and both kinds of frame.
func byLAME(t testing.TB, flags string) []byte {
	random := rand.New(rand.NewPCG(1, 2))
	var pcm []byte
	for i := range 44100 {
		hit := math.Exp(-float64(i%9000)/400) * 0.2
		mid := 0.2*math.Sin(float64(i)*0.05) + 0.05*math.Sin(float64(i)*1.3) + hit*random.NormFloat64()
		side := (hit + 0.01) * random.NormFloat64() * float64(i/15000) / 4
		for _, sample := range []float64{mid + side, mid - side} {
			pcm = binary.LittleEndian.AppendUint16(pcm, uint16(int16(20000*sample)))
		}
	}
	return pipe(t, pcm, "lame --quiet -t -r -s 44.1 "+flags+" - -")
}

func TestAgainstFFmpegOverModesAndRates(t *testing.T) {
	testenv.Slow(t)
	for _, flags := range []string{
		"-b 128", "-b 96 --resample 44.1", "-V 5", "-b 320 -m s --resample 48", "-V 0 -m f -p --resample 32", "--abr 64 -m m", "-b 160 -m d",
		"-b 80 --resample 22.05", "-V 4 --resample 16", "-b 32 --resample 12", "-b 24 -m m --resample 11.025", "-b 32 --resample 8",
	} {
		t.Run(flags, func(t *testing.T) {
			data := byLAME(t, flags)
			expectSteps(t, data, byFFmpeg(t, data), false, 0.1)
		})
	}
}

// At 24 kHz ffmpeg ends one band at line 330, where LAME and mpg123 have 332.
func TestAgainstLAMEAt24kHz(t *testing.T) {
	const skipped = 2 * DecoderDelay
	data := byLAME(t, "-b 64 --resample 24")
	ours, _ := decodeAll(data)
	want := append(ours[:skipped], from16Bits(pipe(t, data, "lame --quiet --mp3input --decode -t - -"))...)
	expectSteps(t, data, want, true, 1.5)
}

// ffmpeg reads no free format, so a frame's bit rate is struck out.
func TestFreeFormat(t *testing.T) {
	data := byLAME(t, "-b 128")
	want := byFFmpeg(t, data)
	for rest := data; len(rest) > 0; {
		h, _ := ParseHeader(rest)
		rest[2] &= 0x0F
		rest = rest[h.Size:]
	}
	expectSteps(t, data, want, false, 0.1)
	if samples, err := decodeAll(byLAME(t, "--freeformat -b 555")); err != nil || len(samples) != len(want) {
		t.Errorf("at 555 kbps, %d samples of %d: %v", len(samples), len(want), err)
	}
}

func TestCutHeadJoinsTheWholeFile(t *testing.T) {
	data := byLAME(t, "-b 128")
	whole, _ := decodeAll(data)
	cut, err := decodeAll(data[len(data)/2:])
	const settled = 2 * 2 * lines
	if err != nil || len(cut) < len(whole)/3 || !slices.Equal(cut[settled:], whole[len(whole)-len(cut)+settled:]) {
		t.Fatalf("%d samples of %d: %v", len(cut), len(whole), err)
	}
	if slices.Max(cut[:settled]) > slices.Max(whole) {
		t.Error("it starts with a burst")
	}
}

// bitWriter makes frames of kinds that no encoder at hand does.
type bitWriter struct {
	data  []byte
	count int
}

// put takes pairs of a width and a value.
func (w *bitWriter) put(fields ...int) {
	for field := range slices.Chunk(fields, 2) {
		for bit := field[0] - 1; bit >= 0; bit-- {
			if w.count%8 == 0 {
				w.data = append(w.data, 0)
			}
			w.data[w.count/8] |= byte(field[1]>>bit&1) << (7 - w.count%8)
			w.count++
		}
	}
}

// lowRateIntensity returns frames of MPEG-2 at 22.05 kHz, whose right channel ends early and has random positions.
func lowRateIntensity() (data []byte) {
	random := rand.New(rand.NewPCG(3, 4))
	for frame := range 48 {
		blockType, mixed := frame%4, frame/4%2
		if blockType != shortType {
			mixed = 0
		}
		kind := [4]blockKind{shortType: shortBlocks + blockKind(mixed)}[blockType]
		var side, main bitWriter
		side.put(16, 0xFFF3, 8, 0xE0, 8, 0x50|frame/8%2<<5, 10, 0)
		for channel := range 2 {
			start, compress := main.count, random.IntN(512)
			widths, row := lowRateWidths(compress, channel == 1)
			for run, count := range mpeg2Partitions[row][kind] {
				for range count {
					// ffmpeg does not know that the largest position turns intensity stereo off.
					main.put(widths[run], random.IntN(min(max(1<<widths[run]-1, 1), 15)))
				}
			}
			for range []int{140, random.IntN(30)}[channel] {
				main.put(4, 0, 4, random.IntN(16)) // four ones in table B, and their signs
			}
			side.put(12, main.count-start, 9, 0, 8, 180, 9, compress)
			if blockType == 0 {
				side.put(23, 0)
			} else {
				side.put(1, 1, 2, blockType, 1, mixed, 10, 0, 9, random.IntN(512)&0o111)
			}
			side.put(1, random.IntN(2), 1, 1)
		}
		h, _ := ParseHeader(side.data)
		data = append(data, slices.Concat(side.data, main.data, make([]byte, h.Size))[:h.Size]...)
	}
	return data
}

func TestLowRateIntensityStereoAndMixedBlocks(t *testing.T) {
	data := lowRateIntensity()
	expectSteps(t, data, byFFmpeg(t, data), false, 0.1)
}

func FuzzDecode(f *testing.F) {
	f.Add(lowRateIntensity()[:2100])
	noise := make([]byte, 104)
	for seed := range byte(8) {
		rand.NewChaCha8([32]byte{seed}).Read(noise[8:])
		f.Add(slices.Concat([]byte{0xFF, 0xFB, 0x10, 0xC0, 0, 0, 0x0A, 0x01}, noise[8:]))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		samples, _ := decodeAll(data)
		if i := slices.IndexFunc(samples, func(sample float32) bool { return sample-sample != 0 }); i >= 0 {
			t.Errorf("sample %d is %g", i, samples[i])
		}
		if h, ok := ParseHeader(data); ok {
			ParseTag(data, h)
		}
	})
}

func BenchmarkDecode(b *testing.B) {
	data := byLAME(b, "-b 192")
	block := [][]float32{make([]float32, 2*lines), make([]float32, 2*lines)}
	for b.Loop() {
		var decoder Decoder
		rest := data
		for h, ok := ParseHeader(rest); ok; h, ok = h.Next(rest) {
			if err := decoder.Decode(block, rest[:h.Size], h); err != nil {
				b.Fatal(err)
			}
			rest = rest[h.Size:]
		}
	}
}
