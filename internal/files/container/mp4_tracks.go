package container

import (
	"cmp"
	"io"
	"math"
	"slices"
)

// A sample is a packet of a track, and where it lies in the file.
type sample struct{ at, size int64 }

func sampleTable(track *io.SectionReader) *io.SectionReader {
	return descend(track, "mdia", "minf", "stbl")
}

// samples follows a track's tables: the packets' sizes, where each chunk of them starts, and how many it has.
// It stops at the first that the file lacks, and says whether there was none.
func (f *mp4File) samples(track *io.SectionReader) (samples []sample, whole bool) {
	const runSize, mostSamples = 12, 1 << 24
	table := sampleTable(track)
	sizes := load(from(descend(table, "stsz"), 4)) // the size of all, or 0; their count; and each one's
	runs := load(from(descend(table, "stsc"), 8))  // each has its first chunk, from 1, and the packets to a chunk
	offsets, width := load(from(descend(table, "stco"), 8)), 4
	if len(offsets) == 0 {
		offsets, width = load(from(descend(table, "co64"), 8)), 8
	}
	if len(sizes) < 8 {
		return nil, false
	}
	common, count := int64(be.Uint32(sizes)), int64(be.Uint32(sizes[4:]))
	listed := int64(len(sizes)-8) / 4
	samples = make([]sample, 0, listed)
	if common != 0 {
		listed = min(f.file.Size()/common, mostSamples)
	}
	for chunk := uint32(1); len(offsets) >= width && len(runs) >= runSize; chunk++ {
		if len(runs) >= 2*runSize && be.Uint32(runs[runSize:]) <= chunk {
			runs = runs[runSize:]
		}
		at := int64(be.Uint32(offsets))
		if width == 8 {
			at = int64(min(be.Uint64(offsets), math.MaxInt64/2))
		}
		offsets = offsets[width:]
		for range min(int64(be.Uint32(runs[4:])), min(count, listed)-int64(len(samples))) {
			size := common
			if size == 0 {
				size = int64(be.Uint32(sizes[8+4*len(samples):]))
			}
			if at+size > f.file.Size() {
				return samples, false
			}
			samples, at = append(samples, sample{at, size}), at+size
		}
	}
	return samples, int64(len(samples)) == count
}

// trackID returns the number by which other tracks refer to one.
func trackID(track *io.SectionReader) int64 {
	return timeScale(descend(track, "tkhd")) // it lies where other headers have that
}

// chapters reads Apple's track of titles, or else Nero's list.
func (f *mp4File) chapters() (chapters []Chapter) {
	var wanted []byte
	for _, track := range f.tracks("soun") {
		wanted = append(wanted, bytesAt(descend(track, "tref", "chap"), 0, 64)...)
	}
	for _, track := range f.tracks("text") {
		for id := range slices.Chunk(wanted, 4) {
			if len(id) == 4 && int64(be.Uint32(id)) == trackID(track) {
				return f.titles(track)
			}
		}
	}
	list := bytesAt(descend(f.moov, "udta", "chpl"), 0, 1<<17)
	if len(list) < 9 {
		return nil
	}
	// After a version that may add four bytes, and a count, each has a time in 100 ns and a counted title.
	for list = list[5+4*min(int(list[0]), 1):]; len(list) >= 9 && len(list) >= 9+int(list[8]); list = list[9+int(list[8]):] {
		chapters = append(chapters, Chapter{guessText(list[9 : 9+int(list[8])]), float64(be.Uint64(list)) / 1e7})
	}
	return chapters
}

func (f *mp4File) titles(track *io.SectionReader) (chapters []Chapter) {
	const mostTitles = 999
	samples, _ := f.samples(track)
	samples = samples[:min(len(samples), mostTitles)]
	scale := float64(cmp.Or(timeScale(descend(track, "mdia", "mdhd")), 1))
	var ticks float64
	for run := range slices.Chunk(load(from(descend(sampleTable(track), "stts"), 8)), 8) { // a count, and each one's duration
		for i := uint32(0); len(run) == 8 && i < be.Uint32(run) && len(chapters) < len(samples); i++ {
			one := samples[len(chapters)]
			data := append(bytesAt(f.file, one.at, min(one.size, 1024)), 0, 0)
			title, encoding := data[2:min(2+int(be.Uint16(data)), len(data))], byte(id3UTF8)
			if hasAt(title, 0, "\xFE\xFF") || hasAt(title, 0, "\xFF\xFE") {
				encoding = id3UTF16
			}
			name, _ := cutText(title, encoding)
			chapters, ticks = append(chapters, Chapter{name, ticks / scale}), ticks+float64(be.Uint32(run[4:]))
		}
	}
	if len(chapters) > 0 && chapters[0].Title == "" { // the track must start at 0, where the chapters need not
		return chapters[1:]
	}
	return chapters
}
