package report

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/sweep"
)

// Excerpts is where the page's audio comes from. *sweep.Finished is one.
type Excerpts interface {
	// Audible returns the settings in which a song may have an excerpt.
	Audible(song string) []sweep.Setting
	// Excerpt returns nil if there is none.
	Excerpt(song string, setting sweep.Setting) sweep.Excerpt
	TrueExcerpt(ctx context.Context, song sweep.Song) (sweep.Passage, sweep.Excerpt, error)
}

// Listening says what the page plays.
type Listening struct {
	Excerpts Excerpts
	Budget   int // bytes of the page for audio and spectrograms
	Notice   func(string)
}

// player is what player.js is given for one song. Byte slices reach it in base64.
type player struct {
	Start    float64   `json:"start"`
	Seconds  float64   `json:"seconds"`
	Stems    []stem    `json:"stems"`
	Versions []version `json:"versions"`
}

type stem struct {
	Name    string  `json:"name"`
	TopKHz  float64 `json:"topKHz"`
	Audio   []byte  `json:"audio"`   // FLAC
	Picture []byte  `json:"picture"` // JPEG
}

// version is a song as decoded in one setting.
type version struct {
	Label string        `json:"label"`
	Stems []decodedStem `json:"stems"`
	Order int           `json:"order"` // in the menu
}

type decodedStem struct {
	Score   string `json:"score"`
	Audio   []byte `json:"audio"`
	Picture []byte `json:"picture"`
	Error   []byte `json:"error"` // the picture of decoded less true
}

// candidate is a result that could be heard. Lower tiers get the budget first.
type candidate struct {
	sweep.Result
	song        sweep.Song
	tier, order int
}

// candidates ranks what to play: song by song the middle rate of the first
// three curves, then of the other curves, then the rates farther out.
func (l Listening) candidates(summary Summary) []candidate {
	const firstCurves = 3
	var all []candidate
	for _, song := range summary.Songs {
		audible := l.Excerpts.Audible(song.Name)
		if len(audible) == 0 {
			continue
		}
		curves := Curves(slices.DeleteFunc(slices.Clone(summary.Results.Results), func(r sweep.Result) bool {
			return r.Song != song.Name || !slices.Contains(audible, r.Setting)
		}))
		for c, curve := range curves {
			for p, point := range curve.Points {
				fromMiddle := int(math.Abs(float64(p - (len(curve.Points)-1)/2)))
				all = append(all, candidate{point.results[0], song, fromMiddle*len(curves) + max(c+1-firstCurves, 0), len(all)})
			}
		}
	}
	slices.SortStableFunc(all, func(a, b candidate) int { return cmp.Compare(a.tier, b.tier) })
	return all
}

// choose returns the players that fit the budget, by song. Audio that cannot be read costs only its player.
func (l Listening) choose(ctx context.Context, summary Summary) (map[string]*player, error) {
	players, truths := map[string]*player{}, map[string]*truth{}
	left := l.Budget / 4 * 3 // base64
	for _, c := range l.candidates(summary) {
		excerpt := l.Excerpts.Excerpt(c.Song, c.Setting)
		if excerpt == nil {
			continue
		}
		if len(slices.Concat(excerpt...)) > left {
			break
		}
		var err error
		if truths[c.Song] == nil {
			truths[c.Song], err = l.loadTruth(ctx, c)
		}
		var decoded version
		if err == nil {
			decoded, err = truths[c.Song].compare(ctx, c, excerpt)
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		} else if err != nil {
			l.Notice(fmt.Sprintf("the report will not play %s, %v: %v", c.Song, c.Setting, err))
			continue
		}
		p := players[c.Song]
		if p == nil {
			p = &truths[c.Song].player
			for _, s := range p.Stems {
				left -= len(s.Audio) + len(s.Picture)
			}
		}
		for _, s := range decoded.Stems {
			left -= len(s.Audio) + len(s.Picture) + len(s.Error)
		}
		if left < 0 {
			break
		}
		p.Versions = append(p.Versions, decoded)
		players[c.Song] = p
	}
	return players, nil
}

// truth is a song's true excerpt, ready to be compared with.
type truth struct {
	player
	signals [][]float32 // each stem's mean over its channels
	rates   []int
	high    float32 // the brightest level, in dB, which all the song's pictures share
}

func (l Listening) loadTruth(ctx context.Context, c candidate) (*truth, error) {
	passage, excerpt, err := l.Excerpts.TrueExcerpt(ctx, c.song)
	if err != nil {
		return nil, err
	}
	if len(excerpt) != len(c.Stems) {
		return nil, fmt.Errorf("%d stems, but %d scores", len(excerpt), len(c.Stems))
	}
	t := &truth{player: player{Start: passage.Start, Seconds: passage.Seconds}, high: -math.MaxFloat32}
	for _, data := range excerpt {
		signal, rate, err := readMono(ctx, data)
		if err != nil {
			return nil, err
		}
		t.signals, t.rates, t.high = append(t.signals, signal), append(t.rates, rate), max(t.high, spectrogram(signal, rate).High)
	}
	for i, data := range excerpt {
		t.Stems = append(t.Stems, stem{c.Stems[i].Name, min(topHz, float64(t.rates[i])/2) / 1000, data, t.picture(t.signals[i], t.rates[i])})
	}
	return t, nil
}

func (t *truth) compare(ctx context.Context, c candidate, excerpt sweep.Excerpt) (version, error) {
	v := version{Label: c.Curve(), Order: c.order}
	if c.HasRate() {
		v.Label += fmt.Sprintf(" at %.2f kbps", c.Kbps)
	}
	if len(excerpt) != len(t.Stems) || len(excerpt) != len(c.Stems) {
		return v, fmt.Errorf("its excerpt has %d stems of %d", len(excerpt), len(t.Stems))
	}
	for i, data := range excerpt {
		signal, rate, err := readMono(ctx, data)
		if err != nil {
			return v, err
		}
		if len(signal) != len(t.signals[i]) {
			return v, fmt.Errorf("its excerpt has %d samples of %d", len(signal), len(t.signals[i]))
		}
		decoded := decodedStem{Score: fmt.Sprintf("%.1f dB", c.Stems[i].SDR), Audio: data, Picture: t.picture(signal, rate)}
		if c.Stems[i].Silent {
			decoded.Score = "silent"
		}
		kernel.Sub(signal, signal, t.signals[i])
		decoded.Error = t.picture(signal, rate)
		v.Stems = append(v.Stems, decoded)
	}
	return v, nil
}

func readMono(ctx context.Context, flac []byte) (signal []float32, rate int, err error) {
	if !bytes.HasPrefix(flac, []byte("fLaC")) { // it may be a worker's, and other formats would go to ffmpeg
		return nil, 0, audio.ErrFormat
	}
	reader, err := audio.NewReader(ctx, "its excerpt", bytes.NewReader(flac))
	if err != nil {
		return nil, 0, err
	}
	defer reader.Close()
	channels, err := reader.ReadAll()
	if err != nil {
		return nil, 0, err
	}
	signal = make([]float32, len(channels[0]))
	for _, channel := range channels {
		kernel.AddScaled(signal, channel, 1/float32(len(channels)))
	}
	return signal, reader.SampleRate, nil
}
