// Package seek finds a place in a file that has no table of contents, but whose
// parts bear rising numbers: the times of Ogg pages, or the indexes of segments.
package seek

// Mark says that a reader who starts at an offset first meets a part with this key.
type Mark struct{ Offset, Key int64 }

// Before returns an offset from which a reader meets the part that holds key
// after about near bytes or fewer. The part lies between low and high.
// firstKey returns the key of the first sound part from an offset on, if there is one.
//
// It interpolates, which takes two or three reads where the bit rate is even.
func Before(key int64, low, high Mark, near int64, firstKey func(offset int64) (key int64, found bool)) int64 {
	const patience = 4 // steps, after which every other one halves the interval
	for step := 0; low.Key < key && low.Key < high.Key; step++ {
		share := min(float64(key-low.Key)/float64(high.Key-low.Key), 1)
		distance := int64(share * float64(high.Offset-low.Offset))
		if distance <= max(near, 1) {
			break
		}
		guess := low.Offset + distance - (near+1)/2
		if step >= patience && step%2 == 0 {
			guess = (low.Offset + high.Offset) / 2
		}
		switch met, found := firstKey(guess); {
		case found && met <= key:
			low = Mark{guess, met}
		case found:
			high = Mark{guess, met}
		default:
			high.Offset = guess
		}
	}
	return low.Offset
}
