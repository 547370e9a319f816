package report

import (
	"math"

	"github.com/csiss/csiss/internal/sweep"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/interp"
	"gonum.org/v1/gonum/stat"
)

// Delta is the Bjøntegaard differences of a curve from an anchor, found song by
// song and then averaged. One is nil if the curves overlap for no song.
type Delta struct {
	Curve  string `json:"curve"`
	Anchor string `json:"anchor"`
	// Rate is the change of rate at equal SDR, in percent: the geometric mean over RateSongs songs.
	Rate      *float64 `json:"bd_rate_percent"`
	RateSongs int      `json:"bd_rate_songs"`
	// SDR is the gain at equal rate, in dB: the mean over SDRSongs songs.
	SDR      *float64 `json:"bd_sdr_db"`
	SDRSongs int      `json:"bd_sdr_songs"`
}

// frontier is the points of a curve that no cheaper point matches. Both coordinates rise strictly.
type frontier struct{ logRate, sdr []float64 }

func newFrontier(curve Curve) (f frontier) {
	// Points nearer than this say nothing of the slope between them.
	const leastLogRate, leastSDR = 1e-3, 1e-3
	for _, point := range curve.Points {
		last, logRate, sdr := len(f.sdr)-1, math.Log(point.Kbps), float64(point.SDR)
		switch {
		case point.Kbps <= 0 || last >= 0 && sdr < f.sdr[last]+leastSDR:
		case last >= 0 && logRate < f.logRate[last]+leastLogRate:
			f.sdr[last] = sdr
		default:
			f.logRate, f.sdr = append(f.logRate, logRate), append(f.sdr, sdr)
		}
	}
	return f
}

// meanGap returns the mean of y(x) less the anchor's, over the x that both cover.
func meanGap(x, y, anchorX, anchorY []float64) (gap float64, overlap bool) {
	if len(x) < 2 || len(anchorX) < 2 {
		return 0, false
	}
	from, to := max(x[0], anchorX[0]), min(x[len(x)-1], anchorX[len(anchorX)-1])
	if from >= to {
		return 0, false
	}
	return (area(x, y, from, to) - area(anchorX, anchorY, from, to)) / (to - from), true
}

// area integrates the monotone piecewise cubic (PCHIP) through the points.
// Bjøntegaard's single cubic needs exactly four of them, and can swing between them.
func area(x, y []float64, from, to float64) (sum float64) {
	var curve interp.FritschButland
	_ = curve.Fit(x, y) // it never returns an error
	for i := range len(x) - 1 {
		if low, high := max(from, x[i]), min(to, x[i+1]); low < high {
			sum += quad.Fixed(curve.Predict, low, high, 2, quad.Legendre{}, 0) // exact for a cubic
		}
	}
	return sum
}

// deltas compares every two of the curves that have a rate.
func deltas(results []sweep.Result) []Delta {
	var songs []map[string]frontier
	for _, ofSong := range groups(results, songOf) {
		frontiers := map[string]frontier{}
		for _, curve := range Curves(ofSong) {
			frontiers[curve.Name] = newFrontier(curve)
		}
		songs = append(songs, frontiers)
	}
	all, curves := []Delta{}, Curves(results)
	for _, curve := range curves {
		for _, anchor := range curves {
			if curve.Name != anchor.Name && len(curve.Points) > 1 && len(anchor.Points) > 1 {
				all = append(all, compare(songs, curve.Name, anchor.Name))
			}
		}
	}
	return all
}

func compare(songs []map[string]frontier, curve, anchor string) Delta {
	var logRates, gains []float64
	for _, song := range songs {
		c, a := song[curve], song[anchor]
		if gap, ok := meanGap(c.sdr, c.logRate, a.sdr, a.logRate); ok {
			logRates = append(logRates, gap)
		}
		if gap, ok := meanGap(c.logRate, c.sdr, a.logRate, a.sdr); ok {
			gains = append(gains, gap)
		}
	}
	delta := Delta{Curve: curve, Anchor: anchor, RateSongs: len(logRates), SDRSongs: len(gains)}
	if len(logRates) > 0 {
		delta.Rate = new(100 * math.Expm1(stat.Mean(logRates, nil)))
	}
	if len(gains) > 0 {
		delta.SDR = new(stat.Mean(gains, nil))
	}
	return delta
}
