package sim

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/dsp/window"
)

// Band-limited noise starts as one white symbol per cycle of the bandwidth. A
// low-pass filter raises that to knots, and a cubic B-spline joins the knots.
const (
	knotsPerSymbol = 8
	pulseSymbols   = 48
	// pulseCutoff, in bandwidths, leaves the filter room to fall by the band's edge.
	pulseCutoff = 0.44
)

// gaussian is complex Gaussian noise of unit power around 0 Hz.
type gaussian struct {
	rng *rand.Rand
	// knotsPerFrame is 0 for white noise.
	knotsPerFrame, position float64
	pulse                   []float64
	symbols                 [pulseSymbols]complex128 // newest first
	knots                   [4]complex128
	knotInSymbol            int
}

// newGaussian takes the bandwidth as a fraction of the band; 0 and 1 mean white.
func newGaussian(bandwidth float64, rng *rand.Rand) *gaussian {
	g := &gaussian{rng: rng}
	if bandwidth == 0 || bandwidth == 1 {
		return g
	}
	g.knotsPerFrame, g.pulse = bandwidth*knotsPerSymbol, lowPassPulse()
	for range g.pulse {
		g.nextKnot()
	}
	return g
}

func lowPassPulse() []float64 {
	pulse := make([]float64, pulseSymbols*knotsPerSymbol)
	for i := range pulse {
		symbols := (float64(i) - float64(len(pulse)-1)/2) / knotsPerSymbol
		pulse[i] = math.Sin(2*math.Pi*pulseCutoff*symbols) / symbols
	}
	window.Blackman(pulse)
	var energy float64
	for i := 1; i < len(pulse)-1; i++ {
		splined := (pulse[i-1] + 4*pulse[i] + pulse[i+1]) / 6
		energy += splined * splined
	}
	for i := range pulse {
		pulse[i] *= math.Sqrt(knotsPerSymbol / energy)
	}
	return pulse
}

func (g *gaussian) white() complex128 {
	return complex(g.rng.NormFloat64()/math.Sqrt2, g.rng.NormFloat64()/math.Sqrt2)
}

func scaled(z complex128, by float64) complex128 { return complex(real(z)*by, imag(z)*by) }

func (g *gaussian) nextKnot() {
	if g.knotInSymbol == 0 {
		copy(g.symbols[1:], g.symbols[:])
		g.symbols[0] = g.white()
	}
	var knot complex128
	for i := range g.symbols {
		knot += scaled(g.symbols[i], g.pulse[i*knotsPerSymbol+g.knotInSymbol])
	}
	g.knots = [4]complex128{g.knots[1], g.knots[2], g.knots[3], knot}
	g.knotInSymbol = (g.knotInSymbol + 1) % knotsPerSymbol
}

// modulate multiplies a carrier by the next samples of the noise.
func (g *gaussian) modulate(carrier []complex64) {
	for t := range carrier {
		if g.knotsPerFrame == 0 {
			carrier[t] *= complex64(g.white())
			continue
		}
		for g.position += g.knotsPerFrame; g.position >= 1; g.position-- {
			g.nextKnot()
		}
		x, y, k := g.position, 1-g.position, &g.knots
		sum := scaled(k[0], y*y*y) + scaled(k[1], 4-3*x*x*(1+y)) + scaled(k[2], 4-3*y*y*(1+x)) + scaled(k[3], x*x*x)
		carrier[t] *= complex64(scaled(sum, 1.0/6))
	}
}
