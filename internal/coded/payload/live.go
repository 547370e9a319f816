package payload

import (
	"slices"

	"github.com/csiss/csiss/entropy"
	"github.com/csiss/csiss/internal/coded/num"
)

// Specification: "Live flags".

var liveTool = &Tool{head: (*Head).codeLive}

func (h *Head) codeLive(c *coder) {
	if c.reader != nil {
		h.Live = num.Grid[bool](len(h.Frames), h.Tracks())
	}
	var models [2]entropy.Bit
	for track := range h.Tracks() {
		before := true
		for _, live := range h.Live {
			live[track] = c.flag(&models[num.Count(before)], live[track])
			before = live[track]
		}
	}
}

// Sounds reports whether any of a source's channels is live in a frame.
func (h *Head) Sounds(source, frame int) bool {
	return slices.Contains(h.Live[frame][source*h.Channels:][:h.Channels], true)
}

// Sounding returns the sources that sound in any frame. Stems often rest for whole segments, and then need no work.
func (h *Head) Sounding() (sources []int) {
	for source := range h.Sources {
		for frame := range h.Frames {
			if h.Sounds(source, frame) {
				sources = append(sources, source)
				break
			}
		}
	}
	return sources
}

// TracksOf returns the entries of some sources, from a list by track.
func TracksOf[T any](tracks []T, channels int, sources []int) (picked []T) {
	for _, source := range sources {
		picked = append(picked, tracks[source*channels:][:channels]...)
	}
	return picked
}
