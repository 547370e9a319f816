package container

import (
	"bytes"
	"errors"
	"io"
	"iter"
	"math/bits"
	"slices"

	"github.com/icza/bitio"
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
func (p *Packets) indexAAC(f *mp4File) error {
	sound := f.tracks("soun")
	switch {
	case f.moov.Size() == 0 || f.cutInIndex:
		return errBoxesCut
	case f.isFragmented():
		return errors.New("it is a fragmented MP4 file, which has no index of its audio; rewrite it with 'csiss convert'")
	case len(sound) == 0:
		return errNoAudio
	}
	track := sound[0]
	config := audioSpecificConfig(descend(sampleTable(track), "stsd"))
	object, rateCode, layout := config>>11, int(config>>7&15), config>>3&15
	const shortFrames = 4 // of 960 samples
	// A track at twice the rate of its configuration is HE-AAC.
	if object != aacLowComplexity || config&shortFrames != 0 || layout == 0 || layout > 7 ||
		rateCode >= len(aacRates) || int64(aacRates[rateCode]) != timeScale(descend(track, "mdia", "mdhd")) {
		return errOtherCodec
	}
	p.Kind, p.SampleRate, p.Channels = M4A, aacRates[rateCode], [8]int{0, 1, 2, 3, 4, 5, 6, 8}[layout]
	p.preroll, p.settle, p.longest, p.remembers = aacPreroll, aacPreroll, aacFrames, substitutesNoise

	samples, whole := f.samples(track)
	p.delay = editStart(descend(track, "edts", "elst"))
	gapless := trackGapless(track, parseMP4Items(f.moov))
	if gapless.Frames > 0 {
		p.delay = gapless.Delay
	}
	p.Frames, p.Whole = int64(len(samples))*aacFrames-p.delay, whole
	if frames, _ := f.exactLength(track, gapless); frames > 0 {
		p.Frames = min(p.Frames, frames)
	}
	p.from = func(frame int64) iter.Seq[packet] {
		return func(yield func(packet) bool) {
			for i := frame / aacFrames; i < int64(len(samples)) && samples[i].size <= adtsMaxPacketSize; i++ {
				data := bytesAt(f.file, samples[i].at, samples[i].size)
				if int64(len(data)) < samples[i].size || !yield(packet{data, i * aacFrames, (i + 1) * aacFrames}) {
					return
				}
			}
		}
	}
	p.begin = func(file *bytes.Buffer) func(packet, bool) {
		return func(one packet, _ bool) {
			// The sync word and no checksum; then the format, the size, and a variable rate.
			header := 0xFFF1<<40 | uint64(object-1)<<38 | uint64(rateCode)<<34 | uint64(layout)<<30 |
				uint64(adtsHeaderSize+len(one.data))<<13 | 0x7FF<<2
			file.Write(be.AppendUint64(nil, header)[8-adtsHeaderSize:])
			file.Write(one.data)
		}
	}
	return nil
}

// substitutesNoise tells whether a packet has its first channel fill a band with random numbers
// (ISO/IEC 14496-3, 4.4.2 and 4.6.13). Which numbers those are depends on where the decoder started.
func substitutesNoise(data []byte) bool {
	const pair, shortWindows, noiseCodebook = 1, 2, 13
	in := bitio.NewReader(bytes.NewReader(data))
	read := func(bits uint8) int { return int(in.TryReadBits(bits)) }
	var groups, bands int
	var lengthBits uint8
	readWindow := func() {
		if read(4)>>1&3 == shortWindows {
			bands, groups, lengthBits = read(4), 8-bits.OnesCount(uint(read(7))), 3
		} else {
			bands, groups, lengthBits = read(7)>>1, 1, 5
		}
	}
	element := read(7) >> 4
	if element > pair {
		return false
	}
	if element == pair && read(1) == 1 { // the two share their window
		if readWindow(); read(2) == 1 { // and each band says whether it is mid and side
			for range groups * bands {
				read(1)
			}
		}
		read(8) // the gain
	} else {
		read(8)
		readWindow()
	}
	for range groups {
		for band := 0; band < bands && in.TryError == nil; {
			if read(4) == noiseCodebook {
				return true
			}
			for more := true; more; {
				length := read(lengthBits)
				band, more = band+length, length == 1<<lengthBits-1
			}
		}
	}
	return false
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
