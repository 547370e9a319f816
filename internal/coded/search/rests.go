package search

import (
	"slices"

	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Stems often rest for whole segments. The layout and the model are therefore found for the others alone.

// restingFloor is the floor of a track that is never live.
const restingFloor = 40

// soundingUnits tells, for each track and half unit, whether any sample there is not zero.
func soundingUnits(s payload.Shape, tracks [][]float32) [][]bool {
	size := s.Unit() / 2
	sounding := num.Grid[bool](len(tracks), s.Room()/size)
	for track, flags := range sounding {
		for i := range flags {
			flags[i] = kernel.MaxAbs(tracks[track][i*size:][:size]) > 0
		}
	}
	return sounding
}

func setLive(h *payload.Head, sounding [][]bool) {
	h.Live = num.Grid[bool](len(h.Frames), h.Tracks())
	size := h.Unit() / 2
	for frame, tile := range h.Tiles(h.Unit()) {
		for track, flags := range sounding {
			h.Live[frame][track] = slices.Contains(flags[(tile.Start-tile.Left/2)/size:(tile.Start+tile.Size+tile.Right/2)/size], true)
		}
	}
}

// withoutRests returns a head for the sources that sound, their numbers in the whole one, and their tracks, which it divides by their scales.
func withoutRests(whole *payload.Head, tracks [][]float32, units [][]bool) (h *payload.Head, sources []int, sounding [][]float32) {
	h = new(*whole)
	h.Scales = nil
	for source, scale := range whole.Scales {
		if slices.ContainsFunc(units[source*h.Channels:][:h.Channels], func(flags []bool) bool { return slices.Contains(flags, true) }) {
			sources, h.Scales = append(sources, source), append(h.Scales, scale)
		}
	}
	h.Sources = len(sources)
	h.Pans = num.Grid[int](h.Tracks(), h.Octaves())
	sounding = payload.TracksOf(tracks, h.Channels, sources)
	for track, samples := range sounding {
		kernel.Scale(samples, samples, float32(1/h.Scale(track/h.Channels)))
	}
	return h, sources, sounding
}

// addRests gives the whole head the model of the sources that sound.
func (m *modeller) addRests() {
	whole := m.whole
	whole.Factors, whole.Floors, whole.Pans = m.Factors, slices.Repeat([]int{restingFloor}, whole.Tracks()), num.Grid[int](whole.Tracks(), whole.Octaves())
	whole.Q.Levels = num.Grid[int16](len(m.Q.Levels), whole.Tracks())
	for own := range m.Tracks() {
		track := m.sources[own/m.Channels]*m.Channels + own%m.Channels
		whole.Floors[track], whole.Pans[track] = m.Floors[own], m.Pans[own]
		for k, row := range m.Q.Levels {
			whole.Q.Levels[k][track] = row[own]
		}
	}
}
