package channel

import (
	"math"
	"math/bits"
)

const (
	// filterCycles is a filter's length, in cycles of its bandwidth.
	filterCycles        = 12
	filterAttenuationDB = 85
	// minStepsPerPeriod keeps snapshots close to the even grid.
	minStepsPerPeriod = 2.8
	snapshotBytes     = 8
)

// design is what channels of one bandwidth share.
type design struct {
	taps []float64
	// period is the mean number of frames from one snapshot to the next.
	period float64
	// Snapshots fall on multiples of a step, which is 2^stepBits frames.
	stepBits    int
	periodSteps float64
	// delay is half the filter, rounded up to a whole step.
	delay       int
	independent float64
}

func stepFrames(period float64) float64 { return max(1, 1/powerOfTwo(minStepsPerPeriod/period)) }

func newDesign(period float64) *design {
	half, step := int(filterCycles*period/2), int(stepFrames(period))
	d := &design{
		taps: lowPass(2*half+1, 0.5/period, filterAttenuationDB), period: period, periodSteps: period / float64(step),
		stepBits: bits.TrailingZeros(uint(step)), delay: (half + step - 1) / step * step,
	}
	d.independent = d.independentFraction()
	return d
}

// independentFraction measures how white noise is correlated between snapshots.
// Its product with a carrier averages out by Σρ, and with other noise by Σρ².
func (d *design) independentFraction() float64 {
	const snapshots = 256
	correlations := make([]float64, len(d.taps)>>d.stepBits+1)
	for i := range correlations {
		correlations[i] = real(overlap(d.taps, i<<d.stepBits, 0))
	}
	withCarrier, withNoise := 1.0, 1.0
	for i := range int64(snapshots) {
		for j := i + 1; d.steps(j)-d.steps(i) < int64(len(correlations)); j++ {
			rho := correlations[d.steps(j)-d.steps(i)] / correlations[0]
			withCarrier += 2 * rho / snapshots
			withNoise += 2 * rho * rho / snapshots
		}
	}
	return 1 / max(withCarrier, withNoise)
}

// steps is a snapshot's distance from the first, in steps.
func (d *design) steps(snapshot int64) int64 {
	return int64(float64(float64(snapshot)*d.periodSteps) + 0.5)
}

// Filter is one channel of a Splitter.
type Filter struct {
	*design
	channel Channel
	// centre is in cycles per frame, as the samples have it.
	centre float64
	// first is the first snapshot of the current stream.
	first    int64
	passesDC bool
	// decimator is nil where the transform serves the channel.
	decimator *decimator
}

// newFilter shares its design with any of the others that is as wide.
func newFilter(in Input, c Channel, others ...[]*Filter) *Filter {
	f := &Filter{channel: c, centre: float64(in.sign()) * (c.FrequencyHz - in.CenterHz) / in.SampleRateHz}
	for _, list := range others {
		for _, other := range list {
			if other.channel.BandwidthHz == c.BandwidthHz {
				f.design = other.design
			}
		}
	}
	if f.design == nil {
		f.design = newDesign(in.SampleRateHz / c.BandwidthHz)
	}
	// A transform's outermost bins reach a little beyond the filter.
	f.passesDC = math.Abs(f.centre) < f.reach()+1/transformSize(f.period)
	return f
}

// reach is the distance from the centre at which the stop band begins, in cycles per frame.
func (d *design) reach() float64 { return passedShare(d.period) / 2 }

// passedShare is the part of the band that lies between a filter's stop bands.
func passedShare(period float64) float64 {
	return (1 + transitionWidth(filterAttenuationDB)/filterCycles) / period
}

// startAt makes the filter forget all frames before that one.
func (f *Filter) startAt(frame int64) {
	f.first = f.firstFrom(frame + int64(f.delay))
	if f.decimator != nil {
		f.decimator.reset()
	}
}

// FrameOf is the frame of the stream, from 0, on which a snapshot is centred.
func (f *Filter) FrameOf(snapshot int64) int64 { return int64(f.delay) + f.steps(snapshot)<<f.stepBits }

// firstFrom is the first snapshot at or after the frame.
func (f *Filter) firstFrom(frame int64) int64 {
	snapshot := max(0, int64(float64(frame-int64(f.delay))/f.period)-1)
	for f.FrameOf(snapshot) < frame {
		snapshot++
	}
	return snapshot
}

// Independent is what one snapshot is worth, up to 1, given that the filter
// correlates its noise with that of its neighbours.
func (f *Filter) Independent() float64 { return f.independent }

// PassesDC reports whether a constant in the input reaches the snapshots, where
// it is a constant too.
func (f *Filter) PassesDC() bool { return f.passesDC }
