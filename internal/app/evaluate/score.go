package evaluate

import (
	"encoding/json"
	"math"
	"strconv"

	"github.com/csiss/csiss/metrics"
)

// Score is a number that may be undefined: NaN here, and null in JSON.
type Score float64

// Undefined returns the score that has no value.
func Undefined() Score { return Score(math.NaN()) }

// Defined tells whether the score has a value.
func (s Score) Defined() bool { return !math.IsNaN(float64(s)) }

// Text returns the score with so many decimals, or else undefined.
func (s Score) Text(decimals int, undefined string) string {
	if !s.Defined() {
		return undefined
	}
	return strconv.FormatFloat(float64(s), 'f', decimals, 64)
}

func (s Score) MarshalJSON() ([]byte, error) {
	if !s.Defined() {
		return []byte("null"), nil
	}
	return json.Marshal(float64(s))
}

func (s *Score) UnmarshalJSON(text []byte) error {
	*s = Undefined()
	return json.Unmarshal(text, (*float64)(s)) // which null leaves as it is
}

// mean returns the mean of the scores that are defined, and is undefined if none is.
func mean(scores []Score) Score {
	var sum, count Score
	for _, score := range scores {
		if score.Defined() {
			sum, count = sum+score, count+1
		}
	}
	return sum / count
}

// Perceptual is [metrics.PerceptualScores], for JSON.
type Perceptual struct {
	ODG  Score `json:"odg"`
	TwoF Score `json:"two_f"`
}

func perceptual(s metrics.PerceptualScores) *Perceptual {
	return &Perceptual{Score(s.ODG), Score(s.TwoF)}
}

// meanPerceptual returns the mean of each score.
func meanPerceptual(all []*Perceptual) *Perceptual {
	var odg, twoF []Score
	for _, p := range all {
		odg, twoF = append(odg, p.ODG), append(twoF, p.TwoF)
	}
	return &Perceptual{mean(odg), mean(twoF)}
}

// explainUndefined says why a perceptual score of the stem is undefined.
func (s *Stem) explainUndefined(notice func(string)) {
	const noSound = "nothing above -58 dBFS after the first 0.5 s"
	explain := func(p *Perceptual, subject, whyNone string) {
		switch {
		case p == nil:
		case !p.TwoF.Defined():
			notice(subject + " has no perceptual score: the reference has " + whyNone)
		case !p.ODG.Defined():
			notice(subject + " has no ODG: PEAQ needs a reference with sound above 8 kHz, clear of the estimate's noise")
		}
	}
	if !s.Silent {
		explain(s.Solo, s.Name, noSound)
		explain(s.MinusOne, "the song without "+s.Name, noSound+", or stems whose channels do not add up")
	}
}
