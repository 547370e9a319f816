// Package payload reads and writes a segment of the methods coded and classic. It holds
// what docs/format-coded.md specifies and nothing else: package search makes the choices.
//
// Each section of the specification has a file, which begins with the section's heading.
// A coding tool is a [Tool], and a version of the format is a list of them, in versions.go.
// One routine both reads and writes each symbol, so the two cannot drift apart.
//
// The odds of every symbol must be the same on every processor. So each product in this
// package is converted before it is added, which forbids the compiler to fuse the two.
// A test reads the compiler's listing to make sure.
package payload

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// Specification: "Versions", "The model", "Version 2" and "Version 3".

// Tool is one coding tool: its share in each stage of reading or writing. Any may be nil.
type Tool struct {
	head      func(*Head, *coder) // reads or writes its symbols before the first frame
	digest    func(*Head, digest) // lists those symbols
	walk      func(*Walk) steps   // starts its work on the frames
	synthesis func(*Walk) additions
}

// Toolset is the tools of one kind of payload. In every stage they take their turns in this order.
type Toolset struct {
	// Phases are the transforms in which the mixture is filtered. The results are averaged.
	Phases []tf.Phase
	// model describes the sources' variances, and signal says how they become audio.
	model, signal []*Tool
}

func (t *Toolset) all() []*Tool { return slices.Concat(t.model, t.signal) }

// Has reports whether a tool is in the set.
func (t *Toolset) Has(tool *Tool) bool { return slices.Contains(t.all(), tool) }

// Tuning is the first symbol of a payload, and picks one of its version's toolsets.
type Tuning int

// The tunings.
const (
	ForSDR Tuning = iota
	ForEar
)

// Version is what a method's payloads may be in one version of the format: a toolset for each tuning.
type Version []Toolset

var (
	modelTools = []*Tool{scalesTool, framesTool, bandsTool, liveTool, factorsTool, variancesTool}
	cosines    = []tf.Phase{tf.Cosines}

	// Version 3 changes nothing but the tuning for the ear.
	laterForSDR       = Toolset{cosines, modelTools, []*Tool{pansTool, PanErrorTool, wienerTool, residualTool(sdrWeights, plainCutoff)}}
	maskedSignalTools = []*Tool{pansTool, PanErrorTool, weightedWienerTool, residualTool(earWeights, weightedCutoff)}

	// With no residual to code, classic can afford both phases, whose aliasing cancels.
	// It is the same in every version.
	classic = Version{{[]tf.Phase{tf.Cosines, tf.Sines}, modelTools, []*Tool{wienerTool}}}

	coded = []Version{
		bitstream.Version1: {
			ForSDR: {cosines, modelTools, []*Tool{pansTool, wienerTool, residualTool(Version1Weights, plainCutoff)}},
		},
		bitstream.Version2: {
			ForSDR: laterForSDR,
			ForEar: {cosines, maskedModelTools(leaningExponentTool), slices.Concat(maskedSignalTools, []*Tool{FillTool})},
		},
		bitstream.Version3: {
			ForSDR: laterForSDR,
			ForEar: {cosines, maskedModelTools(evenExponentTool), slices.Concat(maskedSignalTools, []*Tool{evenFillTool, CorrectionsTool})},
		},
	}
)

func maskedModelTools(exponent *Tool) []*Tool {
	return slices.Concat([]*Tool{exponent}, modelTools, []*Tool{masksTool})
}

// VersionOf returns the toolsets that the payloads of a stream choose from.
func VersionOf(h *bitstream.Header) (Version, error) {
	switch {
	case h.Method == bitstream.Classic:
		return classic, nil
	case h.Method != bitstream.Coded:
		return nil, fmt.Errorf("a stream of the method %v holds no model", h.Method)
	case h.Version < 0 || int(h.Version) >= len(coded):
		return nil, fmt.Errorf("the method coded has no format version %d", h.Version.Number())
	}
	return coded[h.Version], nil
}

// Head is all that a payload says before its first frame. Each field belongs to one tool.
type Head struct {
	Shape
	Version Version
	Tuning  Tuning

	Masking Masking
	Scales  []int // for each source, log2 in steps of 1/ScaleSteps
	Floors  []int // for each track, −log2 of its least variance
	Framing
	Banding
	Live [][]bool // for each frame and track, false in digital silence
	Factors
	Pans    [][]int // for each track and octave, in units of PanUnit
	Lattice Lattice
}

// Tools returns those of the head's tuning.
func (h *Head) Tools() *Toolset { return &h.Version[h.Tuning] }

// code reads or writes the whole head.
func (h *Head) code(c *coder) {
	h.codeModel(c)
	h.codeTools(c, h.Tools().signal)
}

func (h *Head) codeModel(c *coder) {
	last := len(h.Version) - 1 // a version with one tuning spends no bit on it
	h.Tuning = Tuning(c.within("the tuning", c.bits(int(h.Tuning), bits.Len(uint(last))), 0, last))
	h.codeTools(c, h.Tools().model)
}

// codeTools stops at a fault, since later tools size their tables by what earlier ones read.
func (h *Head) codeTools(c *coder, tools []*Tool) {
	for _, tool := range tools {
		if tool.head != nil && c.err() == nil {
			tool.head(h, c)
		}
	}
}

// WriteModel returns the model alone. That is a whole payload of classic, and the start of one of coded.
func (h *Head) WriteModel() []byte {
	c := newWriter()
	h.codeModel(c)
	return c.writer.Finish()
}
