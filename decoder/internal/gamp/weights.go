package gamp

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// The estimate is a weighted mean of the views'. A window that suits a song has the
// sparser model, and so the smaller posterior variance. These constants turn that
// into a weight; they were fitted to the best weights for songs of the corpus.
const (
	comparedHertz = 700 // below which the views are compared
	weightPower   = 5   // of the ratio of their variances
	mostLogRatio  = 0.4 // that one source can claim
)

// adaptWeights weighs each view against the first, by the evidence of its last E-step.
func adaptWeights(views []*view) {
	for _, v := range views[1:] {
		var sum, sources float64
		for source, own := range v.lowVariance {
			if first := views[0].lowVariance[source]; own > 0 && first > 0 {
				sum, sources = sum+min(max(math.Log(first/own), -mostLogRatio), mostLogRatio), sources+1
			}
		}
		v.importance = v.priorWeight * math.Exp(weightPower*sum/max(sources, 1))
	}
	setWeights(views)
}

// measureLowVariance sets each source's mean posterior variance below comparedHertz.
func (v *view) measureLowVariance() {
	bins := min(max(comparedHertz*v.framing.Size/v.sampleRate, 1), v.workers[0].bands.single)
	v.lowVariance = make([]float64, v.sourceTracks/v.channels)
	for track := range v.sourceTracks {
		for frame := range v.frames {
			if v.live(track, frame) {
				sum := kernel.PosteriorVariance(v.variance.Row(track, frame)[:bins], v.evidence.Weight.Row(track, frame))
				v.lowVariance[track/v.channels] += float64(sum) / float64(bins*v.frames)
			}
		}
	}
}

// setWeights gives each view its share of each bin.
func setWeights(views []*view) {
	for _, v := range views {
		for bin := range v.bins {
			frequency, sum := float64(bin)/float64(v.framing.Bins()-1), 0.0
			for _, other := range views {
				sum += other.importanceAt(frequency)
			}
			v.weight[bin] = float32(v.importanceAt(frequency) / sum)
		}
		v.workers[0].bands.pool(v.bandWeight, v.weight)
	}
}

// importanceAt is for a share of the highest frequency. It fades out over the last
// quarter of a view that stops short, so that all weights are smooth.
func (v *view) importanceAt(frequency float64) float64 {
	if v.bins == v.framing.Bins() {
		return v.importance
	}
	top := float64(v.bins-1) / float64(v.framing.Bins()-1)
	return v.importance * min(max(4*(1-frequency/top), 0), 1)
}
