package search

import (
	"math"

	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/coded/payload"
)

// lagrangian is the squared error, in steps, that the encoder accepts to save a bit. It gave the best SDR on the corpus.
const lagrangian = 0.26

// quantiser chooses the residual's symbols.
type quantiser struct {
	residual *payload.Residual
	lattice  *payload.Lattice
	rates    *rateTable // if set, it prices magnitudes in place of the network
	viterbi  viterbi
	// drift gathers how far coordinates lie beyond their indices.
	drift [payload.Centroids]struct{ sum, count float64 }
}

func newQuantiser(w *payload.Walk, rates *rateTable) quantiser {
	if rates != nil {
		w.Residual.Observe = rates.learn
	}
	return quantiser{residual: w.Residual, lattice: &w.Lattice, rates: rates}
}

// choose tells the residual what to write for the coordinates of a channel. price scales the lagrangian.
func (q *quantiser) choose(coordinates []float32, price float32) {
	if values := q.residual.Wanted[:0]; q.lattice.Gaussian {
		q.residual.Wanted = q.round(values, coordinates)
	} else {
		q.residual.Wanted = q.search(values, coordinates, price*lagrangian)
	}
}

// round appends each coordinate's nearest index.
func (q *quantiser) round(values []int32, coordinates []float32) []int32 {
	scale := float32(1 / q.lattice.Step)
	for _, x := range coordinates {
		values = append(values, int32(math.Round(float64(min(max(x*scale, -payload.MaxMagnitude), payload.MaxMagnitude)))))
	}
	return values
}

// search appends the magnitudes on the cheapest path through the trellis, each with its coordinate's sign.
func (q *quantiser) search(values []int32, coordinates []float32, price float32) []int32 {
	q.viterbi.start(q.residual.State)
	scale, next := float32(1/q.lattice.Step), coordinates
	// A path's odds depend on the path itself. Those of the best one so far serve for all.
	q.residual.EachSite(func(s *payload.Site) int32 {
		size := num.Lesser(num.Magnitude(next[0])*scale, payload.MaxMagnitude)
		next = next[1:]
		bits := q.price(s, size)
		var candidates [4]int32
		var costs [4]float32
		for half := range 2 {
			below := (int(size) + half) / 2
			miss, nextMiss := size-float32(payload.IndexSize(half, below)), size-float32(payload.IndexSize(half, below+1))
			this, other := 2*half+below&1, 2*half+(below+1)&1
			candidates[this], candidates[other] = int32(below), int32(below+1)
			costs[this], costs[other] = miss*miss+price*bits[half][0], nextMiss*nextMiss+price*bits[half][1]
		}
		return int32(q.viterbi.extend(&candidates, &costs))
	})
	values = q.viterbi.path(values)
	for i, x := range coordinates {
		if x < 0 {
			values[len(values)-len(coordinates)+i] *= -1
		}
	}
	return values
}

// learn compares the coordinates with the indices that were just coded for them.
func (q *quantiser) learn(coordinates []float32) {
	for i, index := range q.residual.Indices {
		if size := num.Abs(int(index)); size > 0 {
			class := &q.drift[min(size, payload.Centroids)-1]
			class.sum += float64(num.Magnitude(coordinates[i]))/q.lattice.Step - float64(size)
			class.count++
		}
	}
}

// moveCentroids gives the lattice the offsets that would have suited this pass. The papers' lattice has none.
func (q *quantiser) moveCentroids() {
	if q.lattice.Gaussian {
		return
	}
	const most = 1<<(payload.CentroidBits-1) - 1
	for i, class := range q.drift {
		q.lattice.Offsets[i] = int(min(max(math.Round(class.sum/(class.count+1)/payload.CentroidUnit), -most), most))
	}
}
