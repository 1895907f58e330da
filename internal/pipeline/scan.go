package pipeline

import (
	"time"

	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/report"
	"github.com/ucad-dsp/ucad/pkg/scan"
)

// scanStage gives each signal that the scan finds a record.
type scanStage struct {
	scanner   *scan.Scanner
	estimator *doa.Estimator
	sink      *recordQueue
	// start has the input index at which the bank's stream began.
	start struct{ index int64 }
	// nextWindow outlives the stage; published is the last window that had a signal.
	nextWindow *int64
	published  int64
	// All signals of a window get a likelihood, or none: sentBefore is as that window found it.
	likelihoodSent, sentBefore time.Time
}

func (b *builder) newScan() (c *scanStage, err error) {
	if err := checkTuned(b.stream); err != nil {
		return nil, err
	}
	settings := b.settings.scanning(b.stream)
	if settings.Estimator, err = b.doaConfig(b.stream.CenterHz); err != nil {
		return nil, err
	}
	c = &scanStage{sink: b.sink, nextWindow: b.sink.counter(channelKey{origin: report.Scanned}), published: -1}
	settings.Rejected = b.sink.noteReason
	settings.NewEstimator = func(config doa.Config) (estimator *doa.Estimator, err error) {
		c.estimator, err = b.newEstimator(config)
		return c.estimator, err
	}
	if c.scanner, err = scan.New(settings, c.publish); err != nil {
		return nil, err
	}
	b.showThreshold(c.scanner.ThresholdDB())
	return c, nil
}

// setSquelch takes effect with the next window.
func (c *scanStage) setSquelch(minSNRDB *float64) { c.scanner.SetMinSNRDB(minSNRDB) }

func (c *scanStage) publish(signal *scan.Signal) {
	window := *c.nextWindow + signal.Window
	if c.published != window {
		c.published, c.sentBefore = window, c.likelihoodSent
		c.sink.accumulated()
	}
	sent := c.sentBefore
	record := report.Record{
		Origin: report.Scanned, Window: c.published, Sample: c.start.index + signal.Frame,
		FrequencyHz: signal.FrequencyHz, BandwidthHz: signal.BandwidthHz,
		PowerDBFS: powerDBFS(signal.Power), Result: signal.Result, Likelihood: c.sink.likelihood(c.estimator, &sent),
	}
	c.likelihoodSent = sent
	c.sink.add(&record)
}
