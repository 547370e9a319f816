package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/csiss/csiss/internal/sweep"
)

// Summary is what results.json holds.
type Summary struct {
	sweep.Results
	// Curves are means over the Averaged songs: all but those in LeftOut, which lack some result.
	Curves   []Curve  `json:"curves"`
	Averaged int      `json:"songs_averaged"`
	LeftOut  []string `json:"left_out,omitempty"`
	// SettingsLeftOut have results, but not for those songs.
	SettingsLeftOut []sweep.Setting `json:"settings_left_out,omitempty"`
	Deltas          []Delta         `json:"bjontegaard"`
}

// Summarize adds the means and the Bjøntegaard differences to results.
func Summarize(results sweep.Results) Summary {
	s := Summary{Results: results}
	settings := comparableSettings(results.Results)
	var kept []sweep.Result
	for _, song := range groups(results.Results, songOf) {
		if has := settingsOf(song); slices.ContainsFunc(settings, func(setting sweep.Setting) bool { return !slices.Contains(has, setting) }) {
			s.LeftOut = append(s.LeftOut, song[0].Song)
		} else {
			kept, s.Averaged = append(kept, song...), s.Averaged+1
		}
	}
	for _, song := range s.FailedSongs() {
		if !slices.Contains(s.LeftOut, song) && !slices.ContainsFunc(kept, func(r sweep.Result) bool { return r.Song == song }) {
			s.LeftOut = append(s.LeftOut, song)
		}
	}
	s.SettingsLeftOut = slices.DeleteFunc(settingsOf(results.Results), func(setting sweep.Setting) bool { return slices.Contains(settings, setting) })
	s.Curves, s.Deltas = Curves(kept), deltas(kept)
	return s
}

func settingsOf(results []sweep.Result) (settings []sweep.Setting) {
	for _, ofSetting := range groups(results, func(r sweep.Result) sweep.Setting { return r.Setting }) {
		settings = append(settings, ofSetting[0].Setting)
	}
	return settings
}

// comparableSettings returns those of the song that has the most: all, unless
// every song lacks one. A mean over other songs at each point would bend the curves.
func comparableSettings(results []sweep.Result) (most []sweep.Setting) {
	for _, song := range groups(results, songOf) {
		if len(song) > len(most) {
			most = settingsOf(song)
		}
	}
	return most
}

// FailedSongs returns the songs that lack some result.
func (s Summary) FailedSongs() (songs []string) {
	for _, failure := range s.Failures {
		songs = append(songs, failure.Song)
	}
	return slices.Compact(songs)
}

// coverage says how many songs a mean is of.
func (s Summary) coverage(songs int) string {
	switch all := s.Averaged + len(s.LeftOut); {
	case songs < all:
		return fmt.Sprintf("%d of %d songs", songs, all)
	case songs == 1:
		return "1 song"
	}
	return fmt.Sprintf("%d songs", songs)
}

// songsWith counts the songs in the means of a measure.
func (s Summary) songsWith(m measure) (count int) {
	if len(s.Curves) == 0 {
		return 0
	}
	for _, song := range s.Curves[0].Points[0].ofSongs {
		if m.of(song).Defined() {
			count++
		}
	}
	return count
}

// Notes says what the means cover.
func (s Summary) Notes() []string {
	notes := []string{"Means over " + s.coverage(s.Averaged) + "."}
	if s.LeftOut != nil {
		notes = append(notes, "Left out of every mean, for lack of some result: "+strings.Join(s.LeftOut, ", ")+".")
	}
	for _, setting := range s.SettingsLeftOut {
		notes = append(notes, fmt.Sprintf("Left out, as it failed on those that are averaged: %v.", setting))
	}
	for _, m := range defined(perceptual, s.Curves) {
		if songs := s.songsWith(m); songs < s.Averaged {
			notes = append(notes, "The "+m.heading+" is defined for "+s.coverage(songs)+".")
		}
	}
	return notes
}
