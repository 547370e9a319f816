package e2e

import (
	"encoding/json"
	"math"
	"strings"
	"testing"

	"github.com/csiss/csiss/internal/dev/testenv"
)

func TestMethodFlagsAreChecked(t *testing.T) {
	s := newFixture(t, codecMethod{})
	s.addDemo(0.1)
	for call, want := range map[string]string{
		"--method wiener":                              "cs, coded or classic",
		"--tune ear":                                   "needs --method coded",
		"--method coded --tune eye":                    "sdr or ear",
		"--method coded --tune ear --sdr 30":           "give --rate",
		"--method coded --tune ear --paper":            "give one of",
		"--method coded --tune ear --stream-version 1": "needs version 2",
		"--sdr 30":                             "--sdr needs --method coded",
		"--method classic --sdr 30":            "--sdr needs --method coded",
		"--paper":                              "--method coded or classic",
		"--method coded --bits 6":              "--bits needs --method cs",
		"--method coded --sdr 30 --rate 4":     "give one of them",
		"--method coded --sdr 0":               "above 0",
		"--method coded --sdr NaN":             "above 0",
		"--method classic --components 100000": "at most 256",
	} {
		refuse(t, 2, s.folder, "csiss-enc", append(strings.Fields(call), "-o", "song.csiss", "stems")...).says(t, want)
	}
}

func TestCodedReachesTheSDRAskedFor(t *testing.T) {
	s := newFixture(t, codecMethod{name: "coded"})
	s.addDemo(1)
	s.encode("--sdr", "45")
	s.decode("mix.wav")
	if got := s.meanSDR(); math.Abs(got-45) > 0.2 {
		t.Errorf("asked for 45 dB, got %.2f", got)
	}
}

func TestClassicSaysWhenBitsCannotHelp(t *testing.T) {
	s := newFixture(t, codecMethod{name: "classic"})
	s.addDemo(1)
	s.encode("--rate", "500").says(t, "more bits would not help")
	s.encode("--paper", "--components", "16", "--factor-step", "2", "--iterations", "40", "--rate", "20")
	s.decode("mix.wav")
	if got := s.meanSDR(); got < 5 { // an even split gives about 1 dB
		s.Errorf("the paper's settings give %.1f dB", got)
	}
}

// The floors lie 0.5 dB under what was measured, on songs that the network did not learn from.
func TestModelledMethodsKeepTheirQuality(t *testing.T) {
	testenv.Slow(t)
	for _, c := range []struct {
		song, method, rate string
		floor              float64
	}{
		{"mono16k/wdrums", "coded", "4", 38.5},
		{"stereo/rock80s", "coded", "8", 26.6},
		{"mono16k/bassdb", "classic", "4", 11.1},
	} {
		folder, stems := t.TempDir(), testenv.Shared(t, "corpus/"+c.song)
		succeed(t, folder, "csiss-enc", "--method", c.method, "--rate", c.rate, "--write-mix", "mix.wav", "-o", "song.csiss", stems)
		succeed(t, folder, "csiss-dec", "--mix", "mix.wav", "-o", "out", "song.csiss")
		var report struct{ SDR float64 }
		if err := json.Unmarshal([]byte(succeed(t, folder, "csiss", "eval", "--json", stems, "out").stdout), &report); err != nil || report.SDR < c.floor {
			t.Errorf("%+v: %.2f dB, %v", c, report.SDR, err)
		}
	}
}
