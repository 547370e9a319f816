package entropy

// DecisionScale is certainty, for [Encoder.Decision].
const DecisionScale = 1 << bitPrecision

// Decision writes a flag whose odds the caller knows: it is true share times in
// [DecisionScale]. The share must be above zero.
func (e *Encoder) Decision(share uint16, flag bool) {
	start, size := decisionPart(share, flag)
	e.narrow(start, size, bitPrecision)
}

// Decision reads what [Encoder.Decision] wrote.
func (d *Decoder) Decision(share uint16) bool {
	if d.unit = d.width >> bitPrecision; d.offset >= d.unit<<bitPrecision {
		d.err, d.offset = ErrCorrupt, 0
	}
	flag := d.offset < d.unit*uint64(share) // as locate would tell, without its division
	d.narrow(decisionPart(share, flag))
	return flag
}

// decisionPart returns a flag's part of the scale. It has no branch, which no processor could predict.
func decisionPart(share uint16, flag bool) (start, size uint32) {
	var isFalse uint32
	if !flag {
		isFalse = 1
	}
	return isFalse * uint32(share), uint32(share) + isFalse*(DecisionScale-2*uint32(share))
}
