package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/csiss/csiss/internal/dev/experiment"
)

func init() {
	topics["cs-quality"] = csQuality(
		csSetting{"--rate 8", ""}, csSetting{"--rate 8", "--decoder plain-ntf"}, csSetting{"--rate 8", "--preset fast"},
		csSetting{"--rate 8 --stream-version 2", ""}, csSetting{"--rate 8 --bits 11", ""})
	topics["cs-rates"] = csQuality(csSetting{"--rate 2", ""}, csSetting{"--rate 4", ""}, csSetting{"--rate 16", ""}, csSetting{"--rate 32", ""})
	topics["cs-best"] = csQuality(csSetting{"--rate 8", "--preset best"})
}

// csSetting is flags for the encoder and the decoder.
type csSetting struct{ encoder, decoder string }

// csQuality returns a topic that scores every song with each of some settings.
func csQuality(settings ...csSetting) experiment.Topic {
	return func(ctx context.Context, env experiment.Env) error {
		songs, err := env.Songs()
		if err != nil {
			return err
		}
		folder := filepath.Join(env.Scratch, "cs-quality")
		defer os.RemoveAll(folder)
		head := []string{"flags", "mean SDR", "worst"}
		for _, song := range songs {
			head = append(head, filepath.Base(song))
		}
		experiment.Head(head...)
		for _, setting := range settings {
			var scores []float64
			for _, stems := range songs {
				song, err := encodeWith(ctx, env, folder, "cs", strings.Fields(setting.encoder), stems)
				if err != nil {
					return err
				}
				_, sdr, err := song.decode(ctx, song.mix, strings.Fields(setting.decoder)...)
				if err != nil {
					return err
				}
				scores = append(scores, sdr)
			}
			row := []string{"`" + strings.TrimSpace(setting.encoder+" "+setting.decoder) + "`"}
			for _, sdr := range append([]float64{meanOf(scores), slices.Min(scores)}, scores...) {
				row = append(row, fmt.Sprintf("%.2f", sdr))
			}
			experiment.Row(row...)
		}
		return nil
	}
}

func meanOf(values []float64) (mean float64) {
	for _, value := range values {
		mean += value / float64(len(values))
	}
	return mean
}
