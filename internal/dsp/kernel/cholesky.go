package kernel

// The factor and the inverse are both built a row at a time, each row less a
// combination of those above. In that form all the work is matrix products
// along whole, aligned vectors, on a padded copy. Rows go in strips, and those in
// thinner strips, so that most of it is done in full tiles on cached blocks.

// A strip is one tile high, and a panel a whole number of any path's tiles wide.
const stripHeight, panelHeight = 6, 128

// fitsCache says whether the triangle of a matrix of n rows does. Then there is no
// need for panels or outer strips, which waste some work on the diagonal.
func fitsCache[T Float](n int) bool { return n*n*sizeOf[T]() <= 4*blockBytes }

var stripHeights = []int{8 * stripHeight, stripHeight, 1}

// strips returns the heights of the nested strips for an inverse of n rows.
func strips[T Float](n int) []int {
	if fitsCache[T](n) {
		return stripHeights[1:]
	}
	return stripHeights
}

// workspace returns an n × n matrix of old contents, whose rows are padded to whole
// vectors and are an odd number of cache lines apart so that they spread over the cache.
func workspace[T Float](n int) (Matrix[T], *scratch[T]) {
	line := cacheLine / sizeOf[T]()
	stride := roundUp(n, line) | line
	memory := borrow[T](n * stride)
	return Matrix[T]{n, roundUp(n, lanes[T](active)), stride, memory.data}, memory
}

func checkSquare[T Float](a Matrix[T]) {
	if a.check(); a.Rows != a.Cols {
		panic("kernel: the matrix must be square")
	}
}

// combine updates c with a·b, where c and b have one stride and whole vectors in their rows.
func combine[T Float](c *Matrix[T], a *factor[T], b []T, depth int, how update) {
	across := blockBytes / blockDepth / sizeOf[T]()
	for k := 0; k < depth; k += blockDepth {
		for j := 0; j < c.Cols; j += across {
			sweep(&Matrix[T]{c.Rows, min(across, c.Cols-j), c.Stride, c.Data[j:]}, &factor[T]{a.data[k*a.along:], a.down, a.along},
				&panels[T]{b[k*c.Stride+j:], c.Stride, tileWidth[T]()}, min(blockDepth, depth-k), how)
		}
		if how == overwrite {
			how = add
		}
	}
}

// Cholesky replaces the lower triangle of a with L, where a = L·Lᵀ, and reports
// whether a was positive definite; if not, a is unchanged. What the strict upper
// triangle holds does not matter, and it is left undefined.
func Cholesky[T Float](a Matrix[T]) bool {
	checkSquare(a)
	defer FlushDenormals().Restore()
	n := a.Rows
	u, memory := workspace[T](n) // becomes Lᵀ
	defer memory.release()
	const band = 16 // no vector is wider
	for top := 0; top < n; top += band {
		bottom := min(top+band, n)
		Transpose(u.Slice(0, bottom, top, bottom), a.Slice(top, bottom, 0, bottom))
	}
	for i := range n {
		row := u.Row(i)
		clear(row[i&-band : i])
		clear(row[n:])
	}
	if !factorPanels(&u) {
		return false
	}
	for top := 0; top < n; top += band {
		bottom := min(top+band, n)
		Transpose(a.Slice(top, bottom, 0, bottom), u.Slice(0, bottom, top, bottom))
	}
	return true
}

// factorPanels factors u. One too large for the cache goes by panels of rows, each
// subtracted from all the rows below it as soon as it is finished.
func factorPanels[T Float](u *Matrix[T]) bool {
	if fitsCache[T](u.Rows) {
		return factorRows(u, 0, u.Rows)
	}
	width := tileWidth[T]()
	memory := borrow[T](panelHeight * roundUp(u.Cols, width))
	defer memory.release()
	across := blockBytes / sizeOf[T]() / panelHeight & -width
	top := 0
	for bottom := panelHeight; bottom < u.Rows; top, bottom = bottom, bottom+panelHeight {
		if !factorRows(u, top, bottom) {
			return false
		}
		// One packed copy serves as both factors.
		packed, rest := pack(memory.data, u.Slice(top, bottom, bottom, u.Cols)), u.Slice(bottom, u.Rows, bottom, u.Cols)
		from := func(column int) []T { return packed.data[over(column, width)*packed.next:] }
		for j := 0; j < rest.Cols; j += across {
			right := min(j+across, rest.Cols)
			for i := 0; i < min(right, rest.Rows); i += width {
				target := rest.Slice(i, min(i+width, rest.Rows), max(i, j), right)
				sweep(&target, &factor[T]{from(i), 1, packed.down}, &panels[T]{from(max(i, j)), packed.down, packed.next}, panelHeight, subtract)
			}
		}
	}
	return factorRows(u, top, u.Rows)
}

// factorRows finishes rows [from, to) of u, from which those above are already
// subtracted. The few values left of the diagonal that share its vector are
// computed too, and never used.
func factorRows[T Float](u *Matrix[T], from, to int) bool {
	for top := from; top < to; top += stripHeight {
		left := top & -lanes[T](active)
		strip := Matrix[T]{min(stripHeight, to-top), u.Cols - left, u.Stride, u.Data[top*u.Stride+left:]}
		combine(&strip, &factor[T]{u.Data[from*u.Stride+top:], 1, u.Stride}, u.Data[from*u.Stride+left:], top-from, subtract)
		if !factorStrip(&strip, top-left) {
			return false
		}
	}
	return true
}

// factorStrip finishes a strip whose diagonal starts in the given column. Its square
// on the diagonal is factored first, so that no whole row has to wait for a root.
func factorStrip[T Float](strip *Matrix[T], diagonal int) bool {
	var square, weights [stripHeight][stripHeight]T
	rows := min(strip.Rows, stripHeight)
	for i := range rows {
		row := &square[i]
		copy(row[:rows], strip.Data[i*strip.Stride+diagonal:])
		for k := range i {
			for j := i; j < rows; j++ {
				row[j] -= square[k][i] * square[k][j]
			}
		}
		if pivot := row[i]; !(pivot > 0 && pivot-pivot == 0) { // also refuses NaN and Inf
			return false
		}
		scale := 1 / sqrt(row[i])
		for j := i; j < rows; j++ {
			row[j] *= scale
		}
		for k := range i {
			weights[i][k] = -square[k][i] * scale
		}
		weights[i][i] = scale
	}
	all := panels[T]{strip.Data, strip.Stride, tileWidth[T]()}
	for i := 0; i < rows && diagonal+rows < strip.Cols; i++ {
		sweep(&Matrix[T]{1, strip.Cols, strip.Stride, strip.Data[i*strip.Stride:]}, &factor[T]{weights[i][:], 0, 1}, &all, i+1, overwrite)
	}
	for i := range rows {
		copy(strip.Data[i*strip.Stride+diagonal+i:], square[i][i:rows])
	}
	return true
}

// CholeskySolve replaces the first l.Rows values of x with (L·Lᵀ)⁻¹x.
func CholeskySolve[T Float](l Matrix[T], x []T) {
	checkSquare(l)
	defer FlushDenormals().Restore()
	for i := range l.Rows {
		row := l.Row(i)
		x[i] = (x[i] - Dot(row[:i], x)) / row[i]
	}
	for i := l.Rows - 1; i >= 0; i-- {
		row := l.Row(i)
		x[i] /= row[i]
		AddScaled(x[:i], row, -x[i])
	}
}

// CholeskyInverse replaces L with the lower triangle of (L·Lᵀ)⁻¹. The strict upper triangle is left undefined.
func CholeskyInverse[T Float](l Matrix[T]) {
	checkSquare(l)
	defer FlushDenormals().Restore()
	n := l.Rows
	x, memory := workspace[T](n) // becomes L⁻¹
	defer memory.release()
	clear(x.Data[:n*x.Stride])
	for i := range n {
		x.Row(i)[i] = 1
	}
	invertRows(&x, &l, 0, n, strips[T](n))

	// The inverse is XᵀX. A strip of it needs only the rows of X from its own down.
	height := strips[T](n)[0]
	product := borrow[T](height * x.Stride)
	defer product.release()
	for top := 0; top < n; top += height {
		bottom := min(top+height, n)
		strip := Matrix[T]{bottom - top, roundUp(bottom, lanes[T](active)), x.Stride, product.data}
		combine(&strip, &factor[T]{x.Data[top*x.Stride+top:], 1, x.Stride}, x.Data[top*x.Stride:], n-top, overwrite)
		for i := top; i < bottom; i++ {
			copy(l.Row(i)[:i+1], strip.Row(i-top))
		}
	}
}

// invertRows finishes rows [from, to) of x = L⁻¹, from which those above are already subtracted.
func invertRows[T Float](x, l *Matrix[T], from, to int, heights []int) {
	vector, width := lanes[T](active), tileWidth[T]()
	for top := from; top < to; top += heights[0] {
		bottom, filled := min(top+heights[0], to), roundUp(top, vector)
		// Column j of x is zero above row j, so past from each panel starts lower.
		for left, right := 0, 0; left < top && from < top; left = right {
			right = min(max(left, from&-width)+width, filled)
			start := max(from, left)
			strip := Matrix[T]{bottom - top, right - left, x.Stride, x.Data[top*x.Stride+left:]}
			combine(&strip, &factor[T]{l.Data[top*l.Stride+start:], l.Stride, 1}, x.Data[start*x.Stride+left:], top-start, subtract)
		}
		if len(heights) > 1 {
			invertRows(x, l, top, bottom, heights[1:])
			continue
		}
		row := x.Row(top)[:roundUp(bottom, vector)]
		Scale(row, row, 1/l.Row(top)[top])
	}
}
