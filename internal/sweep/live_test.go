package sweep

import (
	"math"
	"path/filepath"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/demo"
)

func TestLiveCurveLiesBesideThatOfCS(t *testing.T) {
	folder := putSong(t, t.TempDir(), 2.5)
	// A take has one shape, which this stem lacks in every way.
	odd := demo.Song(2, testRate/2)[0]
	putAudio(t, filepath.Join(folder, odd.Name+".wav"), testRate/2, audio.Slice(odd.Samples[:1], 0, testRate/2))
	settings, err := Plan{Methods: []string{CS, Live}, Rates: []float64{8}, StreamVersions: []int{2}, Presets: []string{"fast"}}.Settings()
	if err != nil || len(settings) != 2 || settings[1].Curve() != "live (fast)" {
		t.Fatal(settings, err)
	}
	songs, _ := find(t, t.TempDir(), folder)
	var sdr []float64
	for _, setting := range settings {
		outcome := Do(t.Context(), Job{Song: songs[0], Setting: setting}, func(float64) {})
		if outcome.Error != "" || outcome.Result.Kbps > 8 || outcome.Result.Kbps < 7 {
			t.Fatalf("%v: %+v", setting, outcome)
		}
		sdr = append(sdr, float64(outcome.Result.SDR))
	}
	if math.Abs(sdr[0]-sdr[1]) > 1.5 {
		t.Errorf("cs and live give %.1f dB", sdr)
	}
}
