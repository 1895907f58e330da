package kernel

// The twins take decoded frames, and work in float64 throughout.

// PlainProduct is the twin of a tile's products: Σ x_i·conj(x_j) over all frames.
func PlainProduct(frames []complex64, channels, i, j int) complex128 {
	var re, im float64
	for ; max(i, j) < len(frames); i, j = i+channels, j+channels {
		a, b := complex128(frames[i]), complex128(frames[j])
		re += real(a)*real(b) + imag(a)*imag(b)
		im += imag(a)*real(b) - real(a)*imag(b)
	}
	return complex(re, im)
}

// PlainPowers is the twin of a tile's powers. It adds |x|² to each channel's sum.
func PlainPowers(sums []float64, frames []complex64) {
	for ; len(frames) > 0; frames = frames[len(sums):] {
		for n, sample := range frames[:len(sums)] {
			x := complex128(sample)
			sums[n] += real(x)*real(x) + imag(x)*imag(x)
		}
	}
}

// PlainTotals is the twin of Totals. It adds x to each channel's sum.
func PlainTotals(sums []complex128, frames []complex64) {
	for ; len(frames) > 0; frames = frames[len(sums):] {
		for n, sample := range frames[:len(sums)] {
			sums[n] += complex128(sample)
		}
	}
}

// PlainCorrelate is the twin of Beam and Project. For each frame it forms the
// beam Σ x·conj(weight), and adds x·conj(beam) to each channel's sum.
func PlainCorrelate(sums []complex128, frames []complex64, weights []complex128) {
	sums = sums[:len(weights)]
	for ; len(frames) > 0; frames = frames[len(weights):] {
		frame := frames[:len(weights)]
		var conjugateBeam complex128
		for n, sample := range frame {
			conjugateBeam += complex(float64(real(sample)), -float64(imag(sample))) * weights[n]
		}
		for n, sample := range frame {
			sums[n] += complex128(sample) * conjugateBeam
		}
	}
}

// PlainCentre is the twin of Centre, in place on decoded samples.
func PlainCentre(samples, reference []complex64) {
	for len(samples) > 0 {
		count := min(len(samples), len(reference))
		for n, offset := range reference[:count] {
			samples[n] -= offset
		}
		samples = samples[count:]
	}
}
