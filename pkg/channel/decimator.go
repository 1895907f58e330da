package channel

import (
	"math"
	"math/cmplx"

	"github.com/ucad-dsp/ucad/internal/dsp/fft"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// splineOrder is how many groups of frames each decimated line draws on.
	splineOrder = 4
	// With linesPerStep there are at least 11.2 lines in a period, and the
	// spline's zeros keep all that aliases into the channel about 100 dB down.
	linesPerStep = 4
	// A decimator takes from minDecimation to maxDecimation frames for a line.
	minDecimation, maxDecimation = 2, 64
)

// decimator filters one channel in two stages, with the elements side by side.
//
// The first is a cubic B-spline, shifted to the channel's frequency. It reads the
// wire format, and makes a line of samples for each group of frames. The second
// is the channel's sharp filter, which is only evaluated where there is a snapshot.
type decimator struct {
	filter  *Filter
	kernels fft.Kernels
	// factor is the number of frames in a group. Line m is centred on frame m·factor.
	factor        int
	spline, sharp fft.Convolution
	// A snapshot needs sideLines on each side of its own, and reads pastLines before it.
	sideLines, pastLines int64
	// gains and slopes are each element's correction at the centre, and its
	// derivative by frequency. They are nil without a response.
	gains, slopes []complex64

	// The rest belongs to collect. lines starts with firstLine, and its last
	// splineOrder−1 still lack groups. next is the snapshot to emit next.
	lines           []complex64
	firstLine, next int64
	outputs         []complex64
	snapshots       []complex64
}

func decimation(period float64) int { return int(min(maxDecimation, stepFrames(period)/linesPerStep)) }

func newDecimator(in Input, kernels fft.Kernels, f *Filter) *decimator {
	factor, padded := decimation(f.period), fft.PaddedColumns(in.Channels)
	// Both stages together are no longer than the filter that they stand for.
	sideLines := f.delay/factor - splineOrder/2
	d := &decimator{
		filter: f, kernels: kernels, factor: factor, sideLines: int64(sideLines),
		spline: fft.Convolution{
			Format: storedFormat(in.Format), Columns: in.Channels, Stride: in.Channels, Outputs: splineOrder, Taps: splineTaps(factor, f.centre),
		},
		sharp: fft.Convolution{Format: iq.CF32LE, Columns: in.Channels, Stride: padded},
		// The kernels take lines in fours, so the oldest few have no weight.
		pastLines: int64((2*sideLines+4)/4*4 - sideLines - 1),
		outputs:   make([]complex64, 2*padded),
	}
	kernels.Pack(&d.spline)
	return d
}

// splineTaps weighs each frame of a group for the four lines that it reaches.
func splineTaps(factor int, centre float64) []complex64 {
	spline := []float64{1}
	for range splineOrder {
		smoothed := make([]float64, len(spline)+factor-1)
		for i, value := range spline {
			for j := range factor {
				smoothed[i+j] += value / float64(factor)
			}
		}
		spline = smoothed
	}
	var taps []complex64
	for frame := range factor {
		for line := range splineOrder {
			lag := (line-1)*factor - frame
			taps = append(taps, complex64(cmplx.Rect(centred(spline, lag), 2*math.Pi*centre*float64(lag))))
		}
	}
	return taps
}

// sharpTaps gives the snapshot. A second output is the same with its spectrum
// multiplied by the distance from the centre, in cycles per frame.
func (d *decimator) sharpTaps(outputs int) []complex64 {
	sideLines, factor, period, centre := int(d.sideLines), d.factor, d.filter.period, d.filter.centre
	low := lowPass(2*sideLines-1, 0.5*float64(factor)/period, filterAttenuationDB)
	// Near the centre, the spline's gain is 1 − droop·(2πν)², at ν cycles per line.
	droop := splineOrder / 24.0 * (1 - 1/float64(factor*factor))
	var taps []complex64
	for lag := int(d.pastLines); lag >= -sideLines; lag-- {
		before, tap, after := centred(low, lag-1), centred(low, lag), centred(low, lag+1)
		shift := cmplx.Rect(1, 2*math.Pi*centre*float64(lag*factor))
		flattened := complex(tap-droop*(before-2*tap+after), 0)
		sloped := complex(0, (before-after)/(4*math.Pi*float64(factor)))
		taps = append(taps, []complex64{complex64(flattened * shift), complex64(sloped * shift)}[:outputs]...)
	}
	return taps
}

// centred is the tap at a distance from the middle of a filter of odd length, and 0 beyond its ends.
func centred(taps []float64, lag int) float64 {
	if i := len(taps)/2 + lag; i >= 0 && i < len(taps) {
		return taps[i]
	}
	return 0
}

// correct is exact to first order, which leaves under 0.01 rad of gain and phase at the edge of the widest channel.
func (d *decimator) correct(response *iq.Response) {
	outputs := 1
	if response != nil {
		outputs = 2
	}
	if outputs != d.sharp.Outputs {
		d.sharp.Outputs, d.sharp.Taps = outputs, d.sharpTaps(outputs)
	}
	d.gains, d.slopes = nil, nil
	centre, apart := d.filter.centre, 0.25/d.filter.period
	for n := 0; response != nil && n < d.sharp.Columns; n++ {
		slope := (response.Correction(n, centre+apart) - response.Correction(n, centre-apart)) / complex(2*apart, 0)
		d.gains, d.slopes = append(d.gains, complex64(response.Correction(n, centre))), append(d.slopes, complex64(slope))
	}
}

func (d *decimator) reset() { d.lines, d.next = d.lines[:0], d.filter.first }

// process is the first stage, on the groups that end in the slice. Group g adds to the lines from g−1 on.
func (d *decimator) process(part *channelPart, slice *Slice) {
	factor, padded := int64(d.factor), d.sharp.Stride
	part.first = slice.from / factor
	groups, most := int(slice.to/factor-part.first), int(slice.end/factor-part.first)
	part.lines = fft.Resize(part.lines, (most+splineOrder-1)*padded)[:(groups+splineOrder-1)*padded]
	clear(part.lines)
	if groups > 0 {
		d.kernels.Convolve(&d.spline, part.lines, slice.at(part.first*factor), groups)
	}
}

// collect is the second stage. The snapshots are valid until the next call.
func (d *decimator) collect(part *channelPart) (first int64, snapshots []byte) {
	d.join(part)
	padded := int64(d.sharp.Stride)
	complete := d.firstLine + int64(len(d.lines))/padded - (splineOrder - 1)
	most := int(float64(cap(part.lines)/d.sharp.Stride*d.factor)/d.filter.period) + 2
	first, d.snapshots = d.next, fft.Resize(d.snapshots, most*d.sharp.Columns)[:0]
	for ; d.lineOf(d.next)+d.sideLines < complete; d.next++ {
		clear(d.outputs[:d.sharp.Outputs*d.sharp.Stride])
		d.kernels.Convolve(&d.sharp, d.outputs, fft.Bytes(d.lines[(d.oldestLine()-d.firstLine)*padded:]), 1)
		snapshot, sloped := d.outputs[:d.sharp.Columns], d.outputs[padded:]
		for n, gain := range d.gains {
			snapshot[n] = fft.Times(snapshot[n], gain) + fft.Times(sloped[n], d.slopes[n])
		}
		d.snapshots = append(d.snapshots, snapshot...)
	}
	return first, fft.Bytes(d.snapshots)
}

func (d *decimator) lineOf(snapshot int64) int64 { return d.filter.FrameOf(snapshot) / int64(d.factor) }

// oldestLine is the first that the next snapshot reads.
func (d *decimator) oldestLine() int64 { return d.lineOf(d.next) - d.pastLines }

// join appends a part's lines, of which the first complete those that are there.
func (d *decimator) join(part *channelPart) {
	padded := d.sharp.Stride
	overlap := (splineOrder - 1) * padded
	if len(d.lines) == 0 {
		d.firstLine = part.first - 1
		overlap = 0
	}
	tail := d.lines[len(d.lines)-overlap:]
	for i, sample := range part.lines[:overlap] {
		tail[i] += sample
	}
	if len(d.lines)+len(part.lines) > cap(d.lines) {
		d.makeRoom(len(d.lines)-overlap, cap(part.lines))
	}
	d.lines = append(d.lines, part.lines[overlap:]...)
}

// makeRoom forgets lines that are no longer needed, within the first `complete` samples.
func (d *decimator) makeRoom(complete, partSamples int) {
	padded := d.sharp.Stride
	unneeded := min(complete/padded, int(max(0, d.oldestLine()-d.firstLine)))
	kept := d.lines[unneeded*padded:]
	// Twice the filter's length lets a long one be moved only now and then.
	room := fft.Resize(d.lines, partSamples+4*int(d.sideLines+splineOrder)*padded)
	d.lines, d.firstLine = room[:copy(room, kept)], d.firstLine+int64(unneeded)
}
