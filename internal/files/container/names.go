package container

import (
	"strconv"
	"strings"
)

// The systems of tags, as columns of fieldKeys.
const (
	vorbisKey = iota
	id3Key
	id3v22Key
	mp4Key
	infoKey
)

// fieldKeys holds the fields that have keys of their own. Any other goes by
// its name, in a TXXX frame of ID3 or a freeform item of MP4.
var fieldKeys = [][5]string{
	{"TITLE", "TIT2", "TT2", "\xA9nam", "INAM"},
	{"ARTIST", "TPE1", "TP1", "\xA9ART", "IART"},
	{"ALBUM", "TALB", "TAL", "\xA9alb", "IPRD"},
	{"ALBUMARTIST", "TPE2", "TP2", "aART"},
	{"DATE", "TDRC", "TYE", "\xA9day", "ICRD"},
	{"DATE", "TYER"},
	{"GENRE", "TCON", "TCO", "\xA9gen", "IGNR"},
	{"GENRE", "", "", "gnre"},
	{"COMMENT", "COMM", "COM", "\xA9cmt", "ICMT"},
	{"LYRICS", "USLT", "ULT", "\xA9lyr"},
	{"TRACKNUMBER", "TRCK", "TRK", "trkn", "IPRT"},
	{"TRACKNUMBER", "", "", "", "ITRK"},
	{"DISCNUMBER", "TPOS", "TPA", "disk"},
	{"COMPOSER", "TCOM", "TCM", "\xA9wrt"},
	{"COPYRIGHT", "TCOP", "TCR", "cprt", "ICOP"},
	{"GROUPING", "TIT1", "TT1", "\xA9grp"},
	{"BPM", "TBPM", "TBP", "tmpo"},
	{"COMPILATION", "TCMP", "TCP", "cpil"},
	{"TITLESORT", "TSOT", "", "sonm"},
	{"ARTISTSORT", "TSOP", "", "soar"},
	{"ALBUMSORT", "TSOA", "", "soal"},
	{"ALBUMARTISTSORT", "TSO2", "", "soaa"},
	{"ENCODER", "TSSE", "TSS", "\xA9too", "ISFT"},
	{"ENCODEDBY", "TENC", "TEN"},
	{"SUBTITLE", "TIT3", "TT3"},
	{"CONDUCTOR", "TPE3", "TP3"},
	{"REMIXER", "TPE4", "TP4"},
	{"LYRICIST", "TEXT", "TXT"},
	{"PUBLISHER", "TPUB", "TPB"},
	{"ISRC", "TSRC", "TRC"},
	{"INITIALKEY", "TKEY", "TKE"},
	{"LANGUAGE", "TLAN", "TLA"},
}

// translate returns a key in another system, or "" if that has none for it.
func translate(key string, system, into int) string {
	for _, keys := range fieldKeys {
		if keys[system] == key && key != "" {
			return keys[into]
		}
	}
	return ""
}

// id3v1Genres is the numbered genres of ID3v1, which later tags may refer to.
const id3v1Genres = "Blues,Classic Rock,Country,Dance,Disco,Funk,Grunge,Hip-Hop,Jazz,Metal,New Age,Oldies,Other,Pop,R&B,Rap," +
	"Reggae,Rock,Techno,Industrial,Alternative,Ska,Death Metal,Pranks,Soundtrack,Euro-Techno,Ambient,Trip-Hop,Vocal," +
	"Jazz+Funk,Fusion,Trance,Classical,Instrumental,Acid,House,Game,Sound Clip,Gospel,Noise,Alternative Rock,Bass,Soul," +
	"Punk,Space,Meditative,Instrumental Pop,Instrumental Rock,Ethnic,Gothic,Darkwave,Techno-Industrial,Electronic," +
	"Pop-Folk,Eurodance,Dream,Southern Rock,Comedy,Cult,Gangsta,Top 40,Christian Rap,Pop/Funk,Jungle,Native American," +
	"Cabaret,New Wave,Psychedelic,Rave,Showtunes,Trailer,Lo-Fi,Tribal,Acid Punk,Acid Jazz,Polka,Retro,Musical," +
	"Rock & Roll,Hard Rock"

// genreName spells out a genre that is given as "17" or "(17)".
func genreName(genre string) string {
	names := strings.Split(id3v1Genres, ",")
	if n, err := strconv.Atoi(strings.Trim(genre, "()")); err == nil && n >= 0 && n < len(names) {
		return names[n]
	}
	return genre
}
