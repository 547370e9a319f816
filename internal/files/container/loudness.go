package container

import (
	"fmt"
	"maps"
	"math"
	"strconv"
	"strings"
)

// Whatever the format, loudness is held in the fields of ReplayGain. Opus has tags of its own for
// it (RFC 7845, section 5.2.1): they aim 5 dB lower, count in 1/256 dB, and have no peaks.
const (
	replayGainPrefix = "REPLAYGAIN_"
	r128Lower        = 5
	r128Unit         = 256
)

var r128Names = map[string]string{"REPLAYGAIN_TRACK_GAIN": "R128_TRACK_GAIN", "REPLAYGAIN_ALBUM_GAIN": "R128_ALBUM_GAIN"}

// parseLevel reads a field such as "-8.00 dB".
func parseLevel(values []string) (level float64, ok bool) {
	if len(values) == 0 {
		return 0, false
	}
	number := strings.TrimSpace(strings.TrimSuffix(strings.ToLower(strings.TrimSpace(values[0])), "db"))
	level, err := strconv.ParseFloat(strings.NewReplacer(",", ".", "−", "-").Replace(number), 64)
	return level, err == nil && math.Abs(level) < 100
}

func formatGain(decibels float64) []string { return []string{fmt.Sprintf("%+.2f dB", decibels)} }

// fromR128 turns a comment into its field.
func fromR128(name, value string) (string, []string) {
	for replayGain, r128 := range r128Names {
		if units, err := strconv.ParseInt(value, 10, 16); name == r128 && err == nil {
			return replayGain, formatGain(float64(units)/r128Unit + r128Lower)
		}
	}
	return name, []string{value}
}

// withR128 returns t as Opus holds it.
func (t Tags) withR128() Tags {
	held := *t.WithoutLoudness()
	for replayGain, r128 := range r128Names {
		if gain, ok := parseLevel(t.Fields[replayGain]); ok {
			held.Fields[r128] = []string{strconv.Itoa(int(math.Round((gain - r128Lower) * r128Unit)))}
		} else if t.Fields[r128] != nil {
			held.Fields[r128] = t.Fields[r128]
		}
	}
	return held
}

// WithoutLoudness returns t, which may be nil, for audio that is no longer as loud as was measured.
func (t *Tags) WithoutLoudness() *Tags {
	if t == nil {
		return nil
	}
	without := t.over(Tags{})
	maps.DeleteFunc(without.Fields, func(name string, _ []string) bool {
		return strings.HasPrefix(name, replayGainPrefix) || strings.HasPrefix(name, "R128_")
	})
	return &without
}

// AfterGain returns t, which may be nil, for audio that is multiplied by a gain. A player that follows it plays that audio as loud as before.
func (t *Tags) AfterGain(gain float64) *Tags {
	if t == nil || gain == 1 {
		return t
	}
	after := t.over(Tags{})
	for name := range r128Names {
		if level, ok := parseLevel(t.Fields[name]); ok {
			after.Fields[name] = formatGain(level - 20*math.Log10(gain))
		}
		peakName := strings.TrimSuffix(name, "GAIN") + "PEAK"
		if peak, ok := parseLevel(t.Fields[peakName]); ok {
			after.Fields[peakName] = []string{fmt.Sprintf("%.6f", peak*gain)}
		}
	}
	return &after
}
