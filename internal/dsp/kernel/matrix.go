package kernel

// Matrix is a row-major view of Data: element (i, j) is Data[i*Stride+j].
type Matrix[T Float] struct {
	Rows, Cols, Stride int
	Data               []T
}

// NewMatrix returns a matrix of zeros whose rows follow each other without a gap.
func NewMatrix[T Float](rows, cols int) Matrix[T] {
	return Matrix[T]{rows, cols, cols, Make[T](rows * cols)}
}

// Row returns row i, sharing its memory.
func (m Matrix[T]) Row(i int) []T { return m.Data[i*m.Stride:][:m.Cols] }

// Slice returns rows [top, bottom) and columns [left, right), sharing their memory.
func (m Matrix[T]) Slice(top, bottom, left, right int) Matrix[T] {
	if top < 0 || top > bottom || bottom > m.Rows || left < 0 || left > right || right > m.Cols {
		panic("kernel: slice outside the matrix")
	}
	return Matrix[T]{bottom - top, right - left, m.Stride, m.Data[min(top*m.Stride+left, len(m.Data)):]}
}

// check stands between a wrong shape and assembly that would run past Data.
func (m *Matrix[T]) check() {
	if m.Rows < 0 || m.Cols < 0 || m.Rows > 0 && m.Cols > 0 && (m.Stride < m.Cols || len(m.Data) < (m.Rows-1)*m.Stride+m.Cols) {
		panic("kernel: a matrix's shape does not fit its data")
	}
}
