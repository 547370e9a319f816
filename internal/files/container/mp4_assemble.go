package container

import (
	"errors"
	"io"
	"math"
	"slices"
)

// soundTrack is a sound track that is to go into a new file.
type soundTrack struct {
	*mp4File
	body    *io.SectionReader
	packets []sample
}

// firstSound returns the first sound track of an MP4 file.
func firstSound(file *io.SectionReader) (soundTrack, error) {
	if !hasAt(bytesAt(file, 0, 8), 4, "ftyp") {
		return soundTrack{}, ErrUnknown
	}
	f, err := parseMP4(file)
	if err != nil {
		return soundTrack{}, err
	}
	sound := f.tracks("soun")
	if len(sound) == 0 || f.isFragmented() {
		return soundTrack{}, errors.New("it has no sound track with an index")
	}
	packets, whole := f.samples(sound[0])
	if !whole || descend(f.moov, "mvhd").Size() < 100 || descend(sound[0], "tkhd").Size() < 84 {
		return soundTrack{}, errBoxesCut
	}
	return soundTrack{f, sound[0], packets}, nil
}

// FirstTrack returns the first sound track of an MP4 file, such as the master of a stem file,
// as an M4A file of its own. It has the same coded audio, and the file's tags, chapters and cover.
func FirstTrack(file *io.SectionReader) (*io.SectionReader, error) {
	track, err := firstSound(file)
	if err != nil {
		return nil, err
	}
	meta := makeMP4Meta(append(parseMP4Items(track.moov), track.colorItems()...), Tags{})
	return assemble([]soundTrack{track}, join(meta, neroBox(track.chapters())))
}

// assemble returns a file of these tracks and this user data. The first track gives the file its clock, and is the one that plays.
func assemble(tracks []soundTrack, userData *io.SectionReader) (*io.SectionReader, error) {
	const chunkPackets = 32 // the tracks take turns, so that a player reads them all from one place
	fileType := makeBox("ftyp", text("M4A \x00\x00\x02\x00M4A isommp42"))
	var data []*io.SectionReader
	offsets, runs := make([][]int64, len(tracks)), make([][]int64, len(tracks))
	at := fileType.Size() + 8
	for first, more := 0, true; more; first += chunkPackets {
		more = false
		for i, track := range tracks {
			chunk := track.packets[min(first, len(track.packets)):min(first+chunkPackets, len(track.packets))]
			if len(chunk) == 0 {
				continue
			}
			if offsets[i], more = append(offsets[i], at), true; first == 0 || len(chunk) < chunkPackets {
				runs[i] = append(runs[i], int64(len(offsets[i])), int64(len(chunk)), 1)
			}
			for _, one := range chunk {
				data, at = append(data, slice(track.file, one.at, one.size)), at+one.size
			}
		}
	}
	if at > math.MaxUint32 {
		return nil, errors.New("the audio is over the limit of 4 GB")
	}
	header := descend(tracks[0].moov, "mvhd") // it ends in the next track's number
	index := []*io.SectionReader{makeBox("mvhd", slice(header, 0, header.Size()-4), words(int64(len(tracks)+1)))}
	for i, track := range tracks {
		table := replace(without(sampleTable(track.body), "co64"), words(slices.Concat([]int64{0, int64(len(offsets[i]))}, offsets[i])...), "stco")
		table = replace(table, words(slices.Concat([]int64{0, int64(len(runs[i]) / 3)}, runs[i])...), "stsc")
		body := replace(without(track.body, "tref"), table, "mdia", "minf", "stbl")
		index = append(index, makeBox("trak", replace(body, renumbered(descend(body, "tkhd"), i+1), "tkhd")))
	}
	return join(fileType, makeBox("mdat", data...), makeBox("moov", join(index...), makeBox("udta", userData))), nil
}

// renumbered returns a track's header with another number. Only number 1 is enabled.
func renumbered(header *io.SectionReader, number int) *io.SectionReader {
	const enabled, inMovie = 1, 2
	data := make([]byte, header.Size())
	copy(data, load(header))
	if data[3] = inMovie; number == 1 {
		data[3] |= enabled
	}
	be.PutUint32(data[12+8*int(data[0]&1):], uint32(number)) // after two dates, which version 1 doubles
	return literal(data)
}
