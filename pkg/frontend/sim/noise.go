package sim

import (
	"math"
	"math/rand/v2"
)

// noise draws complex Gaussian samples of unit power. It looks 16 random bits
// up in a table of quantiles, which is several times faster than NormFloat64
// and cuts the tails at 4.3 standard deviations.
type noise struct {
	bits      rand.PCG
	quantiles [1 << 16]float32
}

func newNoise(seed uint64) *noise {
	n := &noise{bits: *rand.NewPCG(seed, 0)}
	for i := range n.quantiles {
		n.quantiles[i] = float32(math.Erfinv((2*float64(i)+1)/float64(len(n.quantiles)) - 1))
	}
	return n
}

func (n *noise) fill(dst []complex64) {
	bits := n.bits
	for ; len(dst) >= 2; dst = dst[2:] {
		draw := bits.Uint64()
		dst[0], dst[1] = n.sample(draw), n.sample(draw>>32)
	}
	if len(dst) > 0 {
		dst[0] = n.sample(bits.Uint64())
	}
	n.bits = bits
}

func (n *noise) sample(draw uint64) complex64 {
	return complex(n.quantiles[uint16(draw)], n.quantiles[uint16(draw>>16)])
}
