package kernel

// Transpose sets dst to the transpose of src. They must not overlap.
func Transpose[T Float](dst, src Matrix[T]) {
	dst.check()
	src.check()
	if dst.Rows != src.Cols || dst.Cols != src.Rows {
		panic("kernel: the shapes given to Transpose do not agree")
	}
	path := active
	for path != pureGo && min(src.Rows, src.Cols) < lanes[T](path) {
		path = path.narrower()
	}
	if path == pureGo {
		transposeGo(dst, src)
		return
	}
	// At a ragged edge the last square overlaps the one before.
	side, element := lanes[T](path), sizeOf[T]()
	for top := 0; top < src.Rows; top += side {
		i := min(top, src.Rows-side)
		transposeSquares(path, dst.Data[i:], src.Data[i*src.Stride:], dst.Stride*element, src.Stride*element, src.Cols/side)
		if j := src.Cols - side; j%side != 0 {
			transposeSquares(path, dst.Data[j*dst.Stride+i:], src.Data[i*src.Stride+j:], dst.Stride*element, src.Stride*element, 1)
		}
	}
}

func transposeGo[T Float](dst, src Matrix[T]) {
	const band = 16 // rows of dst that stay in the cache
	for left := 0; left < src.Cols; left += band {
		for i := range src.Rows {
			for j, v := range src.Row(i)[left:min(left+band, src.Cols)] {
				dst.Data[(left+j)*dst.Stride+i] = v
			}
		}
	}
}
