package align

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"time"
)

// stage is a step of the alignment, by the name that metrics and messages give it.
type stage string

const (
	stageWaiting  stage = "waiting"
	stageDelay    stage = "delay"
	stageFraction stage = "fraction"
	stagePhase    stage = "phase"
	stageNoiseOff stage = "noise_off"
	stageAligned  stage = "aligned"
)

// failure is an alignment that did not hold, as opposed to receivers that do not work.
type failure struct {
	stage        stage
	what, remedy string
}

func (f *failure) Error() string { return fmt.Sprintf("stage %s failed: %s", f.stage, f.what) }

const (
	lossRemedy = "dongles lose samples on a busy USB port or processor, or a weak power supply"
	// settleTime lets a switch act. searchSettleTime also covers delays that are not yet known.
	settleTime       = 10 * time.Millisecond
	searchSettleTime = 40 * time.Millisecond

	measureChunks, verifyChunks = 8, 4
	// verifyTries allow for noise that reaches the streams later than expected.
	verifyTries  = 3
	minCoherence = 0.6
	// A residual may be this much, and toleratedSigmas of its own uncertainty.
	toleratedDelay, toleratedPhaseDeg, toleratedGainDB = 0.005, 1.0, 1.0
	toleratedSigmas                                    = 4
	// maxGainSpreadDB between channels is more than tuners differ by.
	maxGainSpreadDB = 12
)

func (a *Aligner) fail(at stage, channel int, remedy, format string, args ...any) error {
	return &failure{stage: at, what: a.name(channel) + " " + fmt.Sprintf(format, args...), remedy: remedy}
}

// align measures every channel from nothing. It ends with a second round of
// on and off, which a transmitter cannot mimic by chance when the noise source is dead.
func (a *Aligner) align() error {
	a.noiseGainDB = a.config.GainDB
	err := a.withNoise(func() ([]measurement, error) {
		known := slices.Clone(a.responses)
		err := a.findDelays()
		if err == nil {
			err = a.findResponses()
		}
		if a.keepPhases {
			// Lost samples change nothing but the whole delay.
			for channel, r := range known {
				if err == nil {
					r.delay += math.Round(a.responses[channel].delay - r.delay)
				}
				a.setResponse(channel, r)
			}
		}
		if err != nil {
			return nil, err
		}
		return a.verify()
	})
	if err == nil {
		err = a.check()
	}
	if err == nil && a.noiseGainDB != a.config.GainDB && !a.keepPhases {
		a.config.Warn(fmt.Sprintf("aligned at a gain of about %.0f dB, since the noise source is out of range at gain_db = %g; tuners differ a little in phase between gains",
			a.noiseGainDB, a.config.GainDB))
	}
	return err
}

// check holds the corrections against the noise source.
func (a *Aligner) check() error { return a.withNoise(a.verify) }

// withNoise runs a job with the noise source on, and moves past the last frame that holds its noise.
func (a *Aligner) withNoise(job func() ([]measurement, error)) error {
	if err := a.switchNoise(true, a.noiseGainDB); err != nil {
		return err
	}
	heard, err := job()
	if err := a.switchNoise(false, a.config.GainDB); err != nil {
		return err
	}
	if err == nil {
		err = a.awaitQuiet(heard)
	}
	if errors.Is(err, ErrOverrun) {
		return &failure{stage: stageDelay, what: err.Error(), remedy: lossRemedy}
	}
	return err
}

func (a *Aligner) switchNoise(on bool, gainDB float64) error {
	err := a.receivers.SetNoise(on)
	if err == nil && a.noiseGainDB != a.config.GainDB {
		err = a.receivers.SetGain(gainDB)
	}
	a.skipTo(a.receivers.Now().Add(settleTime))
	return err
}

// capture fills each channel's raw samples from about the same time, and returns their first indices.
func (a *Aligner) capture(raws [][]byte, frames int) ([]int64, error) {
	start, firsts := a.receivers.Now().Add(searchSettleTime), make([]int64, len(raws))
	for channel := range raws {
		firsts[channel] = a.framesIn(start.Sub(a.receivers.Origin(channel)))
	}
	for channel, raw := range raws {
		if err := a.receivers.Fetch(channel, firsts[channel], raw[:frames*rawBytes]); err != nil {
			return nil, err
		}
	}
	return firsts, nil
}

// setLevel leaves the gain alone unless the noise clips or drowns in rounding.
func (a *Aligner) setLevel(raws [][]byte) error {
	const (
		frames, rounds            = 4096, 4
		lowest, wanted, highest   = 3.0, 20.0, 55.0 // RMS of I or Q, in steps of the converter
		minGainDB, maxGainDB, far = 0, 50, 20
	)
	for range rounds {
		if _, err := a.capture(raws, frames); err != nil {
			return err
		}
		var level float64
		for _, raw := range raws {
			var energy float64
			for _, value := range raw[:frames*rawBytes] {
				energy += (float64(value) - 127.5) * (float64(value) - 127.5)
			}
			level = max(level, math.Sqrt(energy/(frames*rawBytes)))
		}
		gainDB := max(minGainDB, min(maxGainDB, a.noiseGainDB+min(far, 20*math.Log10(wanted/level))))
		if (level >= lowest && level <= highest) || gainDB == a.noiseGainDB {
			break
		}
		a.noiseGainDB = gainDB
		if err := a.receivers.SetGain(gainDB); err != nil {
			return err
		}
	}
	return nil
}

// findDelays corrects whole samples, and nothing else.
func (a *Aligner) findDelays() error {
	a.report(stageDelay)
	raws := make([][]byte, len(a.responses))
	for channel := range raws {
		raws[channel] = make([]byte, searchFrames*rawBytes)
	}
	if err := a.setLevel(raws); err != nil {
		return err
	}
	firsts, err := a.capture(raws, searchFrames)
	if err != nil {
		return err
	}
	finder := newLagFinder(a.kernels)
	finder.setReference(raws[0])
	var deaf []int
	for channel := 1; channel < len(raws); channel++ {
		if lag, found := finder.lag(raws[channel]); found {
			a.setResponse(channel, response{delay: float64(firsts[channel] + lag - firsts[0]), gain: 1})
		} else {
			deaf = append(deaf, channel)
		}
	}
	if len(deaf) == len(raws)-1 {
		finder.setReference(raws[1])
		if _, found := finder.lag(raws[2]); !found {
			return a.fail(stageDelay, 1, "check the power supply, and that noise_serial names the dongle that switches the noise source",
				"and all others have no noise in common with channel 0, so the noise source seems dead")
		}
		deaf = []int{0}
	}
	if len(deaf) > 0 {
		return a.fail(stageDelay, deaf[0], "check that this dongle shares the clock and the noise source; "+lossRemedy, "does not hear the noise that the others hear")
	}
	a.skipTo(a.receivers.Now())
	return nil
}

// measure fits what is left to correct in the next chunks.
func (a *Aligner) measure(chunks int) ([]measurement, error) {
	a.noise.reset()
	for range chunks {
		if err := a.nextChunk(); err != nil {
			return nil, err
		}
		for segment := range slices.Chunk(a.chunk, a.noise.segmentBytes()) {
			a.noise.add(segment)
		}
	}
	measurements := make([]measurement, len(a.responses))
	for channel := range measurements {
		measurements[channel] = fit(a.noise, channel)
	}
	return measurements, nil
}

// findResponses adds fractions of a sample, phases and gains.
func (a *Aligner) findResponses() error {
	a.report(stageFraction)
	measurements, err := a.measure(measureChunks)
	if err != nil {
		return err
	}
	for channel := 1; channel < len(measurements); channel++ {
		m := measurements[channel]
		if err := a.checkCoherence(stageFraction, channel, m); err != nil {
			return err
		}
		if math.Abs(decibels(m.gain)) > maxGainSpreadDB {
			return a.fail(stagePhase, channel, "one of the two tuners may be damaged", "hears the noise source at %+.0f dB against channel 0", decibels(m.gain))
		}
		a.setResponse(channel, response{delay: a.responses[channel].delay + m.delay, gain: m.gain})
	}
	a.report(stagePhase)
	return nil
}

func (a *Aligner) checkCoherence(at stage, channel int, m measurement) error {
	needed := minCoherence
	if a.keepPhases {
		needed /= 3 // The antennas add their own signals, and only the delay is wanted.
	}
	if m.coherence < needed {
		return a.fail(at, channel, "dithering, or a clock that is not shared, makes the phase wander; "+lossRemedy,
			"has a coherence of %.2f with channel 0, under the %.2f needed", m.coherence, needed)
	}
	return nil
}

// verify measures fresh noise through the corrections, which must leave nothing.
func (a *Aligner) verify() (measurements []measurement, err error) {
	for range verifyTries {
		if measurements, err = a.measure(verifyChunks); err != nil {
			return nil, err
		}
		for channel := 1; err == nil && channel < len(measurements); channel++ {
			err = a.checkResidual(channel, measurements[channel])
		}
		if err == nil {
			break
		}
	}
	return measurements, err
}

func (a *Aligner) checkResidual(channel int, m measurement) error {
	if err := a.checkCoherence(stageDelay, channel, m); err != nil {
		return err
	}
	phaseDeg, delay := degrees(cmplx.Phase(m.gain)), math.Abs(m.delay)
	switch {
	case delay > 0.5:
		return a.fail(stageDelay, channel, lossRemedy, "is off by a sample or more against channel 0")
	case a.keepPhases:
		return nil
	case delay > toleratedDelay+toleratedSigmas*m.delaySigma:
		return a.fail(stageFraction, channel, "check that the dongles share one clock", "is off by %.3f samples against channel 0", m.delay)
	case math.Abs(phaseDeg) > toleratedPhaseDeg+toleratedSigmas*degrees(m.phaseSigma), math.Abs(decibels(m.gain)) > toleratedGainDB:
		return a.fail(stagePhase, channel, "let the receiver warm up, and use a librtlsdr that can switch dithering off",
			"is off by %.1f° and %.1f dB against channel 0", phaseDeg, decibels(m.gain))
	}
	return nil
}

// awaitQuiet drops frames until what was heard with the noise on has gone.
// To the estimator that noise would be a strong transmitter straight overhead.
func (a *Aligner) awaitQuiet(heard []measurement) error {
	const patience = 100 * time.Millisecond
	for range a.framesIn(patience) / chunkFrames {
		measurements, err := a.measure(1)
		if err != nil || !a.soundsLike(heard, measurements) {
			return err
		}
	}
	if a.keepPhases {
		// The switch has proved itself. What remains came through the antennas, and drowned the noise.
		return nil
	}
	return a.fail(stageNoiseOff, 1, "check that noise_serial names the dongle that switches the noise source, and that the antennas are cut off while it is on",
		"and all others hear the same with the noise source off as on, so it is dead or stuck")
}

func (a *Aligner) soundsLike(heard, now []measurement) bool {
	const samePhaseDeg, sameLevelDB = 15, 3
	levelsCompare := a.noiseGainDB == a.config.GainDB
	for channel := 1; channel < len(heard); channel++ {
		was, is := heard[channel], now[channel]
		if is.coherence < was.coherence/2 || math.Abs(degrees(cmplx.Phase(is.gain/was.gain))) > samePhaseDeg ||
			(levelsCompare && math.Abs(is.levelDB-was.levelDB) > sameLevelDB) {
			return false
		}
	}
	return true
}
