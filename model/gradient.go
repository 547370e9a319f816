package model

import (
	"context"
	"fmt"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/parallel"
)

// The tensor is treated as a matrix with one row for each track and frame, and
// worked through in blocks of rows that stay in the cache.
const (
	blockEntries = 32 << 10
	leastBlock   = 24
	// The gradient of W is summed in this many parts, whatever the number of
	// threads, so that rounding is always the same.
	gradientParts = 8
)

// gradient holds the negative and positive parts of a gradient: the numerator
// and denominator of a multiplicative step.
type gradient struct{ up, down Matrix }

// sized reshapes g, keeping its memory when it is large enough.
func (g *gradient) sized(rows, cols int) gradient {
	g.up, g.down = resized(g.up, rows, cols), resized(g.down, rows, cols)
	return *g
}

func (g *gradient) zeroed(rows, cols int) gradient {
	g.sized(rows, cols)
	clear(g.up.Data)
	clear(g.down.Data)
	return *g
}

func resized(m Matrix, rows, cols int) Matrix {
	if cap(m.Data) < rows*cols {
		return NewMatrix(rows, cols)
	}
	return Matrix{rows, cols, m.Data[:rows*cols]}
}

// scratch is the memory that updates reuse.
type scratch struct {
	byRow, gains gradient
	parts        [gradientParts]gradient
	workers      []workerScratch
}

type workerScratch struct {
	gains   Matrix // Q·H for a block of rows
	entries gradient
}

// Variances writes the model's variances to dst.
func (m *NTF) Variances(ctx context.Context, dst Tensor) error {
	m.checkShape(dst)
	return m.forBlocks(ctx, m.blocks(), func(_ int, work *workerScratch, first, end int) {
		block := m.rows(dst, first, end)
		kernel.Gemm(view(block), view(m.blockGains(work, first, end)), view(m.W), false, false, false)
		kernel.AddConst(block.Data, block.Data, m.Floor)
	})
}

// gradientByRow sums the gradient over bins: one row for each track and frame,
// one column for each component.
func (m *NTF) gradientByRow(ctx context.Context, evidence Evidence) (gradient, error) {
	sum := m.scratch.byRow.sized(m.Q.Rows*m.H.Rows, m.Rank())
	var totals []float32
	if m.hasUnitDown(evidence) {
		for k := range m.Rank() {
			totals = append(totals, kernel.Sum(m.W.Row(k)))
		}
	}
	return sum, m.forBlocks(ctx, m.blocks(), func(_ int, work *workerScratch, first, end int) {
		entries := m.gradientByEntry(work, evidence, first, end)
		kernel.Gemm(view(rowRange(sum.up, first, end)), view(entries.up), view(m.W), false, true, false)
		if totals == nil {
			kernel.Gemm(view(rowRange(sum.down, first, end)), view(entries.down), view(m.W), false, true, false)
			return
		}
		for row := first; row < end; row++ {
			copy(sum.down.Row(row), totals)
		}
	})
}

// gradientByBin sums the gradient over tracks and frames, in the shape of W.
func (m *NTF) gradientByBin(ctx context.Context, evidence Evidence) (gradient, error) {
	parts := m.scratch.parts[:max(min(gradientParts, m.blocks()), 1)]
	for i := range parts {
		parts[i].zeroed(m.W.Rows, m.W.Cols)
	}
	err := m.forBlocks(ctx, len(parts), func(part int, work *workerScratch, first, end int) {
		entries := m.gradientByEntry(work, evidence, first, end)
		kernel.Gemm(view(parts[part].up), view(work.gains), view(entries.up), true, false, true)
		if !m.hasUnitDown(evidence) {
			kernel.Gemm(view(parts[part].down), view(work.gains), view(entries.down), true, false, true)
		}
	})
	for _, part := range parts[1:] {
		kernel.Add(parts[0].up.Data, parts[0].up.Data, part.up.Data)
		kernel.Add(parts[0].down.Data, parts[0].down.Data, part.down.Data)
	}
	if m.hasUnitDown(evidence) {
		q, h := columnSums(m.Q), columnSums(m.H)
		for k := range m.Rank() {
			kernel.Fill(parts[0].down.Row(k), q[k]*h[k])
		}
	}
	return parts[0], err
}

// hasUnitDown tells whether the positive part of the gradient is 1 in every entry.
// Its products with the factors are then plain sums, which saves a third of the work.
func (m *NTF) hasUnitDown(evidence Evidence) bool {
	return m.Divergence == KullbackLeibler && evidence.Weight.Data == nil
}

func columnSums(m Matrix) []float32 {
	sums := make([]float32, m.Cols)
	for row := range m.Rows {
		kernel.Add(sums, sums, m.Row(row))
	}
	return sums
}

// gradientByEntry returns the gradient with respect to the variances of a block
// of rows, and leaves the block's gains in work.
func (m *NTF) gradientByEntry(work *workerScratch, evidence Evidence, first, end int) gradient {
	entries := work.entries.sized(end-first, m.W.Cols)
	kernel.Gemm(view(entries.down), view(m.blockGains(work, first, end)), view(m.W), false, false, false)
	up, down, power := entries.up.Data, entries.down.Data, m.rows(evidence.Power, first, end).Data
	if m.Divergence == ItakuraSaito {
		kernel.GradientIS(up, down, power, m.Floor)
	} else {
		kernel.GradientKL(up, down, power, m.Floor)
	}
	if evidence.Weight.Data != nil {
		kernel.Mul(down, down, m.rows(evidence.Weight, first, end).Data)
	}
	return entries
}

func (m *NTF) blockGains(work *workerScratch, first, end int) Matrix {
	work.gains = resized(work.gains, end-first, m.Rank())
	for row := first; row < end; row++ {
		kernel.Mul(work.gains.Row(row-first), m.Q.Row(row/m.H.Rows), m.H.Row(row%m.H.Rows))
	}
	return work.gains
}

func (m *NTF) blockRows() int { return max(blockEntries/m.W.Cols/leastBlock, 1) * leastBlock }

func (m *NTF) blocks() int { return (m.Q.Rows*m.H.Rows + m.blockRows() - 1) / m.blockRows() }

// forBlocks deals the blocks of rows to parts. Parts run in parallel, and the
// blocks of one part in order.
func (m *NTF) forBlocks(ctx context.Context, parts int, body func(part int, work *workerScratch, first, end int)) error {
	if workers := parallel.Workers(m.Threads); len(m.scratch.workers) < workers {
		m.scratch.workers = make([]workerScratch, workers)
	}
	rows, size := m.Q.Rows*m.H.Rows, m.blockRows()
	return parallel.For(ctx, m.Threads, parts, func(worker, part int) {
		for first := part * size; first < rows && ctx.Err() == nil; first += parts * size {
			body(part, &m.scratch.workers[worker], first, min(first+size, rows))
		}
	})
}

func (m *NTF) rows(t Tensor, first, end int) Matrix {
	return rowRange(Matrix{t.Tracks * t.Frames, t.Bins, t.Data}, first, end)
}

func rowRange(m Matrix, first, end int) Matrix {
	return Matrix{end - first, m.Cols, m.Data[first*m.Cols : end*m.Cols]}
}

func view(m Matrix) kernel.Matrix[float32] {
	return kernel.Matrix[float32]{Rows: m.Rows, Cols: m.Cols, Stride: m.Cols, Data: m.Data}
}

func (m *NTF) checkShape(t Tensor) {
	if t.Tracks != m.Q.Rows || t.Frames != m.H.Rows || t.Bins != m.W.Cols {
		panic(fmt.Sprintf("model: a tensor of %d×%d×%d for a model of %d×%d×%d",
			t.Tracks, t.Frames, t.Bins, m.Q.Rows, m.H.Rows, m.W.Cols))
	}
}
