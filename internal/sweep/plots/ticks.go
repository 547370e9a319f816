package plots

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
)

// linearTicks labels up to about eight multiples of 1, 2 or 5 times a power of ten.
func linearTicks(low, high float64) []plot.Tick {
	rough := (high - low) / 8
	decade := math.Pow(10, math.Floor(math.Log10(rough)))
	step := 10 * decade
	for _, multiple := range []float64{5, 2, 1} {
		if multiple*decade >= rough {
			step = multiple * decade
		}
	}
	var ticks []plot.Tick
	for i := range 10 {
		if value := (math.Ceil(low/step) + float64(i)) * step; value <= high {
			ticks = append(ticks, tick(value))
		}
	}
	return ticks
}

// logTicks labels the powers of two where those are short numbers, as rates
// are. Else it labels the powers of ten, and over a short range 2 and 5 times them.
func logTicks(low, high float64) []plot.Tick {
	base, multiples := 10.0, []float64{1}
	switch ratio := high / low; {
	case ratio < 4:
		return linearTicks(low, high)
	case low > 0.125 && ratio <= 1024:
		base = 2
	case ratio <= 1000:
		multiples = []float64{1, 2, 5}
	}
	var ticks []plot.Tick
	for power := math.Floor(math.Log(low) / math.Log(base)); math.Pow(base, power) <= high; power++ {
		for _, multiple := range multiples {
			if value := multiple * math.Pow(base, power); value >= low && value <= high {
				ticks = append(ticks, tick(value))
			}
		}
	}
	return ticks
}

// thinned drops ticks evenly, but never zero, until their labels fit an axis that is some lines of text long.
func thinned(ticker plot.Ticker, lines vg.Length) plot.Ticker {
	return plot.TickerFunc(func(low, high float64) (kept []plot.Tick) {
		ticks := ticker.Ticks(low, high)
		stride := max(int(math.Ceil(1.2*float64(len(ticks))/max(float64(lines), 1))), 1)
		zero := max(slices.IndexFunc(ticks, func(t plot.Tick) bool { return t.Value == 0 }), 0)
		for i := zero % stride; i < len(ticks); i += stride {
			kept = append(kept, ticks[i])
		}
		return kept
	})
}

func tick(value float64) plot.Tick {
	if value == 0 {
		return plot.Tick{Label: "0"} // never "-0"
	}
	return plot.Tick{Value: value, Label: strconv.FormatFloat(value, 'g', 7, 64)}
}
