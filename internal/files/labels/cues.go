package labels

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var (
	// A cue's times may be followed by settings, which place it on a screen.
	timingPattern = regexp.MustCompile(`^(\d[\d:.,]*)\s*-->\s*(\d[\d:.,]*)(\s.*)?$`)
	// WebVTT's first line, and its blocks that are no cues.
	notCuePattern = regexp.MustCompile(`^(WEBVTT|NOTE|STYLE|REGION)(\s|$)`)
	voicePattern  = regexp.MustCompile(`^<v(?:\.[^\s>]*)?\s+([^>]+)>`)
)

// areCues tells whether the lines are subtitles, in SubRip (SRT) or WebVTT.
func areCues(lines []string) bool {
	return strings.HasPrefix(lines[0], "WEBVTT") || slices.ContainsFunc(lines, isTiming)
}

func isTiming(line string) bool { return timingPattern.MatchString(strings.TrimSpace(line)) }

// readCues makes a row of each cue. Its name is its speaker, if it has one, and else its text.
func readCues(lines []string) (*table, error) {
	t := &table{start: column{0, 1}, end: column{1, 1}, name: 2, width: 3}
	isBlank := func(i int) bool { return i >= len(lines) || strings.TrimSpace(lines[i]) == "" }
	startsCue := func(i int) bool { return i < len(lines) && isTiming(lines[i]) }
	// What stands right above the times is the cue's number, or after a blank line any name for it.
	isIdentifier := func(i int) bool {
		return startsCue(i+1) && (i == 0 || isBlank(i-1) || strings.Trim(lines[i], "0123456789 \t") == "")
	}
	inOtherBlock := false
	for i := 0; i < len(lines); i++ {
		line := strings.TrimSpace(lines[i])
		switch {
		case isBlank(i):
			inOtherBlock = false
		case startsCue(i):
			times, r := timingPattern.FindStringSubmatch(line), row{line: i + 1, text: line}
			var text []string
			for ; !isBlank(i+1) && !strings.Contains(lines[i+1], "-->") && !isIdentifier(i+1); i++ {
				text = append(text, strings.TrimSpace(lines[i+1]))
			}
			r.cells = []string{times[1], times[2], cueName(strings.Join(text, " "))}
			t.rows, inOtherBlock = append(t.rows, r), false
		case inOtherBlock || notCuePattern.MatchString(line):
			inOtherBlock = true
		case !isIdentifier(i):
			if !isBlank(i+1) && strings.Contains(lines[i+1], "->") {
				i++ // the fault is in the times
			}
			return nil, fmt.Errorf("line %d: cannot read %s; a cue of SRT or WebVTT starts with its times, as in 00:01:23.250 --> 00:01:25.000", i+1, quoted(lines[i]))
		}
	}
	return t, nil
}

func cueName(text string) string {
	if voice := voicePattern.FindStringSubmatch(text); voice != nil {
		return voice[1]
	}
	return text
}
