package container

import (
	"strconv"
	"strings"
)

// The systems of tags, as columns of fieldKeys.
const (
	vorbisKey = iota
	id3Key
	mp4Key
	infoKey
)

// fieldKeys holds the fields that have keys of their own. Any other goes by
// its name, in a TXXX frame of ID3 or a freeform item of MP4.
var fieldKeys = [][4]string{
	{"TITLE", "TIT2", "\xA9nam", "INAM"},
	{"ARTIST", "TPE1", "\xA9ART", "IART"},
	{"ALBUM", "TALB", "\xA9alb", "IPRD"},
	{"ALBUMARTIST", "TPE2", "aART"},
	{"DATE", "TDRC", "\xA9day", "ICRD"},
	{"DATE", "TYER"},
	{"DATE", "TDAT"},
	{"DATE", "TIME"},
	{"GENRE", "TCON", "\xA9gen", "IGNR"},
	{"GENRE", "", "gnre"},
	{"COMMENT", "COMM", "\xA9cmt", "ICMT"},
	{"LYRICS", "USLT", "\xA9lyr"},
	{"TRACKNUMBER", "TRCK", "trkn", "IPRT"},
	{"TRACKNUMBER", "", "", "ITRK"},
	{"DISCNUMBER", "TPOS", "disk"},
	{"COMPOSER", "TCOM", "\xA9wrt"},
	{"COPYRIGHT", "TCOP", "cprt", "ICOP"},
	{"GROUPING", "TIT1", "\xA9grp"},
	{"BPM", "TBPM", "tmpo"},
	{"COMPILATION", "TCMP", "cpil"},
	{"TITLESORT", "TSOT", "sonm"},
	{"ARTISTSORT", "TSOP", "soar"},
	{"ALBUMSORT", "TSOA", "soal"},
	{"ALBUMARTISTSORT", "TSO2", "soaa"},
	{"COMPOSERSORT", "TSOC", "soco"},
	{"ENCODER", "TSSE", "\xA9too", "ISFT"},
	{"ENCODEDBY", "TENC"},
	{"SUBTITLE", "TIT3"},
	{"CONDUCTOR", "TPE3"},
	{"REMIXER", "TPE4"},
	{"LYRICIST", "TEXT"},
	{"PUBLISHER", "TPUB"},
	{"ISRC", "TSRC"},
	{"INITIALKEY", "TKEY"},
	{"LANGUAGE", "TLAN"},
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

// laterFrames pairs each frame of ID3v2.2, with those that iTunes added, and its name in version 2.3.
const laterFrames = " BUF:RBUF CNT:PCNT COM:COMM CRA:AENC EQU:EQUA ETC:ETCO GEO:GEOB IPL:IPLS MCI:MCDI MLL:MLLT PIC:APIC POP:POPM" +
	" REV:RVRB RVA:RVAD SLT:SYLT STC:SYTC TAL:TALB TBP:TBPM TCM:TCOM TCO:TCON TCP:TCMP TCR:TCOP TDA:TDAT TDY:TDLY TEN:TENC TFT:TFLT" +
	" TIM:TIME TKE:TKEY TLA:TLAN TLE:TLEN TMT:TMED TOA:TOPE TOF:TOFN TOL:TOLY TOR:TORY TOT:TOAL TP1:TPE1 TP2:TPE2 TP3:TPE3 TP4:TPE4" +
	" TPA:TPOS TPB:TPUB TRC:TSRC TRD:TRDA TRK:TRCK TS2:TSO2 TSA:TSOA TSC:TSOC TSI:TSIZ TSP:TSOP TSS:TSSE TST:TSOT TT1:TIT1 TT2:TIT2" +
	" TT3:TIT3 TXT:TEXT TXX:TXXX TYE:TYER UFI:UFID ULT:USLT WAF:WOAF WAR:WOAR WAS:WOAS WCM:WCOM WCP:WCOP WPB:WPUB WXX:WXXX"

// laterFrame returns "" for a frame of ID3v2.2 that has no later name.
func laterFrame(id string) string {
	_, rest, _ := strings.Cut(laterFrames, " "+id+":")
	return rest[:min(4, len(rest))]
}

// framesByID is the frames of text and links that have no name among Vorbis comments. Their IDs serve as names.
var framesByID = strings.Fields("TDEN TDLY TDOR TDRL TDTG TIPL TMCL TMED TMOO TOAL TOFN TOLY TOPE TORY TOWN TPRO TRDA TRSN TRSO TSST " +
	"WCOM WCOP WOAF WOAR WOAS WORS WPAY WPUB")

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
