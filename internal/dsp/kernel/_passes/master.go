package passes

// UndoGain adds to dst the change of x that would make gain·x equal to wanted,
// or a part of that change where the gain is under least.
func UndoGain[T Float](dst, wanted, x, gain []T, least T) {
	for i := range dst {
		dst[i] += (wanted[i] - gain[i]*x[i]) / max(gain[i], least)
	}
}
