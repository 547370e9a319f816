package peaq

import "math"

// Variables holds the model output variables, under the standard's names less
// their final B. One that no frame counted for is NaN, as is any grade that needs it.
type Variables [11]float64

// The places of the variables, which is the order of the network's inputs.
const (
	BandwidthRef = iota
	BandwidthTest
	TotalNMR
	WinModDiff1
	ADB
	EHS
	AvgModDiff1
	AvgModDiff2
	RmsNoiseLoud
	MFPD
	RelDistFrames
)

// The standard's neural network: each input's range and its weights to the three hidden nodes.
var inputs = [len(Variables{})]struct {
	low, high float64
	weights   [3]float64
}{
	BandwidthRef:  {393.916656, 921, [3]float64{-0.502657, 0.436333, 1.219602}},
	BandwidthTest: {361.965332, 881.131226, [3]float64{4.307481, 3.246017, 1.123743}},
	TotalNMR:      {-24.045116, 16.212030, [3]float64{4.984241, -2.211189, -0.192096}},
	WinModDiff1:   {1.110661, 107.137772, [3]float64{0.051056, -1.762424, 4.331315}},
	ADB:           {-0.206623, 2.886017, [3]float64{2.321580, 1.789971, -0.754560}},
	EHS:           {0.074318, 13.933351, [3]float64{-5.303901, -3.452257, -10.814982}},
	AvgModDiff1:   {1.113683, 63.257874, [3]float64{2.730991, -6.111805, 1.519223}},
	AvgModDiff2:   {0.950345, 1145.018555, [3]float64{0.624950, -1.331523, -5.955151}},
	RmsNoiseLoud:  {0.029985, 14.819740, [3]float64{3.102889, 0.871260, -5.922878}},
	MFPD:          {0.000101, 1, [3]float64{-1.051468, -0.939882, -0.142913}},
	RelDistFrames: {0, 1, [3]float64{-1.804679, -0.503610, -0.620456}},
}

var (
	hiddenBiases  = [3]float64{-2.518254, 0.654841, -2.207228}
	outputWeights = [3]float64{-3.817048, 4.107138, 4.629582}
)

const (
	outputBias        = -0.307594
	worstODG, bestODG = -3.98, 0.22
)

func sigmoid(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

// ODG returns the objective difference grade.
func (v Variables) ODG() float64 {
	distortionIndex := outputBias
	for node, sum := range hiddenBiases {
		for i, input := range inputs {
			sum += input.weights[node] * (v[i] - input.low) / (input.high - input.low)
		}
		distortionIndex += outputWeights[node] * sigmoid(sum)
	}
	return worstODG + (bestODG-worstODG)*sigmoid(distortionIndex)
}

// TwoF returns the MUSHRA score that the 2f-model of Kastner and Herre (2019) estimates.
func (v Variables) TwoF() float64 {
	x := 0.0282*v[AvgModDiff1] + 0.8628
	return max(0, min(56.1345/(1+x*x)-27.1451*v[ADB]+86.3515, 100))
}
