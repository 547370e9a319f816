package bitstream

import (
	"errors"
	"math"
	"testing"

	"github.com/csiss/csiss/entropy"
)

// testDraws has about count samples of each track that sounds, coded in every way there is.
func testDraws(s *Segment, count int) []Draw {
	draws := make([]Draw, len(s.Silent))
	for track := range draws {
		draw := Draw{Step: NearestStep(math.Pow(10, -float64(2+track/3*3))), ScaleCells: 1 + track/2*7}
		draw.Pattern, draw.Count = Pattern(track%3/2), min(count+track, s.ActiveFrames(track))
		if track%3 == 0 {
			draw.Grades, draw.GradeCells = testGrades(s, 1+track), 1+track
		}
		draw.Times = s.Positions(nil, track, draw.Layout)
		draw.Values = signal(track, draw.Times)
		if draw.Signs = track == 4; draw.Signs {
			draw.Step = NearestStep(1)
		}
		if track%2 == 1 {
			draw.Prediction = Prediction{int32(track * track), [4]int{32, 20, 0, -31}}
		}
		draws[track] = draw
	}
	return draws
}

// testGrades uses every grade, in no order.
func testGrades(s *Segment, cells int) []int {
	grades := make([]int, (s.Cells()+cells-1)/cells)
	for i := range grades {
		grades[i] = i * 7 % (MaxGrade + 1)
	}
	return grades
}

func TestGradesSetTheDensity(t *testing.T) {
	s := testSegment(testHeader(), 1)
	const track, cells = 3, 3
	layout := Layout{Count: s.ActiveFrames(track) / 20, Grades: testGrades(s, cells), GradeCells: cells}
	masses, whole := make([]float64, len(layout.Grades)), 0.0
	for cell := range s.Cells() {
		if at := s.Cell(cell); !s.Silent[track][cell/2] {
			mass := float64((at.End - at.Start) * GradeWeight(layout.Grades[cell/cells]))
			masses[cell/cells], whole = masses[cell/cells]+mass, whole+mass
		}
	}
	counts, cell, last := make([]float64, len(masses)), 0, int32(-1)
	for _, time := range s.Positions(nil, track, layout) {
		for int(time) >= s.Cell(cell).End {
			cell++
		}
		if time <= last || s.Silent[track][cell/2] {
			t.Fatalf("a sample at %d, after one at %d", time, last)
		}
		counts[cell/cells], last = counts[cell/cells]+1, time
	}
	for i, count := range counts {
		if want := float64(layout.Count) * masses[i] / whole; math.Abs(count-want) >= 1 {
			t.Errorf("stretch %d has %g samples, want %.1f", i, count, want)
		}
	}
}

func TestSamplesComeBack(t *testing.T) {
	for i, count := range []int{0, 3, 3, 500, 500, 1e6, 1e6} {
		h := testHeader()
		h.Version = FormatVersion(i % 2)
		s := testSegment(h, 2)
		draws := testDraws(s, count)
		s.Payload = s.PackSamples(nil, draws)
		tracks, err := s.Samples()
		if err != nil {
			t.Fatal(err)
		}
		for index, track := range tracks {
			draw := draws[index]
			if len(track.Times) != len(draw.Times) {
				t.Fatalf("track %d has %d samples, want %d", index, len(track.Times), len(draw.Times))
			}
			for i, want := range draw.Values {
				miss := math.Abs(float64(track.Values[i]) - float64(want))
				if track.Times[i] != draw.Times[i] || float64(track.Steps[i]) != draw.Step.Size() || miss > draw.Step.Size()/2+1e-7 {
					t.Fatalf("track %d: %g at %d, want %g at %d", index, track.Values[i], track.Times[i], want, draw.Times[i])
				}
			}
			checkLevels(t, track, draw)
		}
	}
}

func checkLevels(t *testing.T, track Track, draw Draw) {
	t.Helper()
	covered := 0
	for _, level := range track.Levels {
		var inside []float32
		for i, time := range draw.Times {
			if int(time) >= level.Start && int(time) < level.End {
				inside = append(inside, draw.Values[i])
			}
		}
		covered += len(inside)
		rms := math.Exp2(octaves(inside))
		if off := 20 * math.Log10(float64(level.RMS)/rms); rms > 20*draw.Step.Size() && math.Abs(off) > 1 {
			t.Errorf("the level of %v is off by %.1f dB", level.Span, off)
		}
	}
	if !draw.Signs && covered != len(draw.Times) {
		t.Errorf("levels cover %d of %d samples", covered, len(draw.Times))
	}
}

func TestPayloadMustHoldWhatItClaims(t *testing.T) {
	h := &Header{SampleRate: MaxSampleRate, Channels: 1, Frames: MaxSegmentSize - 2, Segments: 1, Sources: make([]Source, 1)}
	s := h.NewSegment(0)
	// Zeros cost next to nothing, so the writer must pad them.
	s.Payload = s.PackSamples(nil, []Draw{{Layout: Layout{Count: 1e4}, Times: s.Positions(nil, 0, Layout{Count: 1e4}), Values: make([]float32, 1e4), ScaleCells: 1000}})
	if _, err := s.Samples(); err != nil || len(s.Payload) != 40 {
		t.Errorf("%d bytes of zeros: %v", len(s.Payload), err)
	}
	for _, claim := range []struct{ samples, bytes int }{{1e4, 39}, {MaxSegmentSamples + 1, 1e5}, {MaxSegmentSize - 1, 1e5}} {
		e := entropy.NewEncoder(nil)
		e.Bits(uint32(claim.samples), 24)
		s.Payload = padded(e.Finish(), claim.bytes, 1)
		if _, err := s.Samples(); !errors.As(err, new(*DamageError)) {
			t.Errorf("%+v: %v", claim, err)
		}
	}
}

func TestPredictionSavesBitsOnLowNotesAndWrapsRound(t *testing.T) {
	h := &Header{Version: Version2, SampleRate: 44100, Channels: 1, Frames: 44100, Segments: 1, Sources: make([]Source, 1)}
	s, layout := h.NewSegment(0), Layout{Count: 2000}
	tone := func(hertz float64) Draw {
		draw := Draw{Layout: layout, Times: s.Positions(nil, 0, layout), Step: NearestStep(0.05), ScaleCells: 4}
		for _, time := range draw.Times {
			draw.Values = append(draw.Values, float32(math.Sin(2*math.Pi*hertz*float64(time)/44100)))
		}
		return draw
	}
	if high := tone(9000); FitPrediction(high.Times, high.Values) != (Prediction{}) {
		t.Error("a tone far above the rate of the samples is predicted")
	}
	low := tone(60)
	plain := len(s.PackSamples(nil, []Draw{low}))
	low.Prediction = FitPrediction(low.Times, low.Values)
	// The tone turns by 0.19 radians from one sample to the next, which leaves a fifth of its size: 2.3 bits less.
	if saved := float64(8*(plain-len(s.PackSamples(nil, []Draw{low})))) / 2000; saved < 2 || saved > 2.5 {
		t.Errorf("%.2f bits saved on each sample", saved)
	}

	for i := range low.Values {
		low.Values[i] = float32(i%2*2-1) * 1e30
	}
	s.Payload = s.PackSamples(nil, []Draw{low})
	tracks, err := s.Samples()
	if err != nil {
		t.Fatal(err)
	}
	for i, value := range tracks[0].Values {
		if want := float32(i%2*2-1) * math.MaxInt32 * float32(low.Step.Size()); value != want {
			t.Fatalf("sample %d is %g, want %g", i, value, want)
		}
	}
}
