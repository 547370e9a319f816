// Package report turns a sweep's results into tables, plots and one web page.
package report

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/csiss/csiss/internal/files/outfile"
	"github.com/csiss/csiss/internal/song"
	"github.com/csiss/csiss/internal/sweep"
	"github.com/csiss/csiss/internal/sweep/plots"
)

// The outputs, below the sweep's folder.
const (
	PageFile    = "report.html"
	SummaryFile = "results.json"
	resultsFile = "results.csv"
	stemsFile   = "stems.csv"
	latexFile   = "table.tex"
	timesPlot   = "times"
	plotFolder  = "plots"
	songPlot    = "song-" // begins the name of each song's plot
)

// Check tells, before the work is done, whether Write would replace files that no sweep wrote.
func Check(ctx context.Context, folder string) error {
	if sweep.Resumes(folder) {
		return nil
	}
	names := []string{PageFile, SummaryFile, resultsFile, stemsFile, latexFile}
	entries, _ := os.ReadDir(filepath.Join(folder, plotFolder))
	for _, entry := range entries {
		if name := entry.Name(); isPlot(name) {
			names = append(names, filepath.Join(plotFolder, name))
		}
	}
	set := outfile.NewSet(ctx, false)
	defer set.Discard()
	for _, name := range names {
		if err := set.Check(filepath.Join(folder, name)); err != nil {
			return err
		}
	}
	return nil
}

// isPlot tells whether a sweep could have written a file of this name.
func isPlot(file string) bool {
	extension := filepath.Ext(file)
	name := strings.TrimSuffix(file, extension)
	ofMeans := name == timesPlot || slices.ContainsFunc(measures, func(m measure) bool { return m.file == name })
	return ofMeans && extension == ".pdf" || (ofMeans || strings.HasPrefix(name, songPlot)) && extension == ".svg"
}

// Write puts all outputs in a folder together, replacing those of an earlier run.
func Write(ctx context.Context, folder string, summary Summary, listening Listening) error {
	drawn, err := draw(summary)
	if err != nil {
		return err
	}
	players, err := listening.choose(ctx, summary)
	if err != nil {
		return err
	}
	files := map[string][]byte{
		resultsFile: resultsCSV(summary.Results.Results),
		stemsFile:   stemsCSV(summary.Results.Results),
		latexFile:   summary.latex(),
	}
	for name, data := range drawn.means {
		files[filepath.Join(plotFolder, name)] = data
	}
	var names []string
	for _, song := range drawn.songs {
		names = append(names, songPlot+song.name)
	}
	for i, name := range song.FileNames(names) {
		files[filepath.Join(plotFolder, name+".svg")] = drawn.songs[i].svg
	}
	if files[SummaryFile], err = json.MarshalIndent(summary, "", " "); err != nil {
		return err
	}
	if files[PageFile], err = page(summary, drawn, players); err != nil {
		return err
	}

	set := outfile.NewSet(ctx, true)
	defer set.Discard()
	set.OwnFolder(filepath.Join(folder, plotFolder), func(string) {}) // a song or a measure may have left the sweep
	for name, data := range files {
		if err := set.WriteFile(filepath.Join(folder, name), data); err != nil {
			return err
		}
	}
	return set.Commit()
}

// drawings is a sweep's plots.
type drawings struct {
	means map[string][]byte // by file name
	songs []songDrawing
}

type songDrawing struct {
	name   string
	curves []Curve
	svg    []byte
}

func draw(summary Summary) (d drawings, err error) {
	coding := slices.DeleteFunc(slices.Clone(summary.Curves), func(c Curve) bool { return !c.hasRate() })
	encode := timeChart("Encoding", coding, func(p Point) float64 { return p.Encode })
	decode := timeChart("Decoding", coding, func(p Point) float64 { return p.Decode })
	figures := map[string]plots.Figure{timesPlot: {Panels: []plots.Panel{encode, decode}, Height: 240}}
	for _, m := range append(defined(perceptual, summary.Curves), sdr) {
		figures[m.file] = plots.One(summary.meanChart(m))
	}
	d.means = map[string][]byte{}
	for name, figure := range figures {
		if d.means[name+".svg"], err = figure.SVG(); err != nil {
			return d, err
		}
		if d.means[name+".pdf"], err = figure.PDF(); err != nil {
			return d, err
		}
	}
	for _, results := range groups(summary.Results.Results, songOf) {
		song := songDrawing{name: results[0].Song, curves: Curves(results)}
		if song.svg, err = plots.One(rateDistortion(song.name, song.curves, summary.Curves)).SVG(); err != nil {
			return d, err
		}
		d.songs = append(d.songs, song)
	}
	return d, nil
}
