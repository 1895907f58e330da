package pipeline

import (
	"math"
	"time"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

const (
	batchRecords     = 256
	likelihoodPeriod = 100 * time.Millisecond
	// clockTolerance tells the rounding of a block's time from a real step in it.
	clockTolerance = time.Microsecond
	floorDBFS      = -300
)

// outlet completes the records of all stages, and emits them in batches.
type outlet struct {
	options Options
	batch   []report.Record
	err     error
	// windows counts each channel's windows, across retunes and reloads.
	windows map[channelKey]*int64

	mount array.Mount
	// clock dates samples from one anchor, so that times do not depend on block sizes.
	clock iq.Block
	// timing is that of the current block; lap is when its last window was done.
	timing report.Timing
	lap    time.Time
}

// channelKey is zero but for the origin, unless the channel is a listed one.
type channelKey struct {
	origin                   report.Origin
	frequencyHz, bandwidthHz float64
}

func newOutlet(options Options) *outlet {
	return &outlet{options: options, batch: make([]report.Record, 0, batchRecords), windows: map[channelKey]*int64{}}
}

// counter returns the number of a channel's next window.
func (o *outlet) counter(key channelKey) *int64 {
	if o.windows[key] == nil {
		o.windows[key] = new(int64)
	}
	return o.windows[key]
}

func (o *outlet) begin(block *iq.Block, cfg *config.Config) {
	o.mount = cfg.Mount()
	if block.HasHeading && !cfg.Given("array.heading_deg") {
		o.mount.HeadingDeg = block.HeadingDeg
	}
	if block.Gap || block.Stream != o.clock.Stream || o.clock.TimeOf(block.First).Sub(block.Time).Abs() > clockTolerance {
		o.clock = iq.Block{Stream: block.Stream, First: block.First, Time: block.Time}
	}
	if o.options.Live {
		o.lap = time.Now()
		o.timing = report.Timing{Received: block.Received, Queue: o.lap.Sub(block.Received)}
	}
}

// accumulated marks the end of a window's filters and covariances.
func (o *outlet) accumulated() {
	if o.options.Live {
		o.timing.Accumulate = o.nextLap()
	}
}

func (o *outlet) nextLap() time.Duration {
	elapsed := time.Since(o.lap)
	o.lap = o.lap.Add(elapsed)
	return elapsed
}

// likelihood returns that of the estimator's last direction if one is due, and else nil.
func (o *outlet) likelihood(estimator *doa.Estimator, lastSent *time.Time) *report.Likelihood {
	if !o.options.Live || o.lap.Sub(*lastSent) < likelihoodPeriod {
		return nil
	}
	*lastSent = o.lap
	likelihood := new(report.Likelihood)
	estimator.Likelihood(likelihood[:])
	return likelihood
}

// add fills in a record's time, mount, power and timing, and queues it.
func (o *outlet) add(record *report.Record, powers []float64) {
	record.Time, record.Mount = o.clock.TimeOf(record.Sample), o.mount
	if record.Status != doa.BadInput {
		var total float64
		for _, power := range powers {
			total += power
		}
		record.PowerDBFS = max(floorDBFS, 10*math.Log10(total/float64(len(powers))))
	}
	if o.options.Live {
		o.timing.Estimate = o.nextLap()
		record.Timing = o.timing
	}
	if o.batch = append(o.batch, *record); len(o.batch) == cap(o.batch) {
		o.err = o.flush()
	}
}

// flush returns the first error of Emit, from then on.
func (o *outlet) flush() error {
	if len(o.batch) > 0 && o.err == nil {
		o.err = o.options.Emit(o.batch)
	}
	o.batch = o.batch[:0]
	return o.err
}
