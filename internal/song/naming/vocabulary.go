package naming

import (
	"slices"
	"strings"
	"unicode/utf8"
)

// A vocabulary is a set of terms as [Words] gives them. A term of several words is run together.
type vocabulary map[string]bool

func terms(text string) vocabulary {
	v := vocabulary{}
	for term := range strings.FieldsSeq(text) {
		v[strings.Join(Words(term), "")] = true
	}
	return v
}

// No list can be whole. A word that is missing costs only evidence: the content still speaks.
var (
	masterTerms = terms(`master mastered mastering remaster remastered finalmaster masterfinal masterout stereoout mainout
		masterizado masterisé masterizzato gemastert мастер マスター 母带 母帶 마스터`)
	mixTerms = terms(`mixture mixdown fullmix finalmix mixfinal mainmix stereomix totalmix mixbus mixbuss fullsong fulltrack
		abmischung endmix gesamtmix mixage mezcla mixagem missaggio микс сведение ミックス 混音 믹스`)
	draftTerms = terms(`premaster unmastered prémaster roughmix refmix referencemix demomix`)
	// These name the song only where they stand alone.
	bareMixTerms = terms(`mix mixed`)
	// These name the song as often as a stem: in rhythm games, "song" is what the players do not play.
	songTerms = terms(`mix mixed song full all tutti satb original orig final complete main sum summe gesamt alle
		completo completa complet tous todos todas chanson canción lied demo rough radioedit single оригинал 原曲`)

	instrumentalTerms = terms(`instrumental instrumentale instrumentals inst instr instru karaoke backingtrack playback accompaniment
		tvmix tvtrack offvocal novocal novocals novox minusone strumentale begleitung accompagnement acompañamiento
		минус минусовка инструментал カラオケ インスト オフボーカル 伴奏 반주`)
	withoutTerms   = terms(`no without minus sans sin sem senza ohne zonder без`)
	acappellaTerms = terms(`acapella acappella accapella acapela acap pella vocalsonly vocalonly voxonly акапелла アカペラ`)
	busTerms       = terms(`bus buss group grp submix`)

	// These keep time or give cues, and are never music where they stand alone.
	cueTerms = terms(`click clicks clicktrack klick clic clique claqueta metronome metronom metronomo cue cues count countin countoff
		guide guia talkback timecode smpte ltc ref reference referenz referencia клик метроном クリック 节拍器`)
	spareTerms   = terms(`scratch unused muted`)
	previewTerms = terms(`preview snippet teaser excerpt vorschau hörprobe ausschnitt extrait aperçu anteprima prévia avance превью 試聴 试听 미리듣기`)
	copyTerms    = terms(`copy current duplicate kopie copie copia kopia копия コピー 副本 사본`)
	versionTerms = terms(`v ver version rev old new final alt neu tuned untuned raw edit edited fixed dry wet`)

	sectionTerms = terms(`intro verse pre chorus refrain bridge hook drop outro main close far left right top bottom`)

	// Fillers say nothing of what a file holds.
	fillerTerms = terms(`v ver version rev final new track trk audio stem stems stereo mono st bip bounce bounced export render print consolidated
		wav flac mp aif aiff bit k khz hz kbps bpm db lufs s sec the in of and copy`)

	vocalTerms = terms(`vocal vocals vox voc vocs vo voice voices lv ld bv bvs bgv bgvs bgvox choir harmony harmonies adlib adlibs singer rap
		gesang stimme stimmen chor voix chant chœur chœurs choeur choeurs voz voces vozes vocais coro coros voce voci cori zang sång wokal
		вокал голос бэк ボーカル ヴォーカル コーラス 人声 人聲 和声 보컬 코러스`)
	drumTerms = terms(`drum drums drumkit kit kick bd snare sn sd hat hats hihat hh tom toms oh ohs overhead overheads cymbal cymbals ride crash
		schlagzeug batterie batería batteria bombo caja trummor perkusja барабаны ударные ドラム 鼓 드럼`)
	bassTerms  = terms(`bass basse basso bajo baixo bas sub contrabass kontrabass бас ベース 贝斯 貝斯 베이스`)
	otherTerms = terms(`other others rest music melody melodies harmonic instruments rhythm lead leads backing back solo
		perc percs percussion shaker tamb tambourine clap claps snap snaps conga congas bongo bongos cajon cowbell timpani beat loop loops break
		guitar guitars gtr gtrs git gt acoustic electric amp di banjo mandolin ukulele harp steel
		piano pno keys key keyboard keyboards rhodes wurli wurlitzer organ hammond clav accordion synth synths pad pads arp pluck chords bell bells vibes marimba
		strings violin violins viola cello fiddle brass horn horns trumpet trombone tuba sax saxophone flute clarinet oboe bassoon winds woodwinds harmonica orchestra
		fx sfx effect effects reverb verb delay echo send return aux room rooms amb ambience ambient crowd audience mic mics sample samples riser noise
		gitarre gitarren klavier orgel streicher geige bläser flöte raum hall andere guitare guitares clavier claviers cordes cuivres violon autres
		guitarra guitarras violão teclado teclados cuerdas vientos percusión otros outros chitarra chitarre tastiere archi fiati altro gitaar gitara
		гитара клавиши пианино синт струнные ギター ピアノ シンセ キーボード ストリングス その他 吉他 钢琴 鋼琴 其他 기타 피아노`)

	// The voices of a choir, from the highest.
	choirTerms = []vocabulary{
		terms(`s sop soprano sopranos sopran soprane soprani sopraan treble descant сопрано ソプラノ 女高音 소프라노`),
		terms(`mezzo mezzos mezzosoprano mezzosopran меццо メゾ`),
		terms(`a alto altos alt alti contralto contraltos альт アルト 女低音 알토`),
		terms(`t ten tenor tenors tenore tenori tenores тенор テノール テナー 男高音 테너`),
		terms(`baritone baritones bariton baryton barítono bari баритон バリトン 바리톤`),
		terms(`b bass basses basse basso bassi bajo bajos baixo bas бас バス ベース 男低音 베이스`),
	}
)

// longestTerm is the most words that a term may be written as: "mix down", "a cappella".
const longestTerm = 2

// take returns the words that are left without the vocabulary's terms, and whether there were any.
func (v vocabulary) take(words []string) (rest []string, found bool) {
	for len(words) > 0 {
		length := min(longestTerm, len(words))
		for length > 0 && !v.knows(strings.Join(words[:length], ""), length == 1) {
			length--
		}
		if found = found || length > 0; length == 0 {
			rest, length = append(rest, words[0]), 1
		}
		words = words[length:]
	}
	return rest, found
}

func (v vocabulary) knows(term string, isOneWord bool) bool {
	if first, _ := utf8.DecodeRuneInString(term); first < firstOfAsia || !isOneWord {
		return v[term]
	}
	for known := range v { // such scripts may put no space between words
		if strings.Contains(term, known) {
			return true
		}
	}
	return false
}

func (v vocabulary) in(words []string) bool {
	_, found := v.take(words)
	return found
}

// inCompound also finds the longer terms at either end of a word: "bassdi", "leadvox", "akustikgitarre".
func (v vocabulary) inCompound(words []string) bool {
	const shortest = 4 // letters, but for "vox" and "gtr"
	return v.in(words) || slices.ContainsFunc(words, func(word string) bool {
		for cut := 1; cut < len(word); cut++ {
			for _, end := range []string{word[:cut], word[cut:]} {
				if v[end] && (len(end) >= shortest || end == "vox" || end == "gtr") {
					return true
				}
			}
		}
		return false
	})
}
