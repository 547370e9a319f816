package flac

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
)

const maxPartitionOrder = 5

// Encoder writes the blocks of a stream. They keep to the streamable subset
// wherever the sample rate allows.
type Encoder struct {
	info      StreamInfo
	number    int64
	out       bitWriter
	analysis  analysis
	mid, side []int64
	shifted   []int64
	folded    []uint64
}

// NewEncoder returns an encoder for 16 or 24 bits, and blocks of 256 to 32768 frames, a power of two.
func NewEncoder(info StreamInfo) *Encoder { return &Encoder{info: info} }

// Encode returns the bytes of the next block, valid until the next call.
// Only the last block may be shorter than BlockFrames.
func (e *Encoder) Encode(samples [][]int64) []byte {
	assignment := len(samples) - 1
	if len(samples) == 2 {
		assignment, samples = e.decorrelate(samples[0], samples[1])
	}
	e.out = bitWriter{data: e.appendHeader(e.out.data[:0], len(samples[0]), assignment)}
	for c, values := range samples {
		e.subframe(values, subframeBits(e.info.Bits, assignment, c))
	}
	data := e.out.finish()
	e.out.data = binary.BigEndian.AppendUint16(data, crc16(data))
	e.number++
	return e.out.data
}

func (e *Encoder) appendHeader(dst []byte, frames, assignment int) []byte {
	sizeCode, tail := bits.TrailingZeros(uint(frames)), []byte(nil)
	if frames != e.info.BlockFrames {
		sizeCode, tail = 7, binary.BigEndian.AppendUint16(nil, uint16(frames-1))
	}
	rate := e.info.SampleRate
	rateCode := max(slices.Index(rateCodes[:], rate), 0)
	if rateCode == 0 && rate < 1<<16 {
		rateCode, tail = 13, binary.BigEndian.AppendUint16(tail, uint16(rate))
	} else if rateCode == 0 && rate%10 == 0 {
		rateCode, tail = 14, binary.BigEndian.AppendUint16(tail, uint16(rate/10))
	}
	dst = binary.BigEndian.AppendUint16(dst, syncCode<<1)
	dst = append(dst, byte(sizeCode<<4|rateCode), byte(assignment<<4|slices.Index(bitsCodes[:], e.info.Bits)<<1))
	if e.number < 0x80 {
		dst = append(dst, byte(e.number))
	} else { // like UTF-8
		extra := (bits.Len64(uint64(e.number)) - 2) / 5
		dst = append(dst, ^byte(0x7F>>extra)|byte(e.number>>(6*extra)))
		for i := extra - 1; i >= 0; i-- {
			dst = append(dst, 0x80|byte(e.number>>(6*i))&0x3F)
		}
	}
	dst = append(dst, tail...)
	return append(dst, crc8(dst))
}

// decorrelate picks the two of left, right, mid and side that look cheapest.
func (e *Encoder) decorrelate(left, right []int64) (assignment int, samples [][]int64) {
	e.mid, e.side = e.mid[:0], e.side[:0]
	for i, l := range left {
		e.mid, e.side = append(e.mid, (l+right[i])>>1), append(e.side, l-right[i])
	}
	l, r, m, s := roughness(left), roughness(right), roughness(e.mid), roughness(e.side)
	switch min(l*r, l*s, s*r, m*s) { // bits go with the logarithm
	case l * r:
		return 1, [][]int64{left, right}
	case l * s:
		return leftSide, [][]int64{left, e.side}
	case s * r:
		return sideRight, [][]int64{e.side, right}
	}
	return midSide, [][]int64{e.mid, e.side}
}

// roughness sums the sizes of second differences.
func roughness(x []int64) float64 {
	sum := int64(1)
	for i := 2; i < len(x); i++ {
		d := x[i] - 2*x[i-1] + x[i-2]
		sum += max(d, -d)
	}
	return float64(sum)
}

func (e *Encoder) subframe(samples []int64, depth int) {
	var used, varying int64
	for _, value := range samples {
		used, varying = used|value, varying|(value^samples[0])
	}
	if varying == 0 {
		e.out.write(kindConstant<<1, 8)
		e.out.write(samples[0], depth)
		return
	}
	wasted := bits.TrailingZeros64(uint64(used))
	if wasted > 0 {
		e.shifted = e.shifted[:0]
		for _, value := range samples {
			e.shifted = append(e.shifted, value>>wasted)
		}
		samples, depth = e.shifted, depth-wasted
	}
	start := func(kind int, plain []int64) {
		e.out.write(int64(kind<<1|min(wasted, 1)), 8)
		e.out.write(1, wasted)
		for _, value := range plain {
			e.out.write(value, depth)
		}
	}

	p := e.analysis.fit(samples, depth)
	e.folded = slices.Grow(e.folded[:0], len(samples))[:len(samples)]
	fits := p.residuals(e.folded, samples)
	parameters, cost := planRice(e.folded, p.order)
	if !fits || cost+p.order*(depth+weightBits) >= len(samples)*depth {
		start(kindVerbatim, samples)
		return
	}
	if p.order == 0 {
		start(kindFixed, nil)
	} else {
		start(kindLinear+p.order, samples[:p.order])
		e.out.write(weightBits-1, 4)
		e.out.write(int64(p.shift), 5)
		for _, weight := range p.weights[:p.order] {
			e.out.write(weight, weightBits)
		}
	}
	e.writeResiduals(p.order, parameters)
}

func (e *Encoder) writeResiduals(order int, parameters []int) {
	method := 0
	if slices.Max(parameters) >= 15 {
		method = 1
	}
	e.out.write(int64(method<<4|bits.TrailingZeros(uint(len(parameters)))), 6)
	size := len(e.folded) / len(parameters)
	for i, k := range parameters {
		e.out.write(int64(k), 4+method)
		for _, folded := range e.folded[max(i*size, order) : (i+1)*size] {
			count := int(folded>>k) + 1 + k
			for ; count > 32; count-- {
				e.out.write(0, 1)
			}
			e.out.write(int64(1<<k|folded&(1<<k-1)), count)
		}
	}
}

// planRice returns a Rice parameter for each partition of the cheapest split,
// and about how many bits that takes. The first order residuals must be zero.
func planRice(folded []uint64, order int) (best []int, cost int) {
	count := 1 << min(maxPartitionOrder, bits.TrailingZeros(uint(len(folded))))
	for len(folded)/count <= order {
		count /= 2
	}
	sums := make([]uint64, count)
	for i := range sums {
		for _, value := range folded[i*len(folded)/count : (i+1)*len(folded)/count] {
			sums[i] += value
		}
	}
	for cost = math.MaxInt; len(sums) > 0; sums = sums[:len(sums)/2] {
		size, total := len(folded)/len(sums), 0
		parameters := make([]int, len(sums))
		for i, sum := range sums {
			k := min(bits.Len64(sum/uint64(size)/2), 30)
			parameters[i] = k
			total += 5 + size*(k+1) + int(sum>>k) - size*min(k, 1)/2
		}
		if total < cost {
			best, cost = parameters, total
		}
		for i := range len(sums) / 2 {
			sums[i] = sums[2*i] + sums[2*i+1]
		}
	}
	return best, cost
}

// bitWriter appends bits to memory, highest first.
type bitWriter struct {
	data  []byte
	word  uint64
	count int // of the low bits of word that are not yet in data
}

// write appends the low n bits of value, for n up to 32.
func (w *bitWriter) write(value int64, n int) {
	w.word = w.word<<(n&63) | uint64(value)&(1<<(n&63)-1)
	if w.count += n; w.count >= 32 {
		w.count -= 32
		w.data = binary.BigEndian.AppendUint32(w.data, uint32(w.word>>(w.count&63)))
	}
}

// finish pads to a whole byte.
func (w *bitWriter) finish() []byte {
	w.write(0, -w.count&7)
	for ; w.count > 0; w.count -= 8 {
		w.data = append(w.data, byte(w.word>>(w.count-8)))
	}
	return w.data
}
