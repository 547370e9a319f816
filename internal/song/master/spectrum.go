package master

import "github.com/csiss/csiss/internal/dsp/kernel"

// tiny keeps a division by the power of digital silence finite, in float32 too.
const tiny = 1e-18

type spectrum = kernel.Spectrum[float32]
