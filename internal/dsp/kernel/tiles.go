package kernel

// update says how a product enters its target. It is the product's sign, or zero.
type update int

const (
	subtract update = iota - 1
	overwrite
	add
)

// factor is the left factor of a product: element (i, k) is data[i*down+k*along].
type factor[T Float] struct {
	data        []T
	down, along int
}

// panels is the right factor of a product, in strips one tile wide: down
// elements from a row to the next, and next from a strip to the next.
type panels[T Float] struct {
	data       []T
	down, next int
}

// tileWidth returns the most columns whose sums the active path keeps in registers.
func tileWidth[T Float]() int {
	return lanes[T](active) * [...]int{pureGo: 1, neon: 4, avx2: 2, avx512: 4, simd128: 2}[active]
}

// tileHeight returns the height of the next tile, with some rows left to do.
func tileHeight(rows int) int {
	switch {
	case rows >= 6 && rows != 8: // four and four beat six and two
		return 6
	case rows >= 4:
		return 4
	}
	return min(rows, 2)
}

// sweep updates c with a·b. The depth is at least 1. What is left of c's rows
// after whole tiles is whole vectors or, in assembly, more than one vector.
func sweep[T Float](c *Matrix[T], a *factor[T], b *panels[T], depth int, how update) {
	if active == pureGo {
		sweepGo(c, a, b, depth, how)
		return
	}
	element, vector, width := sizeOf[T](), lanes[T](active), tileWidth[T]()
	tiles, rest := over(c.Cols, width), c.Cols&(width-1)
	for i, rows := 0, 0; i < c.Rows; i += rows {
		rows = tileHeight(c.Rows - i)
		target, left := c.Data[i*c.Stride:], a.data[i*a.down:]
		if tiles > 0 {
			multiplyTiles(active, target, left, b.data, c.Stride*element, a.down*element, a.along*element, b.down*element, b.next*element,
				depth, rows, over(width, vector), (width-vector)*element, tiles, int(how*how), T(how))
		}
		if rest > 0 {
			multiplyTiles(active, target[tiles*width:], left, b.data[tiles*b.next:], c.Stride*element, a.down*element, a.along*element, b.down*element, 0,
				depth, rows, over(rest+vector-1, vector), (rest-vector)*element, 1, int(how*how), T(how))
		}
	}
}

func sweepGo[T Float](c *Matrix[T], a *factor[T], b *panels[T], depth int, how update) {
	for i := 0; i < c.Rows; i += 2 {
		rows := min(2, c.Rows-i)
		for j := 0; j < c.Cols; j += 4 {
			sums := tileGo(a.data[i*a.down:], a.data[(i+rows-1)*a.down:], b.data[j/4*b.next:], a.along, b.down, depth)
			for r := range rows {
				target := (*[4]T)(c.Data[(i+r)*c.Stride+j:])
				if how == overwrite {
					*target = sums[r]
					continue
				}
				for n, sum := range &sums[r] {
					target[n] += T(how) * sum
				}
			}
		}
	}
}

// tileGo multiplies two rows by four columns: eight sums, which fit any processor's registers.
func tileGo[T Float](upper, lower, b []T, along, down, depth int) [2][4]T {
	var u0, u1, u2, u3, l0, l1, l2, l3 T
	lower = lower[:(depth-1)*along+1]
	upper = upper[:len(lower)]
	for k, at := uint(0), 0; k < uint(len(lower)); k, at = k+uint(along), at+down {
		u, l, row := upper[k], lower[k], b[at:at+4:at+4]
		u0, l0 = u0+u*row[0], l0+l*row[0]
		u1, l1 = u1+u*row[1], l1+l*row[1]
		u2, l2 = u2+u*row[2], l2+l*row[2]
		u3, l3 = u3+u*row[3], l3+l*row[3]
	}
	return [2][4]T{{u0, u1, u2, u3}, {l0, l1, l2, l3}}
}
