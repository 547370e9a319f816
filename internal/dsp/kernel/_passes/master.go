package passes

// UndoGain adds to dst the change of x that would make gain·x equal to wanted,
// or a part of that change where the gain is under least.
func UndoGain(dst, wanted, x, gain []float32, least float32) {
	for i := range dst {
		dst[i] += (wanted[i] - gain[i]*x[i]) / max(gain[i], least)
	}
}
