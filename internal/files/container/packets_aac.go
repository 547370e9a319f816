package container

import (
	"io"
	"slices"
)

const (
	aacFrames = 1024
	// A packet overlaps the one before. The rest is for decoders that drop the usual priming of 2112 frames.
	aacPreroll        = 4 * aacFrames
	aacLowComplexity  = 2
	adtsHeaderSize    = 7
	adtsMaxPacketSize = 1<<13 - 1 - adtsHeaderSize
)

var aacRates = []int{96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350}

// indexAAC makes excerpts as ADTS (ISO/IEC 14496-3, 1.A.2), which needs only a header before each packet.
func (p *Packets) indexAAC(f *mp4File, file *io.SectionReader) error {
	tracks := children(f.moov)
	sound := slices.IndexFunc(tracks, func(b box) bool {
		return b.kind == "trak" && string(bytesAt(descend(b.body, "mdia", "hdlr"), 8, 4)) == "soun"
	})
	if sound < 0 || descend(f.moov, "mvex").Size() > 0 {
		return errOtherCodec
	}
	track := tracks[sound].body
	table := descend(track, "mdia", "minf", "stbl")
	config := audioSpecificConfig(descend(table, "stsd"))
	object, rateCode, layout := config>>11, int(config>>7&15), config>>3&15
	const shortFrames = 4 // of 960 samples
	// A track at twice the rate of its configuration is HE-AAC.
	if object != aacLowComplexity || config&shortFrames != 0 || layout == 0 || layout > 7 ||
		rateCode >= len(aacRates) || int64(aacRates[rateCode]) != timeScale(descend(track, "mdia", "mdhd")) {
		return errOtherCodec
	}
	p.SampleRate, p.Channels, p.preroll = aacRates[rateCode], [8]int{0, 1, 2, 3, 4, 5, 6, 8}[layout], aacPreroll
	p.delay = editStart(descend(track, "edts", "elst"))
	if frames, _ := exactLength(f.moov, track); frames > 0 {
		p.Frames = frames
	}
	p.wrap = func(packets []packet) (file []byte) {
		for _, packet := range packets {
			// The sync word and no checksum; then the format, the size, and a variable rate.
			header := 0xFFF1<<40 | uint64(object-1)<<38 | uint64(rateCode)<<34 | uint64(layout)<<30 |
				uint64(adtsHeaderSize+packet.size)<<13 | 0x7FF<<2
			file = append(file, be.AppendUint64(nil, header)[8-adtsHeaderSize:]...)
			file = append(file, p.load(packet)...)
		}
		return file
	}
	p.data = file
	p.addSamples(table)
	return nil
}

// audioSpecificConfig returns the first 16 bits of an AAC track's configuration, and 0 for any other codec.
func audioSpecificConfig(descriptions *io.SectionReader) uint16 {
	const listHeader, soundEntry, version = 8, 28, 4
	data := bytesAt(descend(from(descend(from(descriptions, listHeader), "mp4a"), soundEntry), "esds"), version, 256)
	// Three descriptors nest (ISO/IEC 14496-1). Each has a tag, a size in groups of 7 bits, and some fields.
	for _, descriptor := range []struct{ tag, fields int }{{3, 3}, {4, 13}, {5, 0}} {
		if len(data) == 0 || int(data[0]) != descriptor.tag {
			return 0
		}
		sizeBytes := 1 + slices.IndexFunc(data[1:], func(b byte) bool { return b < 0x80 })
		data = data[min(1+sizeBytes+descriptor.fields, len(data)):]
	}
	if len(data) < 2 {
		return 0
	}
	return be.Uint16(data)
}

// editStart returns the frame at which an edit list starts a track: the encoder's delay.
func editStart(edits *io.SectionReader) int64 {
	switch data := bytesAt(edits, 0, 24); {
	case len(data) == 24 && data[0] == 1:
		return int64(max(int32(be.Uint32(data[20:])), 0))
	case len(data) >= 16:
		return int64(max(int32(be.Uint32(data[12:])), 0))
	}
	return 0
}

// addSamples follows a track's tables: the packets' sizes, where each chunk of them starts, and how many it has.
func (p *Packets) addSamples(table *io.SectionReader) {
	sizes := load(from(descend(table, "stsz"), 12))
	runs := load(from(descend(table, "stsc"), 8)) // each has its first chunk, from 1, and the packets to a chunk
	offsets, width := load(from(descend(table, "stco"), 8)), 4
	if len(offsets) == 0 {
		offsets, width = load(from(descend(table, "co64"), 8)), 8
	}
	const runSize = 12
	for chunk := uint32(1); len(offsets) >= width && len(runs) >= runSize; chunk++ {
		if len(runs) >= 2*runSize && be.Uint32(runs[runSize:]) <= chunk {
			runs = runs[runSize:]
		}
		at := uint64(be.Uint32(offsets))
		if width == 8 {
			at = min(be.Uint64(offsets), uint64(p.data.Size()))
		}
		offsets = offsets[width:]
		for range be.Uint32(runs[4:]) {
			if len(sizes) < 4 {
				return
			}
			size := uint64(be.Uint32(sizes))
			if size > adtsMaxPacketSize || at+size > uint64(p.data.Size()) {
				return
			}
			p.add(int64(at), int64(size), aacFrames)
			at, sizes = at+size, sizes[4:]
		}
	}
}
