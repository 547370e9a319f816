package passes

// everyFeature exists for its twin test: it uses what the other passes may not,
// and keeps more values alive than AVX2 has registers.
func everyFeature(a, b, c, d, e, f, g, h, j, k, l, m []float32, s float32) (sum, least float32) {
	least = 100
	for i := range a {
		v0, v1, v2, v3, v4, v5 := a[i], b[i], c[i], d[i], e[i], f[i]
		v6, v7, v8, v9, v10, v11 := g[i], h[i], j[i], k[i], l[i], m[i]
		a[i] = ifLess(v0, v1, v2, -v3) + round(v4*4)
		b[i] -= (v5 - v6*v7) / (3 + abs(v8))
		c[i] *= max(v9, v10, v11, s, 0.25)
		sum += (v0+v1)*(v2+v3) + (v4+v5)*(v6+v7) - (v8+v9)*(v10+v11) + 1
		least = min(least, abs(v0)+1)
	}
	return sum, least
}
