package report

import (
	"bytes"
	"image/jpeg"
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
	"github.com/csiss/csiss/internal/sweep/plots"
)

// The spectrograms' frequency axis is logarithmic, from bottomHz to topHz or half the sample rate.
const (
	bottomHz, topHz             = 50.0, 16000.0
	pictureWidth, pictureHeight = 360, 132
)

func spectrogram(signal []float32, rate int) plots.HeatMap {
	size := 1 << max(6, int(math.Round(math.Log2(0.064*float64(rate)))))
	stft := tf.NewSTFT(tf.Hann[float32](size), size/8)
	re, im := make([]float32, stft.Bins()), make([]float32, stft.Bins())
	top := min(topHz, float64(rate)/2)
	binAt := func(row int) int {
		hz := bottomHz * math.Pow(top/bottomHz, float64(row)/pictureHeight)
		return min(int(math.Round(hz*float64(size)/float64(rate))), stft.Bins()-1)
	}
	edges := make([]int, pictureHeight+1)
	for row := range edges {
		edges[row] = binAt(row)
	}
	power := make([][]float32, pictureWidth)
	for column := range power {
		centre := (2*column + 1) * len(signal) / (2 * pictureWidth)
		stft.Analyze(re, im, signal, (centre+size/2)/stft.Hop())
		kernel.Power(re, re, im)
		for row := range pictureHeight {
			power[column] = append(power[column], kernel.Max(re[edges[row]:max(edges[row]+1, edges[row+1])]))
		}
	}
	return plots.Spectrogram("", power, float64(len(signal))/float64(rate), rate)
}

func (t *truth) picture(signal []float32, rate int) []byte {
	heat := spectrogram(signal, rate)
	heat.Low, heat.High = t.high-(heat.High-heat.Low), t.high
	var out bytes.Buffer
	_ = jpeg.Encode(&out, heat.Image(), &jpeg.Options{Quality: 80}) // into memory, at a legal size
	return out.Bytes()
}
