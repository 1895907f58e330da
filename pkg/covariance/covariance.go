// Package covariance keeps running sums for a chosen list of element pairs,
// and the power of every channel, straight from the wire format.
//
// Sums of cu8, ci8 and ci16_le are exact. Those of other formats are good to
// about 1e-6 of the channels' powers however long the window is, for amplitudes
// from 1e-15 to 1e15; their last bits depend on how a window is cut into Adds.
package covariance

import (
	"fmt"
	"math/cmplx"
	"slices"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/pkg/covariance/internal/kernel"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// Pair names two different channels.
type Pair struct{ I, J int }

// Window holds the means over one window, in the units of iq.Format.Decode.
// A sample that is NaN or Inf leaves its channel's power so too.
type Window struct {
	Snapshots int
	// Pairs is the mean of x_I·conj(x_J) for each pair: the paper's equation 6.
	Pairs []complex128
	// Powers is the mean of |x|² for each channel.
	Powers []float64
}

// Config describes an Accumulator.
type Config struct {
	Format   iq.Format
	Channels int
	Pairs    []Pair
	// RemoveDC subtracts each channel's mean over the window.
	RemoveDC bool
	// Kernel is "plain", "avx2", "avx512" or "neon"; empty picks the fastest.
	Kernel string
}

// Accumulator sums one window at a time. It serves one goroutine, and allocates nothing after New.
type Accumulator struct {
	pairs      []Pair
	frameBytes int
	stage      *stage
	// tiling and correlator are nil for the plain kernel. Where direct is set,
	// they read the wire format; otherwise they read what the stage decodes, as
	// the correlator also does to remove DC.
	tiling     *tiling
	correlator *correlator
	direct     bool
	scattered  *scattered

	snapshots int
	// plain and totals hold the frames that no vector kernel took, if hasPlain.
	plain    Window
	hasPlain bool
	// These three are nil unless DC is removed. totals are measured from the
	// reference, which exact sums do without. means centres the last window.
	totals           []complex128
	reference, means []complex64
	window           Window
}

// New returns an empty Accumulator.
func New(config Config) (*Accumulator, error) {
	set, err := isa.Choose(config.Kernel)
	if err != nil {
		return nil, err
	}
	if config.Format.SampleBytes() == 0 {
		return nil, fmt.Errorf("unknown sample format %q", config.Format)
	}
	if config.Channels < 1 {
		return nil, fmt.Errorf("%d channels; there must be at least one", config.Channels)
	}
	for _, pair := range config.Pairs {
		if pair.I == pair.J || min(pair.I, pair.J) < 0 || max(pair.I, pair.J) >= config.Channels {
			return nil, fmt.Errorf("pair %v is not two of %d channels", pair, config.Channels)
		}
	}
	return newAccumulator(set, config), nil
}

func newAccumulator(set isa.Set, config Config) *Accumulator {
	newWindow := func() Window {
		return Window{Pairs: make([]complex128, len(config.Pairs)), Powers: make([]float64, config.Channels)}
	}
	a := &Accumulator{
		pairs: slices.Clone(config.Pairs), frameBytes: config.Channels * config.Format.SampleBytes(),
		plain: newWindow(), window: newWindow(),
	}
	if config.RemoveDC {
		a.totals, a.means = make([]complex128, config.Channels), make([]complex64, kernel.CentreLanes*config.Channels)
		if !slices.Contains([]iq.Format{iq.CU8, iq.CI8, iq.CI16LE}, config.Format) {
			a.reference = slices.Clone(a.means)
		}
	}
	framesPerRow := 1
	if set != isa.Plain {
		a.scattered = newScattered(set, config)
		a.direct = a.reference == nil && kernel.For(set, config.Format) != nil
		tiled := config
		if !a.direct {
			tiled.Format = iq.CF32LE
		}
		a.tiling = newTiling(kernel.For(set, tiled.Format), tiled, a.scattered.has)
		if config.RemoveDC {
			tiled.Format = iq.CF32LE
		}
		a.correlator = newCorrelator(set, tiled.Format, config.Channels)
		framesPerRow = a.tiling.framesPerRow
	}
	a.stage = newStage(set, config, framesPerRow)
	return a
}

// countFrames panics on a partial frame, after which every sample would go to the wrong channel.
func (a *Accumulator) countFrames(frames []byte) int {
	count := len(frames) / a.frameBytes
	if count*a.frameBytes != len(frames) {
		panic(fmt.Sprintf("covariance: %d bytes end in a partial frame; %d channels take %d bytes", len(frames), len(a.window.Powers), a.frameBytes))
	}
	return count
}

// Add takes any number of frames into the window. It panics on a partial frame.
func (a *Accumulator) Add(frames []byte) {
	count := a.countFrames(frames)
	if count == 0 {
		return
	}
	if a.scattered != nil {
		a.scattered.add(frames)
	}
	if a.reference != nil && a.snapshots == 0 {
		a.stage.centreNear(a.reference, frames)
	}
	a.snapshots += count
	if a.direct {
		frames = frames[a.tiling.add(frames, count)*a.frameBytes:]
	}
	for len(frames) > 0 {
		var samples []complex64
		samples, frames = a.stage.next(frames, a.reference)
		if a.tiling != nil && !a.direct {
			channels := len(a.plain.Powers)
			samples = samples[a.tiling.add(a.stage.bytes(), len(samples)/channels)*channels:]
		}
		if len(samples) > 0 {
			a.addPlain(samples)
		}
	}
}

func (a *Accumulator) addPlain(samples []complex64) {
	a.hasPlain = true
	kernel.PlainPowers(a.plain.Powers, samples)
	for k, pair := range a.pairs {
		a.plain.Pairs[k] += kernel.PlainProduct(samples, len(a.plain.Powers), pair.I, pair.J)
	}
	if a.totals != nil {
		kernel.PlainTotals(a.totals, samples)
	}
}

// Finish ends the window and starts the next. The result is valid until the next Finish.
func (a *Accumulator) Finish() *Window {
	window, scale := &a.window, 1/float64(max(1, a.snapshots))
	window.Snapshots = a.snapshots
	if a.tiling != nil && !a.hasPlain && a.tiling.framesPerRow == 1 {
		a.tiling.means(window, scale)
	} else {
		if a.tiling != nil {
			a.tiling.addSums(&a.plain)
		}
		a.hasPlain = true
		for k, sum := range a.plain.Pairs {
			window.Pairs[k] = scaled(sum, scale)
		}
		for n, sum := range a.plain.Powers {
			window.Powers[n] = sum * scale
		}
	}
	if a.totals != nil {
		a.removeDC(scale)
	}
	if a.scattered != nil {
		a.scattered.finish(window.Pairs)
	}
	a.Reset()
	return window
}

func (a *Accumulator) removeDC(scale float64) {
	if a.tiling != nil {
		a.tiling.addTotals(a.totals)
	}
	// What is left of a constant is the rounding of float64, and must not pass for a signal.
	const rounding = 1e-15
	remainders, powers := a.totals, a.window.Powers
	for n, total := range a.totals {
		// The channel's mean is this remainder plus any reference.
		remainder := scaled(total, scale)
		remainders[n], a.means[n] = remainder, complex64(remainder)
		if a.reference != nil {
			a.means[n] += a.reference[n]
		}
		withDC := powers[n]
		powers[n] -= real(remainder * cmplx.Conj(remainder))
		if powers[n] < rounding*withDC {
			powers[n] = 0
		}
	}
	repeat(a.means, a.means[:len(powers)])
	for k, pair := range a.pairs {
		a.window.Pairs[k] -= remainders[pair.I] * cmplx.Conj(remainders[pair.J])
		if powers[pair.I] == 0 || powers[pair.J] == 0 {
			a.window.Pairs[k] = 0
		}
	}
}

// Reset discards the unfinished window.
func (a *Accumulator) Reset() {
	if a.tiling != nil {
		clear(a.tiling.sums)
	}
	if a.scattered != nil {
		a.scattered.accumulator.Reset()
	}
	if a.hasPlain {
		clear(a.plain.Pairs)
		clear(a.plain.Powers)
	}
	clear(a.totals)
	a.snapshots, a.hasPlain = 0, false
}

// Correlate is a second pass over the frames of the window just finished. It
// forms the beam y = Σ conj(weights_n)·x_n, and sets dst_n to the mean of
// x_n·conj(y). That is the whole covariance matrix times weights, in O(N·L).
// It panics on a partial frame, and if dst or weights is shorter than the number of channels.
func (a *Accumulator) Correlate(dst []complex128, frames []byte, weights []complex128) {
	channels := len(a.window.Powers)
	if len(dst) < channels || len(weights) < channels {
		panic(fmt.Sprintf("covariance: %d channels need as many results and weights, not %d and %d", channels, len(dst), len(weights)))
	}
	a.countFrames(frames)
	dst, weights = dst[:channels], weights[:channels]
	clear(dst)
	if a.correlator != nil {
		a.correlator.start(weights)
		if a.direct && a.means == nil {
			a.correlator.add(frames)
			frames = nil
		}
	}
	for len(frames) > 0 {
		var samples []complex64
		samples, frames = a.stage.next(frames, a.means)
		if a.correlator != nil {
			a.correlator.add(a.stage.bytes()[:len(samples)*decodedBytes])
		} else {
			kernel.PlainCorrelate(dst, samples, weights)
		}
	}
	if a.correlator != nil {
		a.correlator.finish(dst)
	}
	scale := 1 / float64(max(1, a.window.Snapshots))
	for n, sum := range dst {
		dst[n] = scaled(sum, scale)
	}
}

func scaled(z complex128, scale float64) complex128 { return complex(real(z)*scale, imag(z)*scale) }
