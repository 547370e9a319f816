package report

import (
	"bytes"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"slices"

	"github.com/csiss/csiss/internal/sweep"
)

var (
	//go:embed page.html
	pageTemplate string
	//go:embed page.css
	pageStyle string
	//go:embed player.js
	playerScript string
)

type pageData struct {
	Summary
	Style                      template.CSS
	Script                     template.JS
	Seeds                      int
	MeanPlot, TimesPlot        template.URL
	Means, RateTable, SDRTable table
	EarPlots                   []figureView
	EarTable                   table
	SongViews                  []songView
	Problems                   []problem
}

type figureView struct {
	Plot template.URL
	Axis string
}

type songView struct {
	Name, About string
	Plot        template.URL
	Table       table
	Notices     []string
	Player      *player
}

// problem is the failures of one song that have one cause.
type problem struct{ Song, Jobs, Error string }

// page returns report.html. All text goes through html/template, and the
// plots are images, so no name can become markup.
func page(summary Summary, drawn drawings, players map[string]*player) ([]byte, error) {
	data := pageData{
		Summary: summary, Style: template.CSS(pageStyle), Script: template.JS(playerScript),
		Seeds:    countSeeds(summary.Results.Results),
		MeanPlot: svgURL(drawn.means[sdr.file+".svg"]), TimesPlot: svgURL(drawn.means[timesPlot+".svg"]),
		RateTable: deltaTable(summary.Deltas, func(d Delta) (*float64, int) { return d.Rate, d.RateSongs }, "%+.1f %%"),
		SDRTable:  deltaTable(summary.Deltas, func(d Delta) (*float64, int) { return d.SDR, d.SDRSongs }, "%+.2f dB"),
		Problems:  problems(summary.Failures),
	}
	data.Means = meansTable(summary.Curves, data.Averaged > 1, data.Seeds > 1)
	byEar := defined(perceptual, summary.Curves)
	data.EarTable = scoreTable(summary.Curves, byEar, true, true)
	for _, m := range byEar {
		data.EarPlots = append(data.EarPlots, figureView{svgURL(drawn.means[m.file+".svg"]), m.axis})
	}
	for _, song := range drawn.songs {
		data.SongViews = append(data.SongViews, viewSong(song, players[song.name]))
	}
	parsed, err := template.New("page").Parse(pageTemplate)
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	err = parsed.Execute(&out, data)
	return out.Bytes(), err
}

func svgURL(svg []byte) template.URL {
	return template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(svg))
}

func countSeeds(results []sweep.Result) (most int) {
	for _, song := range groups(results, songOf) {
		for _, seeds := range groups(song, func(r sweep.Result) sweep.Setting { return unseeded(r.Setting) }) {
			most = max(most, len(seeds))
		}
	}
	return most
}

func viewSong(song songDrawing, player *player) songView {
	first := song.curves[0].Points[0].results[0]
	view := songView{Name: song.name, About: fmt.Sprintf("%d stems, %.1f s", len(first.Stems), first.Seconds), Plot: svgURL(song.svg), Player: player}
	var names []string
	for _, stem := range first.Stems {
		names = append(names, stem.Name)
	}
	view.Table = pointTable(song.curves, names, func(p Point) []string {
		cells, sums := make([]string, len(names)), make([]float64, len(names))
		for _, result := range p.results {
			for i, stem := range result.Stems[:min(len(names), len(result.Stems))] {
				sums[i] += stem.SDR / float64(len(p.results))
				if cells[i] = decibels(sums[i]); stem.Silent {
					cells[i] = "silent"
				}
			}
			for _, notice := range result.Notices {
				if notice = result.Curve() + ": " + notice; !slices.Contains(view.Notices, notice) {
					view.Notices = append(view.Notices, notice)
				}
			}
		}
		return cells
	})
	return view
}

func problems(failures []sweep.Failure) []problem {
	var all []problem
	counts := map[problem]int{}
	for _, failure := range failures {
		cause := problem{Song: failure.Song, Error: failure.Error}
		if counts[cause]++; counts[cause] == 1 {
			if failure.Setting != nil {
				cause.Jobs = failure.Setting.String()
			}
			all = append(all, cause)
		}
	}
	for i, p := range all {
		if count := counts[problem{Song: p.Song, Error: p.Error}]; count > 1 {
			all[i].Jobs += fmt.Sprintf(" and %d more", count-1)
		}
	}
	return all
}
