package container

import (
	"cmp"
	"io"
	"strconv"
	"strings"
)

// The types of an item's data.
const (
	dataImplicit = 0
	dataUTF8     = 1
	dataJPEG     = 13
	dataPNG      = 14
	dataInteger  = 21
	dataBMP      = 27
)

const (
	freeformItem = "----"
	noFlags      = "\x00\x00\x00\x00" // the version and flags that start a full box
)

// parseMP4Items reads the tags of iTunes, and those of QuickTime that ffmpeg can write in their place.
func parseMP4Items(moov *io.SectionReader) (items []item) {
	meta := descend(moov, "udta", "meta")
	if startsWith(meta, noFlags) { // QuickTime has none here
		meta = from(meta, 4)
	}
	keys := children(from(descend(meta, "keys"), 8))
	for _, b := range children(descend(meta, "ilst")) {
		it := item{name: translate(b.kind, mp4Key, vorbisKey), front: b.kind == "covr", raw: makeBox(b.kind, b.body)}
		if index := int64(be.Uint32([]byte(b.kind))) - 1; index >= 0 && index < int64(len(keys)) {
			it = item{name: fieldName(strings.TrimPrefix(string(load(keys[index].body)), "com.apple.quicktime."))}
		} else if b.kind == freeformItem {
			it.name = fieldName(string(load(from(descend(b.body, "name"), 4))))
		}
		for _, child := range children(b.body) {
			if child.kind == "data" {
				it.addMP4Data(b.kind, load(child.body))
			}
		}
		if it.name == "" && it.picture == nil && b.kind != stemMark {
			it.other = latin1([]byte(b.kind))
		}
		items = append(items, it)
	}
	return items
}

// addMP4Data reads the body of a data box: a type, a locale and the value.
func (it *item) addMP4Data(key string, data []byte) {
	if len(data) < 8 {
		return
	}
	switch dataType, value := be.Uint32(data), data[8:]; {
	case key == "covr":
		if it.picture == nil {
			it.picture = value
		}
	case dataType == dataUTF8:
		it.values = append(it.values, guessText(value))
	case (key == "trkn" || key == "disk") && len(value) >= 6:
		number := strconv.Itoa(int(be.Uint16(value[2:]))) + "/" + strconv.Itoa(int(be.Uint16(value[4:])))
		it.values = append(it.values, strings.TrimSuffix(number, "/0"))
	case key == "gnre" && len(value) == 2:
		it.values = append(it.values, genreName(strconv.Itoa(int(be.Uint16(value))-1)))
	case dataType == dataInteger && len(value) <= 4:
		number := be.Uint32(append(make([]byte, 4-len(value)), value...))
		it.values = append(it.values, strconv.FormatUint(uint64(number), 10))
	}
}

// makeMP4Meta returns the meta box with these tags over the items.
func makeMP4Meta(items []item, tags Tags) *io.SectionReader {
	list, tags := merge(items, tags)
	for _, name := range tags.names() {
		list = append(list, makeMP4Item(name, tags.Fields[name]))
	}
	if tags.Cover != nil {
		dataType := map[string]uint32{"image/png": dataPNG, "image/bmp": dataBMP}[ImageType(tags.Cover)]
		list = append(list, makeBox("covr", makeMP4Data(cmp.Or(dataType, dataJPEG), tags.Cover)))
	}
	handler := makeBox("hdlr", text(noFlags+noFlags+"mdirappl"), literal(make([]byte, 9)))
	return makeBox("meta", text(noFlags), handler, makeBox("ilst", list...))
}

func makeMP4Data(dataType uint32, value []byte) *io.SectionReader {
	return makeBox("data", literal(be.AppendUint64(nil, uint64(dataType)<<32)), literal(value))
}

func makeMP4Item(name string, values []string) *io.SectionReader {
	key := translate(name, vorbisKey, mp4Key)
	if key == "trkn" || key == "disk" || key == "tmpo" || key == "cpil" {
		if data := makeMP4Number(key, values[0]); data != nil {
			return makeBox(key, data)
		}
		key = "" // such as the track "A1" of a record
	}
	var parts []*io.SectionReader
	if key == "" {
		key, parts = freeformItem, append(parts, makeBox("mean", text(noFlags+"com.apple.iTunes")), makeBox("name", text(noFlags+name)))
	}
	for _, value := range values {
		parts = append(parts, makeMP4Data(dataUTF8, []byte(value)))
	}
	return makeBox(key, parts...)
}

// makeMP4Number returns the data of an item that holds numbers, or nil if value is not such.
func makeMP4Number(key, value string) *io.SectionReader {
	first, second, _ := strings.Cut(value, "/")
	number, err := strconv.ParseUint(first, 10, 16)
	total, totalErr := strconv.ParseUint(cmp.Or(second, "0"), 10, 16)
	pair := be.AppendUint64(nil, number<<32|total<<16)
	switch {
	case err != nil || totalErr != nil:
		return nil
	case key == "trkn":
		return makeMP4Data(dataImplicit, pair)
	case key == "disk":
		return makeMP4Data(dataImplicit, pair[:6])
	case key == "tmpo":
		return makeMP4Data(dataInteger, pair[2:4])
	}
	return makeMP4Data(dataInteger, pair[3:4])
}
