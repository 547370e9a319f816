package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/csiss/csiss/internal/app/evaluate"
	"github.com/csiss/csiss/internal/sweep"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// Scores has a value for each measure. One that was not taken is undefined.
type Scores struct {
	SDR      evaluate.Score      `json:"sdr"`
	Solo     evaluate.Perceptual `json:"solo"`
	MinusOne evaluate.Perceptual `json:"minus_one"`
}

// measure is one of the Scores, with its names in tables, on axes and for files.
type measure struct {
	heading, axis, file string
	decimals            int
	in                  func(*Scores) *evaluate.Score
}

var (
	measures = []measure{
		{"SDR", "SDR (dB)", "rate-distortion", 2, func(s *Scores) *evaluate.Score { return &s.SDR }},
		{"solo 2f", "2f-model, each stem alone", "solo-two-f", 1, func(s *Scores) *evaluate.Score { return &s.Solo.TwoF }},
		{"solo ODG", "PEAQ ODG, each stem alone", "solo-odg", 2, func(s *Scores) *evaluate.Score { return &s.Solo.ODG }},
		{"minus-one 2f", "2f-model, the song minus one stem", "minus-one-two-f", 1, func(s *Scores) *evaluate.Score { return &s.MinusOne.TwoF }},
		{"minus-one ODG", "PEAQ ODG, the song minus one stem", "minus-one-odg", 2, func(s *Scores) *evaluate.Score { return &s.MinusOne.ODG }},
	}
	sdr, perceptual = measures[0], measures[1:]
)

func (m measure) of(s Scores) evaluate.Score { return *m.in(&s) }

// defined returns those of the measures that some curve has.
func defined(measures []measure, curves []Curve) []measure {
	return slices.DeleteFunc(slices.Clone(measures), func(m measure) bool {
		return !slices.ContainsFunc(curves, func(c Curve) bool { return m.of(c.Points[0].Scores).Defined() })
	})
}

// newScores returns what value gives for each measure.
func newScores(value func(measure) evaluate.Score) (s Scores) {
	for _, m := range measures {
		*m.in(&s) = value(m)
	}
	return s
}

// combine returns a statistic of each measure, over the values that are defined.
func combine(all []Scores, statistic func([]float64) float64) Scores {
	return newScores(func(m measure) evaluate.Score {
		var values []float64
		for _, s := range all {
			if m.of(s).Defined() {
				values = append(values, float64(m.of(s)))
			}
		}
		return evaluate.Score(statistic(values))
	})
}

func mean(values []float64) float64 { return stat.Mean(values, nil) }

func deviation(values []float64) float64 {
	if len(values) < 2 {
		return 0
	}
	return stat.StdDev(values, nil)
}

// interval returns half the width of the mean's 95 % confidence interval, by Student's t.
func interval(values []float64) float64 {
	n := float64(len(values))
	if n < 2 {
		return math.NaN()
	}
	return distuv.StudentsT{Sigma: deviation(values) / math.Sqrt(n), Nu: n - 1}.Quantile(0.975)
}

// scoresOf returns a stem's scores, or a song's means.
func scoresOf(sdr float64, solo, minusOne *evaluate.Perceptual) Scores {
	none := &evaluate.Perceptual{ODG: evaluate.Undefined(), TwoF: evaluate.Undefined()}
	return Scores{evaluate.Score(sdr), *cmp.Or(solo, none), *cmp.Or(minusOne, none)}
}

// gaps holds the scores that some result lacks. They count in no mean: PEAQ's ODG
// can be undefined in one setting alone, whose mean would then be of other stems.
type gaps map[gap]bool

type gap struct{ song, stem, measure string }

func findGaps(results []sweep.Result) gaps {
	found := gaps{}
	for _, r := range results {
		for _, stem := range r.Stems {
			scores := scoresOf(stem.SDR, stem.Solo, stem.MinusOne)
			for _, m := range measures {
				if stem.Silent || !m.of(scores).Defined() {
					found[gap{r.Song, stem.Name, m.heading}] = true
				}
			}
		}
	}
	return found
}

// meanOverStems returns a result's means, without the gaps.
func (g gaps) meanOverStems(r sweep.Result) Scores {
	return newScores(func(m measure) evaluate.Score {
		var values []float64
		for _, stem := range r.Stems {
			if !g[gap{r.Song, stem.Name, m.heading}] {
				values = append(values, float64(m.of(scoresOf(stem.SDR, stem.Solo, stem.MinusOne))))
			}
		}
		return evaluate.Score(mean(values))
	})
}
