package payload

import (
	"fmt"
	"math"

	"github.com/csiss/csiss/entropy"
	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/dsp/portable"
)

// Specification: "Arithmetic".

// coder either writes or reads, so that each part of a payload is described
// once. Its methods take the value to write, which a reader ignores, and return
// the value that the stream holds.
type coder struct {
	writer *entropy.Encoder
	reader *entropy.Decoder
	fault  error
}

func newWriter() *coder { return &coder{writer: entropy.NewEncoder(nil)} }

func newReader(payload []byte) *coder { return &coder{reader: entropy.NewDecoder(payload)} }

// err returns the first thing read that no encoder can have written.
func (c *coder) err() error {
	if c.fault == nil && c.reader != nil {
		return c.reader.Err()
	}
	return c.fault
}

// within returns value if it lies from low to high. If not, it notes the fault
// and returns low, so that the caller may go on safely until it checks err.
func (c *coder) within(what string, value, low, high int) int {
	if value >= low && value <= high {
		return value
	}
	if c.fault == nil {
		c.fault = fmt.Errorf("%s is %d, outside %d to %d", what, value, low, high)
	}
	return low
}

func (c *coder) bits(value, count int) int {
	if c.reader != nil {
		return int(c.reader.Bits(count))
	}
	c.writer.Bits(uint32(value), count)
	return value & (1<<count - 1)
}

func (c *coder) bit(flag bool) bool { return c.bits(num.Count(flag), 1) == 1 }

func (c *coder) natural(value int) int {
	if c.reader != nil {
		return int(c.reader.Uint())
	}
	c.writer.Uint(uint32(value))
	return value
}

func (c *coder) flag(model *entropy.Bit, flag bool) bool {
	if c.reader != nil {
		return c.reader.Flag(model)
	}
	c.writer.Flag(model, flag)
	return flag
}

func (c *coder) integer(model *entropy.Adaptive, value int) int {
	if c.reader != nil {
		return int(c.reader.Int(model))
	}
	c.writer.Int(model, int32(value))
	return value
}

func (c *coder) symbol(table *entropy.Table, value int) int {
	if c.reader != nil {
		return int(c.reader.Symbol(table))
	}
	c.writer.Symbol(table, int32(value))
	return value
}

func (c *coder) gaussian(scale entropy.Scale, value int) int {
	if c.reader != nil {
		return int(c.reader.Gaussian(scale))
	}
	c.writer.Gaussian(scale, int32(value))
	return value
}

// decide codes a flag whose odds of being true are 2^logit. It also returns the
// flag less its probability, from which a model learns.
func (c *coder) decide(logit float32, flag bool) (bool, float32) {
	share := TrueShares[OddsIndex(logit)]
	if c.reader != nil {
		flag = c.reader.Decision(share)
	} else {
		c.writer.Decision(share, flag)
	}
	return flag, float32(num.Count(flag)*entropy.DecisionScale-int(share)) / entropy.DecisionScale
}

// Logits are rounded to sixteenths, and limited to ±15.
const (
	oddsSteps = 16
	oddsLimit = 15 * oddsSteps
)

// TrueShares holds the probability of true for each logit.
var TrueShares = func() (table [2*oddsLimit + 1]uint16) {
	for i := range table {
		table[i] = uint16(math.Round(entropy.DecisionScale / (1 + portable.Exp2(float64(oddsLimit-i)/oddsSteps))))
	}
	return table
}()

// OddsIndex returns a logit's place in TrueShares. The opposite logit lies as far from the other end.
func OddsIndex(logit float32) int {
	place := float32(logit*oddsSteps) + (oddsLimit + 0.5)
	if !(place > 0) { // also for NaN, whose conversion differs between processors
		return 0
	}
	if place > 2*oddsLimit {
		return 2 * oddsLimit
	}
	return int(place)
}

// unary codes a number from 0 to len(models) as flags that say "more".
func unary(c *coder, models []entropy.Bit, value int) int {
	n := 0
	for n < len(models) && c.flag(&models[n], value > n) {
		n++
	}
	return n
}
