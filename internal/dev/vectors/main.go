// Command vectors adds conformance vectors to the folders of a tree, one for each version. It never changes a file
// that is there: a released vector stands for the streams that users hold.
//
//	go run ./internal/dev/vectors testdata
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/csiss/csiss/internal/app/conformance"
	"github.com/csiss/csiss/internal/files/outfile"
)

// recipe is a vector before its symbols and scores are known.
type recipe struct {
	name, about string
	extension   string // of the stream's file, if not .csiss
	stream      []byte
	decodes     []conformance.Decode
	// exact asks for the decoder's own output as the expected stems.
	exact bool
	// What a reader must say of the stream. It is stated here, so that no vector just repeats our reader's mistake.
	refusal    string
	damage     []conformance.Damage
	unfinished bool
}

// folder is where the vectors go.
type folder string

func main() {
	if len(os.Args) != 2 {
		log.Fatal("name the folder that holds v1, v2 and v3")
	}
	to := folder(filepath.Join(os.Args[1], "v1"))
	trio, band, ragged := trioSong(to), bandSong(to), raggedSong(to)
	to.addNew(slices.Concat(sampled(to, trio, band, ragged), modelled(trio, band, ragged), crafted(), badHeaders(), badSegments(trio)))
	to = folder(filepath.Join(os.Args[1], "v2"))
	to.addNew(version2(to))
	to = folder(filepath.Join(os.Args[1], "v3"))
	to.addNew(slices.Concat(recorded(to), openEnded(), badOpenHeaders(), corrected(to)))
}

func (f folder) addNew(recipes []recipe) {
	for _, r := range recipes {
		if !f.has(r.name + ".json") {
			f.add(r)
		}
	}
}

func (f folder) add(r recipe) {
	ctx := context.Background()
	if r.extension == "" {
		r.extension = ".csiss"
	}
	v := conformance.Vector{Files: os.DirFS(string(f)), About: r.about, Stream: r.name + r.extension, Decodes: append([]conformance.Decode{}, r.decodes...)}
	v.Symbols = must(conformance.ReadSymbols(ctx, r.stream))
	if v.Symbols.Refusal != r.refusal || !slices.Equal(v.Symbols.Damage, r.damage) || v.Symbols.Unfinished != r.unfinished {
		log.Fatalf("%s: the reader finds %q and %v", r.name, v.Symbols.Refusal, v.Symbols.Damage)
	}
	f.put(v.Stream, r.stream)
	for i := range v.Decodes {
		d := &v.Decodes[i]
		if d.Error != "" {
			_, _, err := v.Stems(ctx, d.Mixture, nil)
			fmt.Printf("%s: %v\n", r.name, err)
			continue
		}
		if r.exact {
			d.Stems = f.putDecoded(r.name, v, d.Mixture)
		}
		d.SDR = tenths(must(v.Score(ctx, *d, nil)))
		if d.LeastSDR == 0 {
			d.LeastSDR = tenths(d.SDR - 3) // an error as large again as the recorded one
		}
	}
	fmt.Println(r.name, must(v.Check(ctx, nil)))
	f.put(r.name+".json", layOut(must(json.MarshalIndent(v, "", " "))))
}

func (f folder) putDecoded(name string, v conformance.Vector, mixture string) (files []string) {
	stems, decoded, err := v.Stems(context.Background(), mixture, nil)
	check(err)
	for i, stem := range stems {
		files = append(files, f.putAudio(name+"-"+stem.Name, stem.SampleRate, decoded[i]))
	}
	return files
}

func tenths(decibels float64) float64 { return math.Floor(10*decibels) / 10 }

// layOut puts each list of numbers, and each object of plain values, on one line.
func layOut(text []byte) []byte {
	breaks := regexp.MustCompile(`\n *`)
	flat := regexp.MustCompile(`\[\n[-\d\s.,"]*\]|\[\n(\s*\[[-\d\s,]*\],?)+\s*\]|\{\n[^{}\[\]]*\}`)
	return append(flat.ReplaceAllFunc(text, func(value []byte) []byte { return breaks.ReplaceAll(value, nil) }), '\n')
}

func (f folder) has(name string) bool {
	_, err := os.Stat(filepath.Join(string(f), name))
	return err == nil
}

// put writes a file, unless it is there.
func (f folder) put(name string, data []byte) {
	if f.has(name) {
		return
	}
	set := outfile.NewSet(context.Background(), false)
	check(set.WriteFile(filepath.Join(string(f), name), data))
	check(set.Commit())
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
