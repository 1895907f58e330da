package calibration

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// maxStrides gives each element 16 partners: nearly as good as all, at a cost linear in N.
	maxStrides = 8
	// sliceFrames are summed at a time, so that NaN or Inf spoils only that many.
	sliceFrames = 1024
	fitSweeps   = 60
	// heardSigmas above noise make a coherence a signal.
	heardSigmas = 4
)

// Probe measures the wave front in one recording of one source. It serves one goroutine.
type Probe struct {
	conjugate, removeDC bool

	stream      iq.Stream
	pairs       []covariance.Pair
	accumulator *covariance.Accumulator
	sliced      int
	sums        covariance.Window
	err         error
}

// NewProbe returns an empty probe. Conjugate says that I and Q are swapped, and
// removeDC subtracts each channel's mean, which takes a carrier at the centre with it.
func NewProbe(conjugate, removeDC bool) *Probe {
	return &Probe{conjugate: conjugate, removeDC: removeDC}
}

// Add takes the recording's next frames. It panics unless they are whole frames of the stream.
func (p *Probe) Add(stream iq.Stream, frames []byte) {
	frameBytes := stream.FrameBytes()
	if frameBytes == 0 || len(frames)%frameBytes != 0 {
		panic(fmt.Sprintf("calibration: %d bytes are not whole frames of %d channels of %q", len(frames), stream.Channels, stream.Format))
	}
	if p.accumulator == nil && p.err == nil {
		p.start(stream)
	}
	if stream != p.stream {
		p.err = errors.New("the recording changes its tuning; calibrate from one that stays on one frequency")
	}
	for len(frames) > 0 && p.err == nil {
		count := min(len(frames)/frameBytes, sliceFrames-p.sliced)
		p.accumulator.Add(frames[:count*frameBytes])
		frames = frames[count*frameBytes:]
		p.sliced += count
		if p.sliced == sliceFrames {
			p.endSlice()
		}
	}
}

func (p *Probe) start(stream iq.Stream) {
	n := stream.Channels
	strides := min(maxStrides, n/2)
	for k := range strides {
		// From neighbours to opposites, so that the pairs tie the whole circle together.
		stride := 1 + k*(n/2-1)/max(1, strides-1)
		for i := range n {
			if 2*stride < n || i < stride {
				p.pairs = append(p.pairs, covariance.Pair{I: i, J: (i + stride) % n})
			}
		}
	}
	p.stream, p.sums = stream, covariance.Window{Pairs: make([]complex128, len(p.pairs)), Powers: make([]float64, n)}
	p.accumulator, p.err = covariance.New(covariance.Config{Format: stream.Format, Channels: n, Pairs: p.pairs, RemoveDC: p.removeDC})
}

func (p *Probe) endSlice() {
	window, weight := p.accumulator.Finish(), float64(p.sliced)
	p.sliced = 0
	if slices.ContainsFunc(window.Powers, func(power float64) bool { return math.IsNaN(power) || math.IsInf(power, 0) }) {
		return
	}
	p.sums.Snapshots += window.Snapshots
	for n, power := range window.Powers {
		p.sums.Powers[n] += power * weight
	}
	for k, sum := range window.Pairs {
		if p.conjugate {
			sum = cmplx.Conj(sum)
		}
		p.sums.Pairs[k] += sum * complex(weight, 0)
	}
}

// Front is what each channel heard of one source, up to a common factor.
type Front struct {
	// FrequencyHz is 0 when unknown.
	FrequencyHz float64
	// Response is 0 for a channel that did not hear the source.
	Response []complex128
	// Variance is the power of the error that noise leaves in each Response; nil for none.
	Variance []float64
	// Unexplained is the fraction of the coherent power that is not from one still source.
	Unexplained float64
}

// Finish fits r_ij = g_i·conj(g_j) to all that was added. Powers take no part, so
// unequal noise does no harm. It is an error if the channels have no signal in common.
func (p *Probe) Finish() (*Front, error) {
	if p.sliced > 0 {
		p.endSlice()
	}
	if p.err != nil {
		return nil, p.err
	}
	snapshots := float64(p.sums.Snapshots)
	if snapshots < 2*heardSigmas*heardSigmas {
		return nil, fmt.Errorf("only %.0f usable snapshots; record for longer", snapshots)
	}
	front := &Front{FrequencyHz: p.stream.CenterHz, Response: make([]complex128, p.stream.Channels), Variance: make([]float64, p.stream.Channels)}
	coherences, heard := p.coherences()
	if !slices.Contains(heard, true) {
		return nil, errors.New("no signal is common to the channels; record with the source on, or name its frequency with --channel")
	}
	roots := p.fitRankOne(coherences, heard)
	var residual, total float64
	for k, pair := range p.pairs {
		residual += squared(coherences[k]-roots[pair.I]*cmplx.Conj(roots[pair.J])) - 1/snapshots
		total += squared(coherences[k])
	}
	front.Unexplained = max(0, residual/total)
	for n, root := range roots {
		if heard[n] {
			power, signalFraction := p.sums.Powers[n]/snapshots, min(1, squared(root))
			front.Response[n] = root * complex(math.Sqrt(power), 0)
			front.Variance[n] = power * (1 - signalFraction) / snapshots
		}
	}
	return front, nil
}

// coherences also tells which channels share a signal with any other.
func (p *Probe) coherences() (coherences []complex128, heard []bool) {
	coherences, heard = make([]complex128, len(p.pairs)), make([]bool, p.stream.Channels)
	for k, pair := range p.pairs {
		if product := p.sums.Powers[pair.I] * p.sums.Powers[pair.J]; product > 0 {
			coherences[k] = p.sums.Pairs[k] / complex(math.Sqrt(product), 0)
		}
		if squared(coherences[k])*float64(p.sums.Snapshots) > heardSigmas*heardSigmas {
			heard[pair.I], heard[pair.J] = true, true
		}
	}
	return coherences, heard
}

// fitRankOne solves for one element at a time, spreading out from the best pair.
func (p *Probe) fitRankOne(coherences []complex128, heard []bool) []complex128 {
	type partner struct {
		element   int
		coherence complex128
	}
	partners, best := make([][]partner, len(heard)), 0
	for k, pair := range p.pairs {
		partners[pair.I] = append(partners[pair.I], partner{pair.J, coherences[k]})
		partners[pair.J] = append(partners[pair.J], partner{pair.I, cmplx.Conj(coherences[k])})
		if squared(coherences[k]) > squared(coherences[best]) {
			best = k
		}
	}
	roots := make([]complex128, len(heard))
	roots[p.pairs[best].I] = complex(math.Sqrt(cmplx.Abs(coherences[best])), 0)
	for range fitSweeps {
		for n := range roots {
			var along complex128
			var norm float64
			for _, other := range partners[n] {
				along += other.coherence * roots[other.element]
				norm += squared(roots[other.element])
			}
			if heard[n] && norm > 0 {
				roots[n] = along / complex(norm, 0)
			}
		}
	}
	return roots
}
