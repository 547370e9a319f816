package main

import (
	"context"
	_ "embed"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"gonum.org/v1/gonum/dsp/fourier"
)

func init() { topics["kernel"] = benchKernel }

//go:embed kernel.py
var openBLASScript string

// kernelCase is one call, as both we and OpenBLAS make it.
type kernelCase struct {
	title   string
	peer    string // the argument of kernel.py
	flops   float64
	seconds func() float64
}

func benchKernel(ctx context.Context, env experiment.Env) error {
	var cases []kernelCase
	for _, size := range [][3]int{{32, 16, 300}, {24, 32, 2049}, {64, 32, 1025}, {256, 16, 2049}, {256, 64, 2049}} {
		rows, rank, bins := size[0], size[1], size[2]
		cases = append(cases,
			gemmCase[float32](32, rows, rank, bins, 0, 0, 0),
			gemmCase[float32](32, rows, bins, rank, 0, 1, 0),
			gemmCase[float32](32, rank, rows, bins, 1, 0, 1))
	}
	cases = append(cases, gemmCase[float32](32, 512, 512, 512, 0, 0, 0), gemmCase[float64](64, 512, 512, 512, 0, 0, 0))
	for _, n := range []int{30, 100, 300, 700, 2000} {
		cases = slices.Concat(cases, choleskyCases[float32](32, n), choleskyCases[float64](64, n))
	}
	// The two take turns and each keeps its best, as a shared machine's speed comes and goes.
	const turns = 8
	var config string
	ours, peer := slices.Repeat([]float64{math.Inf(1)}, len(cases)), slices.Repeat([]float64{math.Inf(1)}, len(cases))
	for range turns {
		version, seconds, err := timeOpenBLAS(ctx, env, cases)
		if err != nil {
			return err
		}
		config = version
		for i, c := range cases {
			if err := ctx.Err(); err != nil {
				return err
			}
			ours[i], peer[i] = min(ours[i], c.seconds()), min(peer[i], seconds[i])
		}
	}
	fmt.Printf("Our path: %s. The peer: %s.\n\n", kernel.Path(), config)
	experiment.Head("call", "ours, GFLOP/s", "OpenBLAS, GFLOP/s", "our speed")
	for i, c := range cases {
		experiment.Row(c.title, fmt.Sprintf("%.0f", c.flops/ours[i]/1e9), fmt.Sprintf("%.0f", c.flops/peer[i]/1e9), fmt.Sprintf("%.0f %%", 100*peer[i]/ours[i]))
	}

	fmt.Println()
	experiment.Head("real FFT", "float32, µs", "float64, µs", "gonum (float64), µs", "float64 against gonum")
	for size := 256; size <= 16384; size *= 4 {
		fft, x, spectrum := fourier.NewFFT(size), uniformMatrix[float64](1, size).Data, make([]complex128, size/2+1)
		gonum, double := quickestCall(func() { fft.Coefficients(spectrum, x) }, nil), timeFFT[float64](size)
		experiment.Row(fmt.Sprint(size), fmt.Sprintf("%.2f", 1e6*timeFFT[float32](size)), fmt.Sprintf("%.2f", 1e6*double),
			fmt.Sprintf("%.1f", 1e6*gonum), fmt.Sprintf("%.0f times faster", gonum/double))
	}
	return nil
}

// timeOpenBLAS returns OpenBLAS's version and core type, and the seconds of each case.
func timeOpenBLAS(ctx context.Context, env experiment.Env, cases []kernelCase) (config string, seconds []float64, err error) {
	args := []string{"-c", openBLASScript, "detect"}
	detected, err := experiment.Run(ctx, env.Python, args...)
	if err != nil {
		return "", nil, err
	}
	// On a processor newer than itself, OpenBLAS falls back to narrow vectors.
	if kernel.Path() == "avx512" && !regexp.MustCompile(`(?i)SkylakeX|Cooperlake|SapphireRapids`).MatchString(detected.Stdout) {
		args[2] = "SkylakeX"
	}
	for _, c := range cases {
		args = append(args, c.peer)
	}
	cost, err := experiment.Run(ctx, env.Python, args...)
	if err != nil {
		return "", nil, err
	}
	lines := strings.Split(strings.TrimSpace(cost.Stdout), "\n")
	if len(lines) != 1+len(cases) {
		return "", nil, fmt.Errorf("kernel.py printed %d lines for %d cases", len(lines), len(cases))
	}
	seconds = make([]float64, len(cases))
	for i := range seconds {
		if seconds[i], err = strconv.ParseFloat(strings.TrimSpace(lines[i+1]), 64); err != nil {
			return "", nil, err
		}
	}
	return strings.TrimSpace(lines[0]), seconds, nil
}

// quickestCall returns the seconds of the quickest call, as kernel.py finds them.
func quickestCall(work, prepare func()) float64 {
	best := math.Inf(1)
	for runs, end := 0, time.Now().Add(50*time.Millisecond); runs < 5 || time.Now().Before(end); runs++ {
		if prepare != nil {
			prepare()
		}
		began := time.Now()
		work()
		best = min(best, time.Since(began).Seconds())
	}
	return best
}

func uniformMatrix[T kernel.Float](rows, cols int) kernel.Matrix[T] {
	m, random := kernel.NewMatrix[T](rows, cols), rand.New(rand.NewPCG(1, 1))
	for i := range m.Data {
		m.Data[i] = T(random.Float64())
	}
	return m
}

// gemmCase takes its three options as 0 or 1.
func gemmCase[T kernel.Float](bits, rows, depth, cols, transA, transB, accumulate int) kernelCase {
	shapeA, shapeB := [2]int{rows, depth}, [2]int{depth, cols}
	aRows, aCols, bRows, bCols := shapeA[transA], shapeA[1-transA], shapeB[transB], shapeB[1-transB]
	return kernelCase{
		fmt.Sprintf("float%d C %s= (%d×%d)%s (%d×%d)%s", bits, strings.Repeat("+", accumulate),
			aRows, aCols, strings.Repeat("ᵀ", transA), bRows, bCols, strings.Repeat("ᵀ", transB)),
		fmt.Sprintf("gemm,%d,%d,%d,%d,%d,%d,%d", bits, rows, depth, cols, transA, transB, accumulate),
		2 * float64(rows*depth*cols),
		func() float64 {
			a, b, c := uniformMatrix[T](aRows, aCols), uniformMatrix[T](bRows, bCols), uniformMatrix[T](rows, cols)
			return quickestCall(func() { kernel.Gemm(c, a, b, transA == 1, transB == 1, accumulate == 1) }, nil)
		},
	}
}

func choleskyCases[T kernel.Float](bits, n int) []kernelCase {
	seconds := func(invert bool) float64 {
		start, work := uniformMatrix[T](n, n), kernel.NewMatrix[T](n, n)
		for i := range n {
			start.Row(i)[i] = T(n) // dominant, so positive definite
		}
		call := func() { kernel.Cholesky(work) }
		if invert {
			kernel.Cholesky(start)
			call = func() { kernel.CholeskyInverse(work) }
		}
		return quickestCall(call, func() { copy(work.Data, start.Data) })
	}
	flops := math.Pow(float64(n), 3) / 3
	return []kernelCase{
		{fmt.Sprintf("float%d Cholesky, %d", bits, n), fmt.Sprintf("potrf,%d,%d", bits, n), flops, func() float64 { return seconds(false) }},
		{fmt.Sprintf("float%d inverse, %d", bits, n), fmt.Sprintf("potri,%d,%d", bits, n), 2 * flops, func() float64 { return seconds(true) }},
	}
}

func timeFFT[T kernel.Float](size int) float64 {
	const calls = 16 // one is too short for the clock
	fft, x := kernel.NewFFT[T](size), uniformMatrix[T](1, size).Data
	re, im := kernel.Make[T](fft.Bins()), kernel.Make[T](fft.Bins())
	return quickestCall(func() {
		for range calls {
			fft.Forward(re, im, x)
		}
	}, nil) / calls
}
