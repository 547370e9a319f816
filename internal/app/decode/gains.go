package decode

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/internal/app/cli"
)

// Gains past this many dB are surely slips.
const loudest = 60

// parseGains reads NAME=SETTING,... into a gain for each stem. A stem's own gain
// holds over a pattern's, and a later pattern's over an earlier one's.
func parseGains(text string, stems []decoder.Stem) ([]float64, error) {
	gains := slices.Repeat([]float64{1}, len(stems))
	solo, named := make([]bool, len(stems)), make([]bool, len(stems))
	for more := true; more; {
		chosen, rest, err := cutName(text, stems)
		if err != nil {
			return nil, err
		}
		var setting string
		setting, text, more = strings.Cut(rest, ",")
		more = more && strings.TrimSpace(text) != ""
		for _, stem := range chosen.stems {
			gain, ok := parseGain(setting)
			switch {
			case strings.EqualFold(strings.TrimSpace(setting), "solo"):
				solo[stem] = true
			case !ok:
				return nil, fmt.Errorf("%q is set to %q: give mute, solo, or a gain of up to +%d dB such as -6 or +3", stems[stem].Name, setting, loudest)
			case !named[stem]:
				gains[stem], named[stem] = gain, !chosen.pattern
			case !chosen.pattern:
				return nil, fmt.Errorf("%q is given two gains", stems[stem].Name)
			}
		}
	}
	if slices.Contains(solo, true) {
		for i := range gains {
			if !solo[i] {
				gains[i] = 0
			}
		}
	}
	return gains, nil
}

// parseGain reads mute, or decibels, as a factor.
func parseGain(setting string) (gain float64, ok bool) {
	word := strings.ToLower(strings.TrimSpace(setting))
	if word == "mute" {
		return 0, true
	}
	decibels, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(strings.TrimSuffix(word, "db")), "−", "-", 1), 64)
	return math.Pow(10, decibels/20), err == nil && decibels <= loudest
}

// warnOfResidual explains why a stem that is muted may still be heard.
func warnOfResidual(stems []decoder.Stem, gains []float64) {
	if last := len(stems) - 1; stems[last].Residual && gains[last] == 1 && slices.Contains(gains, 0) {
		cli.Notice(fmt.Sprintf("the remix keeps %q, all that the mixture holds besides the stems; if a muted one is heard in it, add %[1]s=mute", stems[last].Name))
	}
}

// cutName returns the stems that text starts by naming, and what follows the =. The
// stream's own names come first, the longest ahead, so one that holds a comma, = or * needs no escaping.
func cutName(text string, stems []decoder.Stem) (chosen selection, rest string, err error) {
	for end := strings.LastIndex(text, "="); end >= 0; end = strings.LastIndex(text[:end], "=") {
		if stem := findStem(text[:end], stems); stem >= 0 {
			return selection{stems: []int{stem}}, text[end+1:], nil
		}
	}
	name, rest, hasSetting := strings.Cut(text, "=")
	chosen, err = searchStems(name, stems)
	if !hasSetting || chosen.stems == nil && strings.Contains(name, ",") {
		err = fmt.Errorf("cannot read %q as NAME=mute, NAME=solo or NAME=GAIN; the stems are %s", text, listNames(stems))
	}
	return chosen, rest, err
}
