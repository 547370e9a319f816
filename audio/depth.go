package audio

import (
	"fmt"
	"math"
)

// Depth is how a written file stores a sample.
type Depth int

// The depths. Integers are rounded to the nearest, with no dither unless [Format] asks for it, and clipped at full scale.
const (
	Float32 Depth = 0 // nothing clips; WAV only
	Int16   Depth = 16
	Int24   Depth = 24
)

// ParseDepth reads "16", "24" or "float".
func ParseDepth(text string) (Depth, error) {
	for _, depth := range []Depth{Int16, Int24, Float32} {
		if text == depth.String() {
			return depth, nil
		}
	}
	return 0, fmt.Errorf("the depth is 16, 24 or float, not %q", text)
}

// String returns what ParseDepth reads.
func (d Depth) String() string {
	if d == Float32 {
		return "float"
	}
	return fmt.Sprint(int(d))
}

func (d Depth) layout(channels int) layout {
	if d == Float32 {
		return layout{encoding: Float, width: 4, channels: channels}
	}
	return layout{encoding: Integer, width: int(d) / 8, channels: channels}
}

// encode interleaves samples in the layout of a Depth, reusing raw's memory,
// and counts those that clip.
func (l layout) encode(raw []byte, samples [][]float32) (_ []byte, clipped int64) {
	step := l.frameSize()
	raw = resize(raw, len(samples[0])*step)
	if l.encoding == Float && len(samples) == 2 { // most of what a decode writes
		right := samples[1][:len(samples[0])]
		for i, left := range samples[0] {
			le.PutUint64(raw[8*i:8*i+8:8*i+8], uint64(math.Float32bits(left))|uint64(math.Float32bits(right[i]))<<32)
		}
		return raw, 0
	}
	full := int32(1) << (8*l.width - 1)
	for c, values := range samples {
		at := c * l.width
		if l.encoding == Float {
			for i, value := range values {
				le.PutUint32(raw[at+i*step:], math.Float32bits(value))
			}
			continue
		}
		for i, value := range values {
			level, b := quantize(value, full, &clipped), raw[at+i*step:]
			le.PutUint16(b, uint16(level))
			if l.width == 3 {
				b[2] = byte(level >> 16)
			}
		}
	}
	return raw, clipped
}

// quantize rounds value to an integer in [-full, full). Exactly +1 loses a step, and is not counted as clipped.
func quantize(value float32, full int32, clipped *int64) int32 {
	if value > 1 || value < -1 {
		*clipped++
		value = max(-1, min(value, 1))
	}
	return min(int32(math.RoundToEven(float64(value)*float64(full))), full-1)
}

// dither returns samples with the noise for 16 bits, in the memory of dst. start is their first frame of that noise.
func dither(dst, samples [][]float32, start int64) [][]float32 {
	// A sample this near a step is on it, but for the rounding of floats.
	const full, onStep = 1 << 15, 1.0 / 64
	dst = resize(dst, len(samples))
	for c, values := range samples {
		dst[c] = resize(dst[c], len(values))
		for i, value := range values {
			if level := float64(value) * full; math.Abs(level-math.RoundToEven(level)) > onStep && math.Abs(level) < full {
				// SplitMix64 of the sample's place gives two even numbers, and their difference is triangular.
				x := (uint64(start+int64(i))*MaxChannels + uint64(c) + 1) * 0x9E3779B97F4A7C15
				x = (x ^ x>>30) * 0xBF58476D1CE4E5B9
				x = (x ^ x>>27) * 0x94D049BB133111EB
				x ^= x >> 31
				noise := float64(int64(x>>32)-int64(uint32(x))) / (1 << 32)
				value = float32(max(-full, min(math.RoundToEven(level+noise), full-1)) / full)
			}
			dst[c][i] = value
		}
	}
	return dst
}
