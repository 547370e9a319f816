package main

import (
	"math/rand/v2"
	"os"
	"testing"

	"github.com/csiss/csiss/classic"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/coded/payload"
)

func TestOddsAreWrittenAsThePayloadReadsThem(t *testing.T) {
	want, err := os.ReadFile("../../../internal/coded/payload/weights.txt")
	if err != nil || newOddsNetwork(payload.MostHidden).String() != string(want) {
		t.Errorf("the untrained network is not that of version 1; %v", err)
	}
}

func TestFittedOddsSaveBitsOnOtherSymbols(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	stream, err := excerpt{seconds: 1.5, kbps: 24}.encode(t.Context(), "", encoder.Options{Method: classic.Coded{Tune: classic.TuneEar}})
	if err != nil {
		t.Fatal(err)
	}
	examples, err := appendMagnitudes(t.Context(), nil, stream, random)
	if err != nil {
		t.Fatal(err)
	}
	random.Shuffle(len(examples), func(i, j int) { examples[i], examples[j] = examples[j], examples[i] })
	unseen, network := examples[:len(examples)/4], newOddsNetwork(16)
	before := network.meanBits(unseen)
	network.fit(examples[len(unseen):], 6, random)
	if after := network.meanBits(unseen); !(after < 0.98*before) {
		t.Errorf("%.3f bits a magnitude, and %.3f once fitted", before, after)
	}
}
