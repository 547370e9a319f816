package match

import (
	"math/rand/v2"
	"testing"
)

func TestOwnAudioIsRefusedOnlyAsOtherMusic(t *testing.T) {
	low := func(seed uint64) song {
		s := newSong(seed)
		for i := range s {
			s[i].frequency /= 10
		}
		return s
	}
	random, hiss := rand.New(rand.NewPCG(5, 6)), make([]float32, testFrames)
	for i := range hiss {
		hiss[i] = 0.1 * float32(random.NormFloat64())
	}
	for name, test := range map[string]struct {
		wave  []float32
		isOwn bool
	}{
		"a good copy": {low(1).copy(0, 1, 0.01), true}, "a very poor copy": {low(1).copy(0, 1, 0.15), true},
		"noise in its place": {hiss, true}, "other music": {low(2).copy(0, 1, 0), false},
	} {
		signal := Signal{Channels: 1, Frames: testFrames, ReadAt: func(dst [][]float32, frame int64) error {
			for i := range dst[0] {
				if dst[0][i] = 0; frame+int64(i) >= 0 && frame+int64(i) < testFrames {
					dst[0][i] = test.wave[frame+int64(i)]
				}
			}
			return nil
		}}
		m, err := FindOwn(t.Context(), signal, low(1).probes(), testRate, testRate/10)
		if err != nil || m.Own() != test.isOwn || m.Own() && (m.Gain < 0.5 || m.Delay < -1 || m.Delay > 1) || !m.Own() && !m.Wrong() {
			t.Errorf("%s: %+v, %v", name, m, err)
		}
	}
}
