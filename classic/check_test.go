package classic

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// At this rate an unanchored fit diverges on this song, and gives 19 dB.
func TestTheFitDoesNotDiverge(t *testing.T) {
	testenv.Slow(t)
	if st, sdr := sharedSong(t, "cases/collapse").score(t, Coded{}, 10); sdr < 32 || len(st.notices) > 0 {
		t.Errorf("%.1f dB, %q", sdr, st.notices)
	}
}

func TestSegmentsWithoutAModelAreNamed(t *testing.T) {
	s := demoSong(3, 8000, 2)
	for _, samples := range slices.Concat(s.stems...) { // a faint stretch gets a small share of the bytes
		kernel.Scale(samples[7500:], samples[7500:], 0.001)
	}
	costly := Settings{Iterations: 6, TwoGaussianFactors: true} // even its empty model takes some 50 bytes
	paper := Settings{Iterations: 6, TwoGaussianFactors: true, Plain: true, Components: 12}
	for method, times := range map[encoder.Method]string{
		short{Coded{Settings: costly}}: "from 1.0 to 3.0 s", short{Coded{Settings: costly, Tune: TuneEar}}: "from 1.0 to 3.0 s", short{Classic{paper}}: "from 0.0 to ",
	} {
		notices := strings.Join(s.encode(t, encoder.Options{Method: method, Rate: 0.26}).notices, "\n")
		_, advice, _ := strings.Cut(notices, "mixture: ")
		var rate float64
		if _, err := fmt.Sscan(advice, &rate); err != nil || !strings.Contains(notices, "no model fits 0.26 kbps a stem "+times) {
			t.Errorf("%+v: %q", method, notices)
			continue
		}
		for _, segment := range s.encode(t, encoder.Options{Method: method, Rate: rate}).segments {
			if len(segment.Payload) == 0 {
				t.Errorf("%+v: at the %g kbps that it named, segment %d has no model", method, rate, segment.Index)
			}
		}
	}
}

// starved gives the second segment a twentieth of its bytes.
type starved struct{ Coded }

func (s starved) Describe(header *bitstream.Header, rate float64) (float64, error) {
	return short{s.Coded}.Describe(header, rate)
}

func (s starved) Plan(ctx context.Context, job *encoder.Job) (encoder.Plan, error) {
	plan, err := s.Coded.Plan(ctx, job)
	plan.Shares[1] /= 20
	return plan, err
}

func TestAPoorSegmentIsNamed(t *testing.T) {
	notices := demoSong(3, 8000, 1).encode(t, encoder.Options{Method: starved{Coded{Settings: quick}}, Rate: 12}).notices
	if len(notices) != 1 || !strings.HasPrefix(notices[0], "from 1.0 to 2.0 s the stems come out up to ") {
		t.Errorf("%q", notices)
	}
}
