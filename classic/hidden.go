package classic

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// forward sets the hidden layer from the inputs. An input has at most 13
// significant bits and a weight 11, so their product is exact, fused or not.
func (n *network) forward() {
	if !vectorUnits {
		n.forwardScalar()
		return
	}
	n.active = n.columns[inputs]
	active := n.active[:n.hidden]
	for i := 0; i < inputs; i += 8 {
		w, x := (*[8][mostHidden]float32)(n.columns[i:]), (*[8]float32)(n.in[i:])
		kernel.AddEight(active, w[0][:], w[1][:], w[2][:], w[3][:], w[4][:], w[5][:], w[6][:], w[7][:],
			x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7])
	}
	kernel.Clamp(active, active, 0, math.MaxFloat32)
}

var vectorUnits = kernel.Path() != "go"

// forwardScalar adds the same terms in the same order. It keeps eight sums in registers, which
// in WebAssembly is much faster than the kernel's twin.
func (n *network) forwardScalar() {
	for unit := 0; unit < n.hidden; unit += 8 {
		biases := (*[8]float32)(n.columns[inputs][unit:])
		a, b, c, d, e, f, g, h := biases[0], biases[1], biases[2], biases[3], biases[4], biases[5], biases[6], biases[7]
		for i := 0; i < inputs; i += 2 {
			x, y := n.in[i], n.in[i+1]
			v, w := (*[8]float32)(n.columns[i][unit:]), (*[8]float32)(n.columns[i+1][unit:])
			a, b, c, d = a+v[0]*x+w[0]*y, b+v[1]*x+w[1]*y, c+v[2]*x+w[2]*y, d+v[3]*x+w[3]*y
			e, f, g, h = e+v[4]*x+w[4]*y, f+v[5]*x+w[5]*y, g+v[6]*x+w[6]*y, h+v[7]*x+w[7]*y
		}
		*(*[8]float32)(n.active[unit:]) = [8]float32{positive(a), positive(b), positive(c), positive(d), positive(e), positive(f), positive(g), positive(h)}
	}
}
