package quality

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/encoder"
)

// fakeStem scores along a straight line up to a ceiling, which is not the curve that the steering fits.
type fakeStem struct{ atZero, slope, ceiling float64 }

func (f fakeStem) score(noise, mixRate float64) float64 {
	ceiling := 100.0
	if mixRate > 0 {
		ceiling = min(f.ceiling+16*math.Log2(mixRate/128), 100)
	}
	return min(f.atZero-f.slope*noise, ceiling)
}

// steer returns the last settings that were tried, and their scores.
func steer(t *testing.T, s *Steering, stems ...fakeStem) (noise []float64, mixRate float64, scores []Scores) {
	t.Helper()
	for range 9 {
		noise, mixRate, scores = s.Noise, s.MixRate, nil
		for j, stem := range stems {
			scores = append(scores, Scores{Solo: stem.score(noise[j], mixRate)})
		}
		if s.Observe(scores) {
			return noise, mixRate, scores
		}
	}
	t.Fatalf("%v: the steering does not settle: %v", stems, scores)
	return
}

func TestSteeringBringsEveryStemJustOverTheTarget(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, target := range []float64{50, 70, 80, 90} {
		stems := make([]fakeStem, 4)
		for j := range stems {
			stems[j] = fakeStem{atZero: 72 + 25*random.Float64(), slope: 2.2 + 2*random.Float64()}
		}
		_, _, scores := steer(t, NewSteering(target, len(stems), 2, nil), stems...)
		for j, score := range scores {
			if score.Solo < target || score.Solo > target+7 {
				t.Errorf("asked for %g, %v has %.1f", target, stems[j], score.Solo)
			}
		}
	}
}

func TestSteeringRaisesTheMixRateOnlyForACeiling(t *testing.T) {
	rates, easy, capped := []float64{128, 160, 192, 224, 256, 320}, fakeStem{80, 3, 100}, fakeStem{78, 3, 74}
	if _, rate, _ := steer(t, NewSteering(80, 2, 2, rates), easy, easy); rate != 128 {
		t.Errorf("%g kbps with no ceiling", rate)
	}
	if _, rate, scores := steer(t, NewSteering(80, 2, 2, rates), easy, capped); rate < 192 || rate > 256 || scores[1].Solo < 80 {
		t.Errorf("%g kbps and %v, where 192 lifts the ceiling", rate, scores)
	}
	fixed := NewSteering(80, 2, 2, rates[:1])
	if noise, _, scores := steer(t, fixed, easy, capped); fixed.IsCapped(0) || !fixed.IsCapped(1) || scores[0].Solo < 80 || scores[1].Solo < 72 {
		t.Errorf("at a fixed rate: %v at %v dB, capped: %v", scores, noise, fixed.capped)
	}
}

func TestSampleHoldsAStemThatSeldomPlays(t *testing.T) {
	const rate, seconds, fill = 4000, 240, 100 // the toms play in one passage of 80
	random := rand.New(rand.NewPCG(2, 2))
	band, toms := audio.NewBuffer(1, rate*seconds), audio.NewBuffer(1, rate*seconds)
	for i := range band[0] {
		band[0][i] = float32(0.1 * random.NormFloat64() * (1.2 + math.Sin(float64(i)/rate/9)))
	}
	copy(toms[0][fill*rate:], band[0][:rate])
	song := encoder.Song{Stems: []encoder.Stem{{Clip: audio.NewClip(rate, band)}, {Clip: audio.NewClip(rate, toms)}}}
	survey, err := NewSurvey(t.Context(), []*audio.Clip{song.Stems[0].Clip, song.Stems[1].Clip}, seconds, 0)
	if err != nil {
		t.Fatal(err)
	}
	if s := survey.sounding[1]; math.Abs(s.from-fill) > 0.1 || math.Abs(s.to-fill-1) > 0.1 {
		t.Errorf("the toms sound %v", s)
	}
	for _, sample := range survey.Rehearsals() {
		var weight float64
		for _, p := range sample.passages {
			weight += p.weight
		}
		at := slices.IndexFunc(sample.passages, func(p passage) bool { return p.from == fill-1 })
		if weight != seconds/passageSeconds || at < 0 || sample.passages[at].weight != 1 {
			t.Fatalf("%v", sample.passages)
		}
		excerpt, _ := sample.Excerpt(song)
		got := audio.NewBuffer(1, int(excerpt.Stems[1].Clip.Frames))
		if err := excerpt.Stems[1].Clip.ReadAt(got, 0); err != nil || !slices.Equal(got[0][(at*passageSeconds+1)*rate:][:rate], band[0][:rate]) {
			t.Errorf("the excerpt lacks the toms; %v", err)
		}
	}
}
