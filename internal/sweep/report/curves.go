package report

import (
	"cmp"
	"maps"
	"slices"

	"github.com/csiss/csiss/internal/sweep"
	"gonum.org/v1/gonum/stat"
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
	SDR     float64       `json:"sdr"`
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
	curves := []Curve{}
	for _, ofCurve := range groups(results, sweep.Result.Curve) {
		curve := Curve{Name: ofCurve[0].Curve()}
		for _, ofPoint := range groups(ofCurve, func(r sweep.Result) sweep.Setting { return unseeded(r.Setting) }) {
			curve.Points = append(curve.Points, average(ofPoint))
		}
		slices.SortStableFunc(curve.Points, func(a, b Point) int { return cmp.Compare(a.Kbps, b.Kbps) })
		curves = append(curves, curve)
	}
	return curves
}

func average(results []sweep.Result) Point {
	point := Point{Setting: unseeded(results[0].Setting), results: results}
	var ofSongs, spreads, bss []float64
	count := float64(len(results))
	for _, ofSong := range groups(results, songOf) {
		var ofSeeds []float64
		for _, r := range ofSong {
			ofSeeds = append(ofSeeds, r.SDR)
			point.Kbps += r.Kbps / count
			point.Encode += r.EncodeSeconds / r.Seconds / count
			point.Decode += r.DecodeSeconds / r.Seconds / count
			if r.BSSSDR != nil {
				bss = append(bss, *r.BSSSDR)
			}
		}
		ofSongs, spreads = append(ofSongs, stat.Mean(ofSeeds, nil)), append(spreads, deviation(ofSeeds))
	}
	point.SDR, point.SongSpread, point.SeedSpread = stat.Mean(ofSongs, nil), deviation(ofSongs), stat.Mean(spreads, nil)
	if len(bss) == len(results) {
		point.BSS = new(stat.Mean(bss, nil))
	}
	return point
}

func deviation(values []float64) float64 {
	if len(values) < 2 {
		return 0
	}
	return stat.StdDev(values, nil)
}

// complete returns the results of the songs that lack no setting, and the
// names of the others. A mean over other songs at each point would bend the curves.
func complete(results []sweep.Result) (kept []sweep.Result, leftOut []string) {
	settingsOf := func(song []sweep.Result) map[sweep.Setting]bool {
		settings := map[sweep.Setting]bool{}
		for _, result := range song {
			settings[result.Setting] = true
		}
		return settings
	}
	songs := groups(results, songOf)
	if len(songs) == 0 {
		return nil, nil
	}
	// A setting may have failed for every song, so the measure is the song with the most.
	most := settingsOf(slices.MaxFunc(songs, func(a, b []sweep.Result) int { return len(a) - len(b) }))
	for _, song := range songs {
		if maps.Equal(settingsOf(song), most) {
			kept = append(kept, song...)
		} else {
			leftOut = append(leftOut, song[0].Song)
		}
	}
	return kept, leftOut
}
