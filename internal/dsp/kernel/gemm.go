package kernel

// The product goes by blocks of b that stay in the second-level cache. A few
// rows of a at a time, read where they lie, sweep across the block.
const (
	blockDepth = 256
	blockBytes = 256 << 10
	blockRows  = 96 // of a c so narrow that it goes through a copy
	// From so many rows of c, a copy of the block repays itself: sooner if b's rows are not aligned.
	packFrom, alignFrom = 65, 32
	// A block that is read where it lies may touch a page in each row, so it is shallower.
	looseDepth = 64
)

// Gemm sets c to a·b, or adds that to c, with either factor transposed. c must not overlap a or b.
func Gemm[T Float](c, a, b Matrix[T], transA, transB, accumulate bool) {
	a.check()
	b.check()
	c.check()
	rows, depth, bDepth, cols := a.Rows, a.Cols, b.Rows, b.Cols
	down, along := a.Stride, 1
	if transA {
		rows, depth, down, along = depth, rows, along, down
	}
	if transB {
		bDepth, cols = cols, bDepth
	}
	if rows != c.Rows || cols != c.Cols || depth != bDepth {
		panic("kernel: the shapes given to Gemm do not agree")
	}
	if rows == 0 || cols == 0 {
		return
	}
	if depth == 0 {
		for i := 0; i < rows && !accumulate; i++ {
			clear(c.Row(i))
		}
		return
	}
	defer FlushDenormals().Restore()
	vector, width := lanes[T](active), tileWidth[T]()
	memory := borrow[T](blockRows*vector + blockBytes/sizeOf[T]())
	defer memory.release()
	edge, packed := memory.data[:blockRows*vector], memory.data[blockRows*vector:]

	whole, step := wholeColumns[T](cols), evenShare(depth, blockDepth)
	outgrowsCache := depth*cols*sizeOf[T]() > blockBytes/4
	loose := !transB && cols >= vector && rows < packFrom && !(rows >= alignFrom && b.Stride%vector != 0 && outgrowsCache)
	if loose {
		step = evenShare(depth, looseDepth)
	}
	across := blockBytes / sizeOf[T]() / step & -width
	for j, next := 0, 0; j < cols; j = next {
		if next = min(j+across, whole); j == whole {
			next = cols
		}
		target := Matrix[T]{rows, next - j, c.Stride, c.Data[j:]}
		for k := 0; k < depth; k += step {
			end, how := min(k+step, depth), overwrite
			if accumulate || k > 0 {
				how = add
			}
			var block panels[T]
			switch {
			case transB:
				block = packTransposed(packed, b.Slice(j, next, k, end))
			case !loose || target.Cols < vector:
				block = pack(packed, b.Slice(k, end, j, next))
			default:
				block = panels[T]{b.Data[k*b.Stride+j:], b.Stride, width}
			}
			if left := (factor[T]{a.Data[k*along:], down, along}); target.Cols < vector {
				sweepNarrow(&target, &left, &block, end-k, how, edge)
			} else {
				sweep(&target, &left, &block, end-k, how)
			}
		}
	}
}

// wholeColumns returns how many columns go in whole vectors. The rest make one
// tile, if possible wider than a vector so that its last can overlap the one before.
func wholeColumns[T Float](cols int) int {
	vector, width := lanes[T](active), tileWidth[T]()
	if cols&(vector-1) == 0 {
		return cols
	}
	whole := cols & -width
	if cols-whole < vector && whole > 0 && width > vector {
		whole -= vector
	}
	return whole
}

// evenShare returns the size of the fewest equal parts of n that are at most limit.
func evenShare(n, limit int) int {
	parts := (n + limit - 1) / limit
	return min(roundUp((n+parts-1)/parts, 16), n)
}

// pack copies b so that each panel lies in one piece.
func pack[T Float](memory []T, b Matrix[T]) panels[T] {
	p := newPanels(memory, b.Rows, b.Cols)
	for k := range b.Rows {
		row := b.Data[k*b.Stride:][:b.Cols]
		for at := k * p.down; len(row) > 0; at += p.next {
			row = row[copy(memory[at:at+p.down], row):]
		}
	}
	return p
}

// packTransposed is pack for the transpose of b.
func packTransposed[T Float](memory []T, b Matrix[T]) panels[T] {
	p := newPanels(memory, b.Cols, b.Rows)
	for j, at := 0, 0; j < b.Rows; j, at = j+p.down, at+p.next {
		part := b.Slice(j, min(j+p.down, b.Rows), 0, b.Cols)
		Transpose(Matrix[T]{part.Cols, part.Rows, p.down, memory[at:]}, part)
	}
	return p
}

func newPanels[T Float](memory []T, rows, cols int) panels[T] {
	vector := lanes[T](active)
	width := min(tileWidth[T](), roundUp(cols, vector))
	if cols < vector {
		clear(memory[:rows*width])
	}
	return panels[T]{memory, width, rows * width}
}

// sweepNarrow is sweep for a c narrower than a vector.
func sweepNarrow[T Float](c *Matrix[T], a *factor[T], b *panels[T], depth int, how update, memory []T) {
	for top := 0; top < c.Rows; top += blockRows {
		edge := Matrix[T]{min(blockRows, c.Rows-top), b.down, b.down, memory}
		sweep(&edge, &factor[T]{a.data[top*a.down:], a.down, a.along}, b, depth, overwrite)
		for i := range edge.Rows {
			if row, sums := c.Data[(top+i)*c.Stride:][:c.Cols], memory[i*b.down:]; how == overwrite {
				copy(row, sums)
			} else {
				Add(row, row, sums)
			}
		}
	}
}
