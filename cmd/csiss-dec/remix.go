package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/song"
)

// Gains past this many dB are surely slips.
const loudest = 60

// parseRemix reads NAME=SETTING,... into a gain for each stem. The stream's own
// names are matched first, so one that holds a comma or = needs no escaping.
func parseRemix(text string, stems []decoder.Stem) ([]float64, error) {
	gains := slices.Repeat([]float64{1}, len(stems))
	solo, set := make([]bool, len(stems)), make([]bool, len(stems))
	for more := true; more; {
		stem, rest, err := cutName(text, stems)
		if err != nil {
			return nil, err
		}
		var setting string
		setting, text, more = strings.Cut(rest, ",")
		more = more && strings.TrimSpace(text) != ""
		switch word := strings.ToLower(strings.TrimSpace(setting)); {
		case word == "solo":
			solo[stem] = true
		case set[stem]:
			return nil, fmt.Errorf("%q is given two gains", stems[stem].Name)
		case word == "mute":
			gains[stem], set[stem] = 0, true
		default:
			number := strings.Replace(strings.TrimSpace(strings.TrimSuffix(word, "db")), "−", "-", 1)
			decibels, err := strconv.ParseFloat(number, 64)
			if err != nil || !(decibels <= loudest) {
				return nil, fmt.Errorf("%q is set to %q: give mute, solo, or a gain of up to +%d dB such as -6 or +3",
					stems[stem].Name, setting, loudest)
			}
			gains[stem], set[stem] = math.Pow(10, decibels/20), true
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

// warnOfResidual explains why a stem that is muted may still be heard.
func warnOfResidual(stems []decoder.Stem, gains []float64) {
	if last := len(stems) - 1; stems[last].Residual && gains[last] == 1 && slices.Contains(gains, 0) {
		cli.Notice(fmt.Sprintf("the remix keeps %q, which after mastering holds part of every stem; if a muted one is heard, add %[1]s=mute", stems[last].Name))
	}
}

// cutName returns the stem with the longest name that text starts with, and what follows its =.
func cutName(text string, stems []decoder.Stem) (stem int, rest string, err error) {
	for end := strings.LastIndex(text, "="); end >= 0; end = strings.LastIndex(text[:end], "=") {
		if stem := findStem(text[:end], stems); stem >= 0 {
			return stem, text[end+1:], nil
		}
	}
	names := make([]string, len(stems))
	for i, stem := range stems {
		names[i] = strconv.Quote(stem.Name)
	}
	name, _, hasSetting := strings.Cut(text, "=")
	if !hasSetting || strings.Contains(name, ",") {
		return 0, "", fmt.Errorf("cannot read %q as NAME=mute, NAME=solo or NAME=GAIN; the stems are %s", text, strings.Join(names, ", "))
	}
	return 0, "", fmt.Errorf("no stem is named %q; the stems are %s", name, strings.Join(names, ", "))
}

// findStem prefers the exact name, and else overlooks case, accents' encoding and outer spaces.
func findStem(name string, stems []decoder.Stem) int {
	if i := slices.IndexFunc(stems, func(s decoder.Stem) bool { return s.Name == name }); i >= 0 {
		return i
	}
	key := song.Key(strings.TrimSpace(name))
	return slices.IndexFunc(stems, func(s decoder.Stem) bool { return song.Key(strings.TrimSpace(s.Name)) == key })
}
