// Package covariance keeps running sums for a chosen list of element pairs,
// and the power of every channel, straight from the wire format.
package covariance

import (
	"fmt"
	"math/cmplx"

	"github.com/ucad-dsp/ucad/internal/isa"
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

// Accumulator sums one window at a time. It allocates nothing after New.
type Accumulator struct {
	config       Config
	frame        []complex64
	totals, mean []complex128
	sums, window Window
}

// New returns an empty Accumulator.
func New(config Config) (*Accumulator, error) {
	if _, err := isa.Choose(config.Kernel); err != nil {
		return nil, err
	}
	for _, pair := range config.Pairs {
		if pair.I == pair.J || min(pair.I, pair.J) < 0 || max(pair.I, pair.J) >= config.Channels {
			return nil, fmt.Errorf("pair %v is not two of %d channels", pair, config.Channels)
		}
	}
	newWindow := func() Window {
		return Window{Pairs: make([]complex128, len(config.Pairs)), Powers: make([]float64, config.Channels)}
	}
	return &Accumulator{
		config: config, frame: make([]complex64, config.Channels),
		totals: make([]complex128, config.Channels), mean: make([]complex128, config.Channels),
		sums: newWindow(), window: newWindow(),
	}, nil
}

// Add takes any number of whole frames into the window.
func (a *Accumulator) Add(frames []byte) {
	for size := a.config.Channels * a.config.Format.SampleBytes(); len(frames) >= size; frames = frames[size:] {
		a.config.Format.Decode(a.frame, frames)
		for n, sample := range a.frame {
			x := complex128(sample)
			a.totals[n] += x
			a.sums.Powers[n] += real(x)*real(x) + imag(x)*imag(x)
		}
		for k, pair := range a.config.Pairs {
			a.sums.Pairs[k] += complex128(a.frame[pair.I]) * cmplx.Conj(complex128(a.frame[pair.J]))
		}
		a.sums.Snapshots++
	}
}

// Finish ends the window and starts the next. The result is valid until the next Finish.
func (a *Accumulator) Finish() *Window {
	scale := 1 / float64(max(1, a.sums.Snapshots))
	for n, power := range a.sums.Powers {
		if a.config.RemoveDC {
			a.mean[n] = a.totals[n] * complex(scale, 0)
		}
		a.window.Powers[n] = max(0, power*scale-real(a.mean[n]*cmplx.Conj(a.mean[n])))
	}
	for k, pair := range a.config.Pairs {
		a.window.Pairs[k] = a.sums.Pairs[k]*complex(scale, 0) - a.mean[pair.I]*cmplx.Conj(a.mean[pair.J])
	}
	a.window.Snapshots = a.sums.Snapshots
	a.Reset()
	return &a.window
}

// Reset discards the unfinished window.
func (a *Accumulator) Reset() {
	clear(a.totals)
	clear(a.sums.Pairs)
	clear(a.sums.Powers)
	a.sums.Snapshots = 0
}

// Correlate is a second pass over the frames of the window just finished. It
// forms the beam y = Σ conj(weights_n)·x_n, and sets dst_n to the mean of
// x_n·conj(y). That is the whole covariance matrix times weights, in O(N·L).
func (a *Accumulator) Correlate(dst []complex128, frames []byte, weights []complex128) {
	clear(dst)
	scale := complex(1/float64(a.window.Snapshots), 0)
	for size := a.config.Channels * a.config.Format.SampleBytes(); len(frames) >= size; frames = frames[size:] {
		a.config.Format.Decode(a.frame, frames)
		var beam complex128
		for n, sample := range a.frame {
			beam += cmplx.Conj(weights[n]) * (complex128(sample) - a.mean[n])
		}
		for n, sample := range a.frame {
			dst[n] += (complex128(sample) - a.mean[n]) * cmplx.Conj(beam) * scale
		}
	}
}
