package pipeline

import (
	"math"
	"time"

	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

// chunkBytes is the most that is summed at once, unless the estimator needs the whole window again.
const chunkBytes = 256 << 10

// windowerConfig describes one channel's snapshots.
type windowerConfig struct {
	key channelKey
	// stream has the channel's own format, centre and rate.
	stream      iq.Stream
	bandwidthHz float64
	// stride is the number of input samples per snapshot.
	stride float64
	// effectiveSnapshots is how many independent snapshots a window is worth.
	effectiveSnapshots float64
	removeDC           bool
}

// windower cuts one channel into windows, and gives each a record. It sums a
// window in the same chunks however its frames arrive, so that not even the
// rounding depends on block sizes.
type windower struct {
	windowerConfig
	sink        *recordQueue
	accumulator *covariance.Accumulator
	estimator   *doa.Estimator
	guard       *guard
	input       doa.Input
	window      *int64
	// emit takes each record, which is reused.
	emit   func(*report.Record)
	record report.Record

	windowBytes, chunkBytes int
	// summedBytes of the window are in the accumulator; carry holds the start of the next chunk.
	summedBytes int
	carry       []byte
	// chunk is the one summed last: for a second pass, the whole window.
	chunk []byte
	// Snapshots since the last interruption began at the input index origin.
	origin         float64
	snapshots      int64
	running        bool
	likelihoodSent time.Time
}

func (b *builder) newWindower(settings windowerConfig) (*windower, error) {
	doaConfig, err := b.doaConfig(settings.stream.CenterHz)
	if err != nil {
		return nil, err
	}
	w := &windower{windowerConfig: settings, sink: b.sink, emit: b.sink.add, window: b.sink.counter(settings.key)}
	if w.estimator, err = b.newEstimator(doaConfig); err != nil {
		return nil, err
	}
	w.accumulator, err = covariance.New(covariance.Config{
		Format: settings.stream.Format, Channels: settings.stream.Channels, Pairs: w.estimator.Pairs(),
		RemoveDC: settings.removeDC, Kernel: doaConfig.Kernel,
	})
	if err != nil {
		return nil, err
	}
	holdsCentre := math.Abs(settings.stream.CenterHz-b.stream.CenterHz) <= settings.bandwidthHz/2
	w.guard = newGuard(w.estimator, doaConfig, settings, b.settings.Snapshots, holdsCentre && !settings.removeDC && !b.settings.DCChosen)
	frameBytes := settings.stream.FrameBytes()
	w.windowBytes = b.settings.Snapshots * frameBytes
	w.chunkBytes = min(w.windowBytes, chunkBytes/frameBytes*frameBytes)
	w.input.EffectiveSnapshots = settings.effectiveSnapshots
	if settings.removeDC {
		w.input.EffectiveSnapshots = max(1, settings.effectiveSnapshots-1)
	}
	if w.estimator.NeedsSamples() {
		if err := b.settings.checkWindowBytes(b.stream); err != nil {
			return nil, err
		}
		w.chunkBytes = w.windowBytes
	}
	if w.chunkBytes == w.windowBytes {
		w.input.Correlate = func(dst, weights []complex128) { w.accumulator.Correlate(dst, w.chunk, weights) }
	}
	b.showThreshold(w.estimator.ThresholdDB(w.input.EffectiveSnapshots))
	w.carry = make([]byte, 0, w.chunkBytes)
	return w, nil
}

// showThreshold puts the least SNR that gives a bearing into the status.
func (b *builder) showThreshold(thresholdDB float64) {
	if squelch := b.settings.Estimator.MinSNRDB; squelch != nil {
		thresholdDB = max(thresholdDB, *squelch)
	}
	b.status.update(func(status *report.Processing) { status.ThresholdDB = thresholdDB })
}

// add takes the next snapshots. Their first is centred on the input index
// firstSample, which only matters after an interruption.
func (w *windower) add(frames []byte, firstSample float64) {
	if !w.running {
		w.origin, w.snapshots, w.running = firstSample, 0, true
	}
	for len(frames) > 0 {
		size := min(w.chunkBytes, w.windowBytes-w.summedBytes)
		if len(w.carry) == 0 && len(frames) >= size {
			w.chunk, frames = frames[:size], frames[size:]
		} else {
			taken := min(len(frames), size-len(w.carry))
			w.carry, frames = append(w.carry, frames[:taken]...), frames[taken:]
			if len(w.carry) < size {
				return
			}
			w.chunk, w.carry = w.carry, w.carry[:0]
		}
		w.accumulator.Add(w.chunk)
		w.summedBytes += size
		if w.summedBytes == w.windowBytes {
			w.finish()
		}
	}
}

func (w *windower) finish() {
	w.input.Window, w.summedBytes = w.accumulator.Finish(), 0
	w.sink.accumulated()
	w.record = report.Record{
		Origin: w.key.origin, Window: *w.window,
		Sample:      w.sampleOf(w.snapshots),
		FrequencyHz: w.stream.CenterHz, BandwidthHz: w.bandwidthHz,
	}
	w.snapshots += int64(w.input.Window.Snapshots)
	finished := finishedWindow{Input: w.input, frames: w.chunk, from: w.record.Sample, to: w.sampleOf(w.snapshots)}
	w.record.Constant = w.guard.estimate(&w.record.Result, finished)
	if w.record.Status != doa.BadInput {
		w.record.PowerDBFS = powerDBFS(w.input.Window.Powers...)
	}
	if w.record.Status.HasDirection() {
		w.record.Likelihood = w.sink.likelihood(w.estimator, &w.likelihoodSent)
	}
	w.emit(&w.record)
	*w.window++
}

// sampleOf is the input index on which a snapshot of this run is centred.
func (w *windower) sampleOf(snapshot int64) int64 {
	return int64(math.Round(w.origin + float64(snapshot)*w.stride))
}

// powerDBFS is the mean of the elements' powers.
func powerDBFS(powers ...float64) float64 {
	const floorDBFS = -300
	var total float64
	for _, power := range powers {
		total += power
	}
	return max(floorDBFS, 10*math.Log10(total/float64(len(powers))))
}

// interrupt forgets the unfinished window.
func (w *windower) interrupt() {
	w.accumulator.Reset()
	w.summedBytes, w.carry, w.running = 0, w.carry[:0], false
}
