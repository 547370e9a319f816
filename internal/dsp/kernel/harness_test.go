package kernel

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

// onEveryPath runs a test on each path that the processor has.
func onEveryPath(t *testing.T, test func(t *testing.T)) {
	defer func(before path) { active = before }(active)
	for _, active = range available() {
		t.Run(active.String(), test)
	}
}

// inBothPrecisions runs the two forms of a test on each path.
func inBothPrecisions(t *testing.T, single, double func(t *testing.T)) {
	onEveryPath(t, func(t *testing.T) {
		t.Run("float32", single)
		t.Run("float64", double)
	})
}

// epsilon is the gap between 1 and the next number.
func epsilon[T Float]() float64 {
	if sizeOf[T]() == 4 {
		return 0x1p-23
	}
	return 0x1p-52
}

// guarded copies values to a misaligned place between NaNs, which spoil any
// result that reads them. The test fails if one is overwritten.
func guarded[T Float](t *testing.T, values []T) []T {
	const margin = 67
	nans := slices.Repeat([]T{T(math.NaN())}, margin)
	all := slices.Concat(nans, values, nans)
	t.Cleanup(func() {
		for i := range margin {
			if !math.IsNaN(float64(all[i])) || !math.IsNaN(float64(all[len(all)-1-i])) {
				t.Fatalf("wrote outside a buffer of %d", len(values))
			}
		}
	})
	return all[margin : margin+len(values)]
}

func noise[T Float](random *rand.Rand, n int) []T {
	x := make([]T, n)
	for i := range x {
		x[i] = T(random.NormFloat64())
	}
	return x
}

// checkPass compares a pass on every path with its twin, on positive and on
// signed inputs. paired lists the arguments that are twice as long.
func checkPass[T Float](t *testing.T, pass any, paired ...int) {
	defer func(before path) { active = before }(active)
	for _, n := range []int{0, 1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 31, 32, 33, 63, 64, 65, 127, 257} {
		for _, signed := range []bool{false, true} {
			active = pureGo
			want := runPass[T](t, reflect.ValueOf(pass), n, signed, paired)
			for _, active = range available() {
				for i, got := range runPass[T](t, reflect.ValueOf(pass), n, signed, paired) {
					got, want := float64(got), float64(want[i])
					if math.IsNaN(want) || math.IsInf(want, 0) {
						continue // the inputs lie outside the formula's domain
					}
					if !(math.Abs(got-want) <= 1000*epsilon[T]()*(1+math.Abs(want))) {
						t.Fatalf("%v, %T, length %d: value %d is %v, and %v in the twin", active, T(0), n, i, got, want)
					}
				}
			}
		}
	}
}

// runPass returns all of a pass's slices and results after a call. The inputs
// have few bits, so that a fused multiplication seldom tips a comparison.
func runPass[T Float](t *testing.T, pass reflect.Value, n int, signed bool, paired []int) (outputs []T) {
	random := rand.New(rand.NewPCG(1, uint64(n)))
	draw := func() T {
		x := T(32+random.IntN(96)) / 64
		if signed && random.IntN(2) == 0 {
			return -x
		}
		return x
	}
	var args []reflect.Value
	var buffers [][]T
	for i := range pass.Type().NumIn() {
		if pass.Type().In(i).Kind() != reflect.Slice {
			args = append(args, reflect.ValueOf(draw()))
			continue
		}
		values := make([]T, n)
		if slices.Contains(paired, i) {
			values = make([]T, 2*n)
		}
		for j := range values {
			values[j] = draw()
		}
		values = guarded(t, values)
		args, buffers = append(args, reflect.ValueOf(values)), append(buffers, values)
	}
	for _, result := range pass.Call(args) {
		outputs = append(outputs, T(result.Float()))
	}
	return append(outputs, slices.Concat(buffers...)...)
}
