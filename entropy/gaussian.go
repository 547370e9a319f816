package entropy

import (
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/csiss/csiss/internal/dsp/portable"
)

// Scale names a Gaussian of mean zero, rounded to integers. Its standard
// deviation is 2^((Scale−12)/4): 1/8 at 0, and 1.5 dB more with each step.
type Scale int

// MaxScale is the widest [Scale]; the narrowest is 0.
const MaxScale Scale = 127

const (
	scalesPerOctave = 4
	unitScale       = 12
	// Wider scales than these have no table: they send their low bits raw.
	tabledScales = 32
)

// Deviation returns the standard deviation before rounding.
func (s Scale) Deviation() float64 {
	return portable.Exp2(float64(s-unitScale) / scalesPerOctave)
}

// narrowVariances[s] is the mean square from which scale s+1 codes better than s.
// Below a deviation of 1/2, rounding no longer just adds 1/12 to the variance.
var narrowVariances = []float64{2.8e-4, 2.2e-3, 9.7e-3, 0.029, 0.066, 0.122, 0.194, 0.29}

// FitScale returns the scale that best codes integers of a given mean square.
// It is the same on every processor.
func FitScale(meanSquare float64) Scale {
	if s, _ := slices.BinarySearch(narrowVariances, meanSquare); s < len(narrowVariances) {
		return Scale(s)
	}
	octaves := portable.Log2(min(meanSquare, 0x1p100) - 1.0/12)
	return min(Scale(math.Round(octaves*(scalesPerOctave/2)))+unitScale, MaxScale)
}

// Gaussian writes values under one scale.
func (e *Encoder) Gaussian(s Scale, values ...int32) {
	table, shift := s.table()
	if shift == 0 {
		e.symbols(table, values)
		return
	}
	for _, value := range values {
		centred := int64(value) + 1<<(shift-1)
		e.Symbol(table, int32(centred>>shift))
		e.Bits(uint32(centred), shift)
	}
}

// Gaussian reads one of the values that [Encoder.Gaussian] wrote.
func (d *Decoder) Gaussian(s Scale) int32 {
	table, shift := s.table()
	coarse := d.Symbol(table)
	if shift == 0 {
		return coarse
	}
	return d.signed(int64(coarse)<<shift + int64(d.Bits(shift)) - 1<<(shift-1))
}

// gaussians are built on first use, in a few microseconds each.
var gaussians [tabledScales]atomic.Pointer[Table]

// table returns the table for a value's high bits, and how many low bits are raw.
func (s Scale) table() (*Table, int) {
	shift := 0
	if s >= tabledScales {
		shift = int(s-tabledScales)/scalesPerOctave + 1
		s -= Scale(shift * scalesPerOctave)
	}
	table := gaussians[s].Load()
	if table == nil {
		table = newGaussian(s)
		gaussians[s].Store(table)
	}
	return table, shift
}

// The bell curve is kept in cells of 1/64 of a deviation, out to five deviations.
const bellCells = 5 * 64

// bellTail has the area beyond the start of each cell. The curve is the
// binomial distribution of 16383 trials, which integers can follow.
var bellTail = sync.OnceValue(func() *[bellCells + 1]uint64 {
	var tail [bellCells + 1]uint64
	height := uint64(1) << 32
	for i := range uint64(bellCells) {
		tail[i] = height
		height = height * (8191 - i) / (8193 + i)
	}
	for i := bellCells - 1; i >= 0; i-- {
		tail[i] += tail[i+1]
	}
	return &tail
})

func newGaussian(s Scale) *Table {
	tail := bellTail()
	// beyond returns the area past value + 1/2.
	beyond := func(value int) uint64 {
		inverse := [scalesPerOctave]int{65536, 55109, 46341, 38968} // 2^(16 − i/4)
		edge := (2*value + 1) * inverse[s%scalesPerOctave] >> (s / scalesPerOctave)
		cell, fraction := edge>>8, uint64(edge&255)
		if cell >= bellCells {
			return 0
		}
		return tail[cell] - (tail[cell]-tail[cell+1])*fraction>>8
	}
	reach := 0
	for beyond(reach) > 0 {
		reach++
	}
	weights := make([]uint64, 2*reach+1)
	weights[reach] = 2 * (tail[0] - beyond(0))
	for value := 1; value <= reach; value++ {
		weight := beyond(value-1) - beyond(value)
		weights[reach-value], weights[reach+value] = weight, weight
	}
	// Music has more outliers than a Gaussian, so the escape gets 2^-12.
	return NewTable(int32(-reach), weights, tail[0]>>11)
}
