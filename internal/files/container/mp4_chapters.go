package container

import (
	"io"
	"slices"
	"strings"
)

// shortTitle fits a title behind a length of one byte.
func shortTitle(c Chapter) string { return strings.ToValidUTF8(c.Title[:min(len(c.Title), 255)], "") }

func neroChapters(chapters []Chapter) *io.SectionReader {
	list := append([]byte("\x01\x00\x00\x00"+noFlags), byte(len(chapters)))
	for _, chapter := range chapters {
		title := shortTitle(chapter)
		list = append(append(be.AppendUint64(list, uint64(milliseconds(chapter.Start))*10_000), byte(len(title))), title...)
	}
	return literal(list)
}

// neroBox returns nothing for no chapters.
func neroBox(chapters []Chapter) *io.SectionReader {
	if len(chapters) == 0 {
		return join()
	}
	return makeBox("chpl", neroChapters(chapters[:min(len(chapters), maxChapters)]))
}

// withChapters returns the index with chapters in both forms: Nero's list, and the track of text that Apple's
// players read. That track's samples are in the box titles, and its offset takes that box to follow the file.
func (f *mp4File) withChapters(chapters []Chapter) (moov, titles *io.SectionReader) {
	moov = replace(f.moov, neroChapters(chapters), "udta", "chpl")
	header := descend(f.moov, "mvhd")
	if header.Size() < 100 || timeScale(header) == 0 || duration(header) >= 1<<32 || f.file.Size() >= 1<<32-8 {
		return moov, join()
	}
	if milliseconds(chapters[0].Start) > 0 {
		chapters = slices.Insert(chapters, 0, Chapter{})
	}
	length := duration(header) * 1000 / timeScale(header)
	var samples []*io.SectionReader
	count := int64(len(chapters))
	durations, sizes := []int64{0, count}, []int64{0, 0, count}
	for i, chapter := range chapters {
		end := length
		if i+1 < len(chapters) {
			end = milliseconds(chapters[i+1].Start)
		}
		const utf8 = 0x100
		title := shortTitle(chapter)
		one := join(literal(be.AppendUint16(nil, uint16(len(title)))), text(title), makeBox("encd", words(utf8)))
		samples, sizes, durations = append(samples, one), append(sizes, one.Size()), append(durations, 1, max(end-milliseconds(chapter.Start), 1))
	}

	var id int64
	var parts []*io.SectionReader
	for _, b := range children(moov) {
		if b.kind == "trak" {
			id = max(id, trackID(b.body)+1)
		}
	}
	for _, b := range children(moov) {
		switch {
		case b.kind == "mvhd": // it ends in the next track's number
			b.body = join(slice(b.body, 0, b.body.Size()-4), words(id+1))
		case b.kind == "trak" && isTrackOf(b.body, "soun"):
			b.body = replace(b.body, words(id), "tref", "chap")
		}
		parts = append(parts, makeBox(b.kind, b.body))
	}
	const inMovie, noLanguage, selfContained = 2, 0x55C4 << 16, 1 // the track is not enabled, or its titles would be subtitles
	matrix := words(1<<16, 0, 0, 0, 1<<16, 0, 0, 0, 1<<30)
	table := makeBox("stbl",
		makeBox("stsd", words(0, 1), makeBox("text", words(0, 1, 0, 1), literal(make([]byte, 36)))),
		makeBox("stts", words(durations...)), makeBox("stsc", words(0, 1, 1, count, 1)),
		makeBox("stsz", words(sizes...)), makeBox("stco", words(0, 1, f.file.Size()+8)))
	media := makeBox("minf",
		makeBox("gmhd", makeBox("gmin", words(0, 0x40_8000, 0x8000_8000, 0)), makeBox("text", matrix)),
		makeBox("dinf", makeBox("dref", words(0, 1), makeBox("url ", words(selfContained)))), table)
	track := makeBox("trak",
		makeBox("tkhd", words(inMovie, 0, 0, id, 0, duration(header), 0, 0, 0, 0), matrix, words(0, 0)),
		makeBox("mdia", makeBox("mdhd", words(0, 0, 0, 1000, length, noLanguage)),
			makeBox("hdlr", words(0, 0), text("text"), literal(make([]byte, 13))), media))
	return join(append(parts, track)...), makeBox("mdat", samples...)
}
