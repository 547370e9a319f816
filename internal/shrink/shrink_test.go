package shrink

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/metrics"
	"github.com/csiss/csiss/model"
	"gonum.org/v1/gonum/mat"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func fillRandom(seed uint64, planes ...[]float32) [][]float32 {
	random := rand.New(rand.NewPCG(seed, 0))
	for _, plane := range planes {
		for i := range plane {
			plane[i] = float32(random.NormFloat64())
		}
	}
	return planes
}

// tones returns two notes in turn, in noise.
func tones(shape Shape) [][]float32 {
	signal := fillRandom(1, shape.NewSignal()...)
	for i, plane := range signal {
		for t := range plane {
			plane[t] = 0.1*plane[t] + float32(math.Sin(float64(i)+float64(t)*(0.3+0.5*float64(t/400%2))))
		}
	}
	return signal
}

// atom is column (frame, bin) of Φ, from its definition.
func atom(l *Layer, frame, bin int) []complex128 {
	column, g := make([]complex128, l.shape.Length), l.frames[0]
	for i, w := range g.Window() {
		if t := g.Start(frame) + i; t >= 0 && t < len(column) {
			column[t] = cmplx.Rect(float64(w)/math.Sqrt(float64(l.window)), 2*math.Pi*float64(bin*i)/float64(l.window))
		}
	}
	return column
}

func TestAnalysisTakesInnerProductsWithAtoms(t *testing.T) {
	for _, isComplex := range []bool{false, true} {
		shape := Shape{Tracks: 1, Length: 45, Complex: isComplex}
		l, signal := NewLayer(shape, 16, 1), fillRandom(2, shape.NewSignal()...)
		check(t, l.Analyze(t.Context(), signal))
		for i := range l.Re.Data {
			var want complex128
			for time, phi := range atom(l, i/l.Re.Bins, i%l.Re.Bins) {
				x := complex(float64(signal[0][time]), 0)
				if isComplex {
					x += complex(0, float64(signal[1][time]))
				}
				want += x * cmplx.Conj(phi)
			}
			if got := complex(float64(l.Re.Data[i]), float64(l.Im.Data[i])); cmplx.Abs(got-want) > 1e-5 {
				t.Fatalf("complex %v: coefficient %d is %v, want %v", isComplex, i, got, want)
			}
		}
	}
}

func TestSynthesisIsAdjointAndInverse(t *testing.T) {
	for _, isComplex := range []bool{false, true} {
		shape := Shape{Tracks: 2, Length: 50001, Complex: isComplex} // several runs of frames
		x, ofX, other := fillRandom(3, shape.NewSignal()...), NewLayer(shape, 64, 3), NewLayer(shape, 64, 3)
		check(t, ofX.Analyze(t.Context(), x))
		back, err := ofX.Signal(t.Context())
		check(t, err)
		if sdr := metrics.SDR(x, back); sdr < 120 {
			t.Errorf("complex %v: Φ·Φᴴ·x is x within %.0f dB only", isComplex, sdr)
		}

		fillRandom(4, other.Re.Data, other.Im.Data)
		y, err := other.Signal(t.Context())
		check(t, err)
		var inTime, inCoefficients float64
		for plane := range x {
			for i := range x[plane] {
				inTime += float64(x[plane][i] * y[plane][i])
			}
		}
		for i := range other.Re.Data {
			product := float64(ofX.Re.Data[i]*other.Re.Data[i] + ofX.Im.Data[i]*other.Im.Data[i])
			if bin := i % other.Re.Bins; !isComplex && bin != 0 && bin != other.Re.Bins-1 {
				product *= 2 // for the mirror image
			}
			inCoefficients += product
		}
		if math.Abs(inTime-inCoefficients) > 0.01 { // each is some hundreds
			t.Errorf("complex %v: <x, Φα> = %g, but <Φᴴx, α> = %g", isComplex, inTime, inCoefficients)
		}
	}
}

// With known variances the limit is Φ·V·Φᴴ·(Φ·V·Φᴴ + λ)⁻¹·x, the paper's Eq. 17.
func TestShrinkageReachesTheRidgeSolution(t *testing.T) {
	const length, window, lambda = 40, 16, 0.3
	shape := Shape{Tracks: 1, Length: length}
	signal, l := fillRandom(5, shape.NewSignal()...), NewLayer(shape, window, 1)
	variance := model.NewTensor(1, l.Re.Frames, l.Re.Bins)
	fillRandom(6, variance.Data)
	kernel.Mul(variance.Data, variance.Data, variance.Data)
	l.Prior = Known{variance}
	check(t, NewSolver(Direct(signal), l).Run(t.Context(), Schedule{To: lambda, Values: 1, Rounds: 1, Steps: 300}))
	got, err := l.Signal(t.Context())
	check(t, err)

	covariance, x := mat.NewDense(length, length, nil), mat.NewVecDense(length, nil)
	for i := range l.Re.Frames * window {
		frame, bin := i/window, i%window
		phi, v := atom(l, frame, bin), float64(variance.Row(0, frame)[min(bin, window-bin)])
		covariance.Apply(func(a, b int, c float64) float64 { return c + v*real(phi[a]*cmplx.Conj(phi[b])) }, covariance)
	}
	for i, sample := range signal[0] {
		covariance.Set(i, i, covariance.At(i, i)+lambda)
		x.SetVec(i, float64(sample))
	}
	var weights mat.VecDense
	check(t, weights.SolveVec(covariance, x))
	for i, sample := range got[0] {
		if want := x.AtVec(i) - lambda*weights.AtVec(i); math.Abs(float64(sample)-want) > 1e-4 {
			t.Fatalf("sample %d is %g, want %g", i, sample, want)
		}
	}
}

func TestObjectiveFalls(t *testing.T) {
	const lambda = 0.01
	mono := Shape{Tracks: 1, Length: 4096}
	start := func(shape Shape, window int, lowRank bool) *Layer {
		l := NewLayer(shape, window, 2)
		check(t, l.Analyze(t.Context(), tones(shape)))
		if lowRank {
			prior, err := NewLowRank(t.Context(), l, 3, 2)
			check(t, err)
			l.Prior = prior
		}
		return l
	}
	direct := func(shape Shape) *Solver { return NewSolver(Direct(tones(shape)), start(shape, 64, true)) }
	tonal, transient := start(mono, 128, true), start(mono, 16, false)
	tonal.Weight, transient.Weight, transient.Prior = 0.3, 0.7, Sparse{}
	sensor := NewSensor(mono.Length, 1000, 1)
	sensed := Sensed{sensor, sensor.Measure(tones(mono)[0])}
	for name, solver := range map[string]*Solver{
		"real":        direct(mono),
		"stereo":      direct(Shape{Tracks: 2, Length: 4096}),
		"complex":     direct(Shape{Tracks: 1, Length: 4096, Complex: true}),
		"two layers":  NewSolver(Direct(tones(mono)), tonal, transient),
		"compressive": NewSolver(sensed, start(mono, 64, true)),
		"l1":          NewSolver(sensed, start(mono, 64, false)),
	} {
		var objectives []float64
		for round := range 15 {
			check(t, solver.Run(t.Context(), Schedule{To: lambda, Values: 1, Rounds: 1, Steps: 4}))
			objective, err := solver.Objective(t.Context(), lambda)
			check(t, err)
			if objectives = append(objectives, objective); round > 0 && !(objective < objectives[round-1]) {
				t.Fatalf("%s: the objective does not fall: %.2f", name, objectives)
			}
		}
	}
}

func TestSensorHasOrthonormalRows(t *testing.T) {
	const length, count = 4 * sensorBlock, 101
	sensor := NewSensor(length, count, 7)
	b, x := fillRandom(8, make([]float32, count))[0], fillRandom(9, make([]float32, length))[0]
	back := [][]float32{make([]float32, length)}
	Sensed{sensor, b}.Residual(back) // Aᵀ·b
	if left, right := kernel.Dot(sensor.Measure(x), b), kernel.Dot(x, back[0]); math.Abs(float64(left-right)) > 1e-3 {
		t.Errorf("<Ax, b> = %g, but <x, Aᵀb> = %g", left, right)
	}
	if sdr := metrics.SDR([][]float32{b}, [][]float32{sensor.Measure(back[0])}); sdr < 110 {
		t.Errorf("A·Aᵀ·b is b within %.0f dB only", sdr)
	}
}

func TestThreadsDoNotChangeTheResult(t *testing.T) {
	shape := Shape{Tracks: 2, Length: 70000}
	var results [][][][]float32
	for _, threads := range []int{1, 5} {
		l := NewLayer(shape, 256, threads)
		check(t, l.Analyze(t.Context(), tones(shape)))
		prior, err := NewLowRank(t.Context(), l, 3, 1)
		check(t, err)
		l.Prior = prior
		check(t, NewSolver(Direct(tones(shape)), l).Run(t.Context(), Schedule{From: 1, To: 0.01, Values: 2, Rounds: 1, Steps: 2}))
		components, err := l.Components(t.Context(), prior.NTF)
		check(t, err)
		results = append(results, components)
	}
	if !reflect.DeepEqual(results[0], results[1]) {
		t.Error("one thread and five differ")
	}
}

func TestRunningMedianMatchesSorting(t *testing.T) {
	const stride = 3
	for _, count := range []int{1, 3, 120} {
		x, got := fillRandom(10, make([]float32, count*stride))[0], make([]float32, count*stride)
		kernel.Clamp(x, x, -0.5, 9) // makes ties
		runningMedian(got, x, count, stride, binReach)
		for i := range count {
			var window []float32
			for n := max(i-binReach(i), 0); n <= min(i+binReach(i), count-1); n++ {
				window = append(window, x[n*stride])
			}
			if slices.Sort(window); got[i*stride] != window[len(window)/2] {
				t.Fatalf("median %d of %d is %g, want that of %g", i, count, got[i*stride], window)
			}
		}
	}
}
