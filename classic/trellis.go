package classic

import "math"

// lagrangian is the squared error, in steps, that the encoder accepts to save a bit. It gave the best SDR on the corpus.
const lagrangian = 0.26

// quantise appends a magnitude for each coordinate, with the coordinate's sign. price scales the lagrangian.
func (r *residualCoder) quantise(values []int32, p *posterior, channel int, coordinates []float32, price float32) []int32 {
	scale := float32(1 / r.step)
	if r.gaussian {
		for _, x := range coordinates {
			values = append(values, int32(math.Round(float64(min(max(x*scale, -maxMagnitude), maxMagnitude)))))
		}
		return values
	}
	r.viterbi.start(r.state)
	next := coordinates
	price *= lagrangian
	// A path's odds depend on the path itself. Those of the best one so far serve for all.
	r.neighbours.walk(p, channel, float32(r.step), func(s *site) int32 {
		size := lesser(magnitude(next[0])*scale, maxMagnitude)
		next = next[1:]
		bits := r.price(s, size)
		var candidates [4]int32
		var costs [4]float32
		for half := range 2 {
			below := (int(size) + half) / 2
			miss, nextMiss := size-float32(indexSize(half, below)), size-float32(indexSize(half, below+1))
			this, other := 2*half+below&1, 2*half+(below+1)&1
			candidates[this], candidates[other] = int32(below), int32(below+1)
			costs[this], costs[other] = miss*miss+price*bits[half][0], nextMiss*nextMiss+price*bits[half][1]
		}
		return int32(r.viterbi.extend(&candidates, &costs))
	})
	values = r.viterbi.path(values)
	for i, x := range coordinates {
		if x < 0 {
			values[len(values)-len(coordinates)+i] *= -1
		}
	}
	return values
}
