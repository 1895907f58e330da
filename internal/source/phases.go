package source

import (
	"math"
	"time"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// clockSlack is how far in the future a calibration may seem to lie, by another computer's clock.
	clockSlack = time.Minute

	calibrateRemedy = "record a transmitter in a known direction (ucad record, or the page's record button), run ucad calibrate on that, " +
		"name the result in array.calibration, and start or reload ucad; or set source.phases_repeat = true if this board's phases repeat"
	calibrateLiveRemedy = "leave ucad running, since a restart moves the phases again: record a transmitter in a known direction with the page's record button, " +
		"run ucad calibrate on that, name the result in array.calibration, and send SIGHUP; or set source.phases_repeat = true if this radio's phases repeat"
	recalibrateRemedy = "calibrate again, or remove array.calibration; set source.phases_repeat = true if it describes only the cables and antennas"
)

// Configure tells a running source of new settings, once the pipeline has them.
// A calibration among them may end a state of void phases.
func (a *Acquirer) Configure(next *config.Config) { a.config.Store(next) }

// phaseCheck is why a receiver's samples give no bearing, if that is so, and what that was decided from.
type phaseCheck struct {
	config *config.Config
	phases frontend.Phases
	stream iq.Stream

	reason, remedy string
}

// checkPhases marks a block whose phases the calibration does not describe.
func (a *Acquirer) checkPhases(source frontend.Source, block *iq.Block) {
	reporter, is := source.(frontend.PhaseReporter)
	if !is {
		return
	}
	last, next := &a.phaseCheck, phaseCheck{config: a.config.Load(), phases: reporter.Phases(), stream: block.Stream}
	if next.config != last.config || next.phases != last.phases || next.stream != last.stream {
		next.reason, next.remedy = next.decide(time.Now())
		if (next.reason == "") != (last.reason == "") {
			a.feed.broken = true
		}
		*last = next
	}
	block.Uncalibrated = last.reason != ""
}

func (p *phaseCheck) decide(now time.Time) (reason, remedy string) {
	since, measured := p.phases.Since, p.measuredAt()
	remedy = calibrateRemedy
	if !p.phases.OutlastRestart {
		remedy = calibrateLiveRemedy
	}
	switch {
	case since.IsZero() || p.config.Source.PhasesRepeat:
		return "", ""
	case p.phases.Aligned && (p.config.Calibration == nil || !measured.IsZero()):
		return "", ""
	case p.phases.Aligned:
		return "the calibration has no date, so it may hold a phase between the chips that the board now removes itself", recalibrateRemedy
	case p.config.Calibration == nil:
		return "the receiver's channels take new phases at power-up and at every change of frequency, rate or gain, and there is no calibration", remedy
	case measured.IsZero():
		return "the calibration has no date, and the receiver's phases may have moved since it was measured", remedy
	case measured.Before(since) || measured.After(now.Add(clockSlack)):
		return "the receiver was started or tuned at " + since.Format(time.RFC3339) + ", which voids the calibration of " + measured.Local().Format(time.RFC3339), remedy
	}
	return "", ""
}

// measuredAt is the date of the oldest part of the calibration that the band uses.
func (p *phaseCheck) measuredAt() time.Time {
	set := p.config.Calibration
	oldest, listed := set.MeasuredAt(p.stream.CenterHz), false
	for _, channel := range p.config.Channels {
		inBand := math.Abs(channel.FrequencyHz-p.stream.CenterHz) < p.stream.SampleRateHz/2
		measured := set.MeasuredAt(channel.FrequencyHz)
		if inBand && (!listed || measured.Before(oldest)) {
			oldest, listed = measured, true
		}
	}
	return oldest
}
