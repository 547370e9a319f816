package main

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/csiss/csiss/internal/dev/experiment"
)

// encodedSong is a stream and its mixture, ready to be decoded and scored.
type encodedSong struct {
	env                            experiment.Env
	method, stream, mix, reference string
}

// encodeSong encodes a folder of stems, or all the files of one, at the default rate.
func encodeSong(ctx context.Context, env experiment.Env, folder, method string, stems ...string) (encodedSong, error) {
	return encodeWith(ctx, env, folder, method, nil, stems...)
}

// encodeWith is encodeSong with more flags for the encoder.
func encodeWith(ctx context.Context, env experiment.Env, folder, method string, flags []string, stems ...string) (encodedSong, error) {
	song := encodedSong{env, method, filepath.Join(folder, "song.csiss"), filepath.Join(folder, "mix.wav"), stems[0]}
	if len(stems) > 1 {
		song.reference = filepath.Dir(stems[0])
	}
	_, err := experiment.Run(ctx, env.Command("csiss-enc"),
		slices.Concat([]string{"--force", "--method", method, "-o", song.stream, "--write-mix", song.mix}, flags, stems)...)
	return song, err
}

// decoded returns the folder of the estimates.
func (s encodedSong) decoded() string { return filepath.Join(filepath.Dir(s.stream), "decoded") }

// decodeCall returns the command that decodes the song from its exact mixture, as often as it is run.
func (s encodedSong) decodeCall(flags string) []string {
	return slices.Concat([]string{s.env.Command("csiss-dec"), "--force", "--mix", s.mix, "-o", s.decoded(), s.stream}, strings.Fields(flags))
}

// decode returns what decoding cost, and the stems' mean SDR.
func (s encodedSong) decode(ctx context.Context, mixture string, flags ...string) (experiment.Cost, float64, error) {
	out := s.decoded()
	defer os.RemoveAll(out)
	cost, err := experiment.Run(ctx, s.env.Command("csiss-dec"), slices.Concat(flags, []string{"--mix", mixture, "-o", out, s.stream})...)
	if err != nil {
		return cost, 0, err
	}
	sdr, err := s.score(ctx, out)
	return cost, sdr, err
}

// score returns the mean SDR of a folder of estimates.
func (s encodedSong) score(ctx context.Context, out string) (float64, error) {
	scored, err := experiment.Run(ctx, s.env.Command("csiss"), "eval", "--json", s.reference, out)
	if err != nil {
		return 0, err
	}
	var report struct{ SDR float64 }
	err = json.Unmarshal([]byte(scored.Stdout), &report)
	return report.SDR, err
}
