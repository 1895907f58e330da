package channel

import (
	"math"
	"math/bits"

	"github.com/ucad-dsp/ucad/internal/dsp/fft"
)

const (
	// filterCycles is a filter's length, in cycles of its bandwidth.
	filterCycles        = 12
	filterAttenuationDB = 85
	// minOversampling of the inverse transform keeps snapshots close to the even grid.
	minOversampling = 2.8
	// filterBytesPerBin bounds a filter's memory for each bin of its bandwidth.
	filterBytesPerBin = 64
)

// design is what channels of one bandwidth share.
type design struct {
	taps []float64
	// period is the mean number of frames from one snapshot to the next.
	period float64
	// The inverse transform has that many rows, 2^stepBits frames apart.
	rows, stepBits int
	// delay is half the filter, rounded up to a whole step.
	delay       int
	independent float64
}

func inverseSize(size, bandwidthBins float64) float64 {
	return min(size, powerOfTwo(minOversampling*bandwidthBins))
}

func newDesign(period float64, size int) *design {
	half := int(filterCycles * period / 2)
	d := &design{
		taps: lowPass(2*half+1, 0.5/period, filterAttenuationDB), period: period,
		rows: int(inverseSize(float64(size), float64(size)/period)),
	}
	step := size / d.rows
	d.stepBits, d.delay = bits.TrailingZeros(uint(step)), (half+step-1)/step*step
	d.independent = d.independentShare()
	return d
}

// independentShare measures how white noise is correlated between snapshots.
// Its product with a carrier averages out by Σρ, and with other noise by Σρ².
func (d *design) independentShare() float64 {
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

// steps is a snapshot's distance from the first, in rows of the inverse transform.
func (d *design) steps(snapshot int64) int64 {
	return int64(float64(snapshot)*d.period/float64(int(1)<<d.stepBits) + 0.5)
}

// Filter is one channel of a Splitter.
type Filter struct {
	*design
	// centre is in cycles per frame; the filter passes the bins from lowest to highest.
	centre          float64
	lowest, highest int
	bins            []passedBin
	passesDC        bool
}

// passedBin goes from a row and lane of the spectrum to a row of the inverse transform.
type passedBin struct {
	row, lane, to uint32
	gain          float32
}

func newFilter(d *design, centre float64, size int) *Filter {
	reach := (0.5 + transitionWidth(filterAttenuationDB)/filterCycles/2) / d.period
	lowest := int(math.Floor((centre - reach) * float64(size)))
	return &Filter{design: d, centre: centre, lowest: lowest, highest: min(lowest+size-1, int(math.Ceil((centre+reach)*float64(size))))}
}

// connect finds the filter's bins in a transform, and their gains.
func (f *Filter) connect(transform *fft.Transform, size int) {
	f.bins = make([]passedBin, 0, f.highest-f.lowest+1)
	for bin := f.lowest; bin <= f.highest; bin++ {
		row, lane := transform.Locate(bin)
		gain := gainAt(f.taps, float64(bin)/float64(size)-f.centre) / float64(size)
		// With its input in reverse order, a forward transform is an inverse one.
		f.bins = append(f.bins, passedBin{uint32(row), uint32(lane), uint32(-bin & (f.rows - 1)), float32(gain)})
		f.passesDC = f.passesDC || bin%size == 0
	}
}

// apply puts one element's filtered bins into a lane of the inverse transform.
func (f *Filter) apply(rows []fft.Row, lane int, spectrum []fft.Row) {
	lane &= fft.Lanes - 1
	for _, bin := range f.bins {
		from, to := &spectrum[bin.row], &rows[bin.to]
		to.Re[lane], to.Im[lane] = from.Re[bin.lane%fft.Lanes]*bin.gain, from.Im[bin.lane%fft.Lanes]*bin.gain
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
