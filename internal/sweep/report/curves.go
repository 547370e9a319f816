package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/csiss/csiss/internal/app/evaluate"
	"github.com/csiss/csiss/internal/sweep"
)

// Curve is the points of one method, decoder, preset and bit depth.
type Curve struct {
	Name   string  `json:"name"`
	Points []Point `json:"points"` // by ascending rate
}

// Point is the mean of a setting's results over songs and seeds.
type Point struct {
	Setting sweep.Setting `json:"setting"` // with seed 0
	Kbps    float64       `json:"kbps"`
	Songs   int           `json:"songs"`
	Scores
	// Interval is half the width of each mean's 95 % confidence interval, over the songs.
	Interval Scores `json:"ci95"`
	// Opus is that curve at the same measured rate, if it reaches so far.
	Opus *Scores `json:"opus_at_same_rate,omitempty"`
	// SongSpread is the standard deviation of the songs' SDRs. SeedSpread is
	// the mean over songs of that among seeds. Each is 0 with only one of them.
	SongSpread float64 `json:"sdr_std_songs"`
	SeedSpread float64 `json:"sdr_std_seeds"`
	// BSS is the mean BSS Eval SDR, if it was measured.
	BSS *float64 `json:"bss_sdr,omitempty"`
	// Seconds of work for a second of the song.
	Encode float64 `json:"encode_time"`
	Decode float64 `json:"decode_time"`

	results []sweep.Result
	ofSongs []Scores
}

func (c Curve) hasRate() bool { return c.Points[0].Setting.HasRate() }

// groups splits results by a key, in the order of first appearance.
func groups[Key comparable](results []sweep.Result, key func(sweep.Result) Key) [][]sweep.Result {
	var all [][]sweep.Result
	place := map[Key]int{}
	for _, result := range results {
		i, known := place[key(result)]
		if !known {
			i, all = len(all), append(all, nil)
			place[key(result)] = i
		}
		all[i] = append(all[i], result)
	}
	return all
}

func songOf(r sweep.Result) string { return r.Song }

func unseeded(setting sweep.Setting) sweep.Setting {
	setting.Seed = 0
	return setting
}

// Curves averages results into curves.
func Curves(results []sweep.Result) []Curve {
	curves, gaps := []Curve{}, findGaps(results)
	for _, ofCurve := range groups(results, sweep.Result.Curve) {
		curve := Curve{Name: ofCurve[0].Curve()}
		for _, ofPoint := range groups(ofCurve, func(r sweep.Result) sweep.Setting { return unseeded(r.Setting) }) {
			curve.Points = append(curve.Points, average(ofPoint, gaps))
		}
		slices.SortStableFunc(curve.Points, func(a, b Point) int { return cmp.Compare(a.Kbps, b.Kbps) })
		curves = append(curves, curve)
	}
	if opus := slices.IndexFunc(curves, func(c Curve) bool { return c.Points[0].Setting.Method == sweep.Opus }); opus >= 0 {
		for i, curve := range curves {
			for p, point := range curve.Points {
				if i != opus {
					curve.Points[p].Opus = curves[opus].at(point.Kbps)
				}
			}
		}
	}
	return curves
}

// at returns the scores at a rate, on the straight lines that the plots draw, or nil beyond their ends.
func (c Curve) at(kbps float64) *Scores {
	for i, above := range c.Points[1:] {
		if below := c.Points[i]; below.Kbps <= kbps && kbps <= above.Kbps && below.Kbps < above.Kbps {
			share := evaluate.Score(math.Log(kbps/below.Kbps) / math.Log(above.Kbps/below.Kbps))
			return new(newScores(func(m measure) evaluate.Score { return (1-share)*m.of(below.Scores) + share*m.of(above.Scores) }))
		}
	}
	return nil
}

func average(results []sweep.Result, gaps gaps) Point {
	point := Point{Setting: unseeded(results[0].Setting), results: results}
	var spreads []Scores
	var bss []float64
	count := float64(len(results))
	for _, ofSong := range groups(results, songOf) {
		var ofSeeds []Scores
		for _, r := range ofSong {
			ofSeeds = append(ofSeeds, gaps.meanOverStems(r))
			point.Kbps += r.Kbps / count
			point.Encode += r.EncodeSeconds / r.Seconds / count
			point.Decode += r.DecodeSeconds / r.Seconds / count
			if r.BSSSDR != nil {
				bss = append(bss, *r.BSSSDR)
			}
		}
		point.ofSongs, spreads = append(point.ofSongs, combine(ofSeeds, mean)), append(spreads, combine(ofSeeds, deviation))
	}
	point.Songs, point.Scores, point.Interval = len(point.ofSongs), combine(point.ofSongs, mean), combine(point.ofSongs, interval)
	point.SongSpread, point.SeedSpread = float64(combine(point.ofSongs, deviation).SDR), float64(combine(spreads, mean).SDR)
	if len(bss) == len(results) {
		point.BSS = new(mean(bss))
	}
	return point
}
