package container

import (
	"io"
	"math/bits"
	"strings"
)

// Tracks is what a file that may hold several tracks does hold.
type Tracks struct {
	Titles []string // of the sound tracks, in their order; empty where a track has none
	Video  bool
}

// ListTracks returns the tracks of an MP4, Matroska or Ogg file, and nothing for any other. It reads only headers.
func ListTracks(file *io.SectionReader) Tracks {
	switch head := bytesAt(file, 0, 8); {
	case hasAt(head, 4, "ftyp"):
		return listMP4Tracks(file)
	case hasAt(head, 0, "\x1A\x45\xDF\xA3"):
		return listMatroskaTracks(file)
	case hasAt(head, 0, oggMagic):
		return listOggTracks(file)
	}
	return Tracks{}
}

const longestTitle = 1024 // bytes

func titleIn(s *io.SectionReader) string {
	return strings.TrimSpace(strings.ToValidUTF8(strings.Trim(string(bytesAt(s, 0, longestTitle)), "\x00"), "_"))
}

func listMP4Tracks(file *io.SectionReader) (tracks Tracks) {
	const kindAt, nameAt = 8, 24 // in a handler's box
	for _, b := range children(descend(file, "moov")) {
		if b.kind != "trak" {
			continue
		}
		switch handler := descend(b.body, "mdia", "hdlr"); string(bytesAt(handler, kindAt, 4)) {
		case "vide":
			tracks.Video = true
		case "soun":
			title := titleIn(descend(b.body, "udta", "name"))
			// QuickTime puts the length of the handler's name before it.
			name := strings.TrimLeftFunc(titleIn(from(handler, nameAt)), func(r rune) bool { return r < ' ' })
			if title == "" && !strings.Contains(name, "Handler") && !strings.HasPrefix(name, "Core Media") {
				title = name
			}
			tracks.Titles = append(tracks.Titles, title)
		}
	}
	return tracks
}

// ebmlNumber reads a number whose leading zeros give its width (RFC 8794, section 4). The width is 0 if there is none.
func ebmlNumber(data []byte) (value int64, width int) {
	if len(data) == 0 || data[0] == 0 || len(data) <= bits.LeadingZeros8(data[0]) {
		return 0, 0
	}
	width = bits.LeadingZeros8(data[0]) + 1
	for _, b := range data[:width] {
		value = value<<8 | int64(b)
	}
	return value &^ (1 << (7 * width)), width
}

// ebmlElements returns the bodies of up to so many children of s that have an ID, given without its marker of width.
func ebmlElements(s *io.SectionReader, id int64, most int) (bodies []*io.SectionReader) {
	for at, seen := int64(0), 0; len(bodies) < most && seen < maxEntries; seen++ {
		head := bytesAt(s, at, 16)
		kind, idWidth := ebmlNumber(head)
		size, sizeWidth := ebmlNumber(head[idWidth:])
		if idWidth == 0 || sizeWidth == 0 {
			break
		}
		if size == 1<<(7*sizeWidth)-1 { // unknown, as in a file that was written to a pipe
			size = s.Size()
		}
		if at += int64(idWidth + sizeWidth); kind == id {
			bodies = append(bodies, slice(s, at, size))
		}
		at += size
	}
	return bodies
}

func listMatroskaTracks(file *io.SectionReader) (tracks Tracks) {
	const segment, trackList, trackEntry, trackType, name = 0x08538067, 0x0654AE6B, 0x2E, 0x03, 0x136E // RFC 9559, section 5.1
	first := func(s *io.SectionReader, id int64) *io.SectionReader { return join(ebmlElements(s, id, 1)...) }
	for _, entry := range ebmlElements(first(first(file, segment), trackList), trackEntry, maxEntries) {
		switch strings.TrimLeft(string(bytesAt(first(entry, trackType), 0, 8)), "\x00") {
		case "\x01":
			tracks.Video = true
		case "\x02":
			tracks.Titles = append(tracks.Titles, titleIn(first(entry, name)))
		}
	}
	return tracks
}

// listOggTracks goes by the first page of each logical stream, and by the second, where its comments start.
func listOggTracks(file *io.SectionReader) (tracks Tracks) {
	const mostPages = 1024
	untitled := map[uint32]int{} // by serial number
	for at, seen := int64(0), 0; seen < mostPages; seen++ {
		page, ok := parsePage(file, at)
		if !ok {
			break
		}
		at = page.end
		if page.has(pageIsFirst) {
			if startsWith(page.body, "\x80theora") {
				tracks.Video = true
			} else if !startsWith(page.body, "fishead") {
				untitled[page.serial()], tracks.Titles = len(tracks.Titles), append(tracks.Titles, "")
			}
		} else if track, ok := untitled[page.serial()]; ok {
			delete(untitled, page.serial())
			tracks.Titles[track] = oggTitle(page.body)
		} else if len(untitled) == 0 {
			break
		}
	}
	return tracks
}

func oggTitle(page *io.SectionReader) string {
	before := int64(4) // the header of a FLAC block
	for _, magic := range []string{"OpusTags", "\x03vorbis"} {
		if startsWith(page, magic) {
			before = int64(len(magic))
		}
	}
	comments, _, _ := parseComments(from(page, before)) // a cover may run on into the next page
	return strings.Join(gather(comments.items).Fields["TITLE"], " ")
}
