package main

import "slices"

// tileRows are the heights of a tile, as in ../tiles.go. Six rows of four
// vectors fill 32 registers, and of two vectors 16.
var tileRows = []int{6, 4, 2, 1}

func tileRoutine() routine {
	return routine{
		name: "multiplyTiles",
		doc: "sets a row of tiles of c to a·b, or if add is 1 adds scale·a·b\n" +
			"to them. A tile's rows have some vectors each, of which the last starts at\n" +
			"last and may overlap the one before. Distances are in bytes.",
		params: slices.Concat(params(pointer, "c", "a", "b"),
			params(integer, "cRow", "aRow", "aDepth", "bRow", "bTile", "depth", "rows", "vectors", "last", "tiles", "add"), params(float, "scale")),
		body: multiplyTiles,
	}
}

type tiler struct {
	*program
	c, b, tiles   register // advance by tile
	cursor, count register
	offset        register // along the rows of a
	last          register
	rows          []register
	sums          [][]value
}

func multiplyTiles(p *program) {
	t := tiler{program: p, c: p.arg("c"), b: p.arg("b"), tiles: p.arg("tiles"), last: p.arg("last")}
	t.cursor, t.count, t.offset = p.arg("rows"), p.arg("vectors"), p.integer()
	widest := p.registers / 8
	for i := range tileRows[0] {
		if i == 0 {
			t.rows = append(t.rows, p.arg("a"))
		} else {
			t.rows = append(t.rows, p.arg("aRow"))
			p.addInt(t.rows[i], t.rows[i-1])
		}
		t.sums = append(t.sums, nil)
		for range widest {
			t.sums[i] = append(t.sums[i], p.variable())
		}
	}
	atLeast := func(r register, n int, body func()) {
		fewer := p.newLabel("fewer")
		if n > 1 {
			p.jumpIfLess(r, n, fewer)
			defer p.mark(fewer)
		}
		body()
	}
	for _, rows := range tileRows {
		atLeast(t.cursor, rows, func() {
			for vectors := widest; vectors > 0; vectors-- {
				atLeast(t.count, vectors, func() { t.sweep(rows, vectors) })
			}
		})
	}
}

func (t tiler) sweep(rows, vectors int) {
	t.repeat(t.tiles, func() {
		t.setInt(t.offset, 0)
		t.copyInt(t.cursor, t.b)
		t.loadArg(t.count, "depth")
		t.clear(rows, 0, vectors)
		if vectors == 1 {
			t.alternate(rows)
		} else {
			t.repeat(t.count, func() { t.step(rows, 0, vectors) })
		}

		overwrite, stored := t.newLabel("overwrite"), t.newLabel("stored")
		t.loadArg(t.count, "add")
		t.jumpIfLess(t.count, 1, overwrite)
		scale := t.broadcastArg("scale")
		t.storeTile(rows, vectors, func(at address, sum value) value { return t.do(opMulAdd, t.load(at), sum, scale) })
		t.jump(stored)
		t.mark(overwrite)
		t.storeTile(rows, vectors, func(_ address, sum value) value { return sum })
		t.mark(stored)
		t.addConst(t.c, vectors*t.width)
		t.addArg(t.b, "bTile")
	})
	t.ret()
}

func (t tiler) clear(rows, first, vectors int) {
	for _, sums := range t.sums[:rows] {
		for _, sum := range sums[first:][:vectors] {
			t.zero(sum)
		}
	}
}

// alternate sums a tile one vector wide in two halves, the even and the odd
// steps: it has too few sums to hide the time that one addition takes.
func (t tiler) alternate(rows int) {
	top, done := t.newLabel("pair"), t.newLabel("done")
	t.clear(rows, 1, 1)
	t.mark(top)
	t.step(rows, 0, 1)
	t.jumpIfLess(t.count, 2, done)
	t.step(rows, 1, 1)
	t.addConst(t.count, -1)
	t.countDown(t.count, top)
	t.mark(done)
	for _, sums := range t.sums[:rows] {
		t.arithmetic(opAdd, sums[0], sums[0], sums[1])
	}
}

// step adds the outer product of a column of a and a row of b to the sums from the first on.
func (t tiler) step(rows, first, vectors int) {
	var b []value
	for j := range vectors {
		b = append(b, t.load(t.vector(j, vectors)))
	}
	for i := range rows {
		a := t.broadcast(address{base: t.rows[i], index: t.offset})
		for j, sum := range t.sums[i][first:][:vectors] {
			t.arithmetic(opMulAdd, sum, sum, a, b[j])
		}
	}
	t.addArg(t.offset, "aDepth")
	t.addArg(t.cursor, "bRow")
}

func (t tiler) storeTile(rows, vectors int, result func(at address, sum value) value) {
	t.copyInt(t.cursor, t.c)
	for i := range rows {
		if i > 0 {
			t.addArg(t.cursor, "cRow")
		}
		var results []value // all read before any is written, as two may overlap
		for j, sum := range t.sums[i][:vectors] {
			results = append(results, result(t.vector(j, vectors), sum))
		}
		for j, v := range results {
			t.store(t.vector(j, vectors), v)
		}
	}
}

// vector returns the address of vector j in the cursor's row.
func (t tiler) vector(j, vectors int) address {
	if j > 0 && j == vectors-1 {
		return address{base: t.cursor, index: t.last}
	}
	return address{base: t.cursor, offset: j * t.width}
}

func transposeRoutine() routine {
	return routine{
		name:   "transposeSquares",
		doc:    "transposes a row of squares, each a vector wide. Distances are in bytes.",
		params: slices.Concat(params(pointer, "dst", "src"), params(integer, "dstRow", "srcRow", "squares")),
		body: func(p *program) {
			dst, src, cursor, count := p.arg("dst"), p.arg("src"), p.integer(), p.arg("squares")
			dstRow, srcRow := p.arg("dstRow"), p.arg("srcRow")
			p.repeat(count, func() {
				var rows []value
				p.copyInt(cursor, src)
				for range p.lanes() {
					rows = append(rows, p.load(address{base: cursor}))
					p.addInt(cursor, srcRow)
				}
				for _, column := range p.transposed(rows) {
					p.store(address{base: dst}, column)
					p.addInt(dst, dstRow)
				}
				p.addConst(src, p.width)
			})
			p.ret()
		},
	}
}
