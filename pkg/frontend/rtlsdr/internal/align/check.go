package align

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"time"
)

const (
	// settleTime lets a switch act.
	settleTime = 10 * time.Millisecond
	// maxNoiseDelay is how long the noise may take to come or go. KrakenRF's software allows 150 ms.
	maxNoiseDelay = 200 * time.Millisecond

	minVerifyChunks, maxVerifyChunks = 4, 16
	verifyTries                      = 3
	// A residual may be this much, and toleratedSigmas of its own uncertainty.
	toleratedDelay, toleratedPhaseDeg, toleratedGainDB = 0.005, 1.0, 1.0
	toleratedSigmas                                    = 4
)

// check holds the corrections against the noise source.
func (a *Aligner) check() error {
	return a.withNoise(func() ([]measurement, error) {
		if err := a.awaitNoise(); err != nil {
			return nil, err
		}
		return a.verify()
	})
}

// withNoise runs a job with the noise source on, and moves past the last frame that holds its noise.
func (a *Aligner) withNoise(job func() ([]measurement, error)) error {
	if err := a.useGain(a.noiseGainDB); err != nil {
		return err
	}
	if err := a.switchNoise(true); err != nil {
		return err
	}
	heard, err := job()
	if err := a.switchNoise(false); err != nil {
		return err
	}
	if err == nil {
		err = a.awaitQuiet(heard)
	}
	if err := a.useGain(a.config.GainDB); err != nil {
		return err
	}
	if errors.Is(err, ErrOverrun) {
		return &failure{stage: stageDelay, what: err.Error(), remedy: lossRemedy}
	}
	return err
}

func (a *Aligner) switchNoise(on bool) error {
	err := a.receivers.SetNoise(on)
	a.skipTo(a.receivers.Now().Add(settleTime))
	return err
}

// useGain goes to one of the two gains, unless the noise and the antennas share theirs.
func (a *Aligner) useGain(gainDB float64) error {
	if a.noiseGainDB == a.config.GainDB {
		return nil
	}
	return a.switchGain(gainDB)
}

func (a *Aligner) switchGain(gainDB float64) error {
	err := a.receivers.SetGain(gainDB)
	a.skipTo(a.receivers.Now().Add(settleTime))
	return err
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

func leastCoherence(measurements []measurement) float64 {
	least := 1.0
	for _, m := range measurements[1:] {
		least = min(least, m.coherence)
	}
	return least
}

// chunksFor is how many chunks give a phase with that standard deviation.
func chunksFor(coherence, sigmaDeg float64) int {
	const looksPerChunk = 2 * fitBins * chunkFrames / bins / hannOverlap
	ratio := degrees(math.Sqrt(phaseVariance(coherence, looksPerChunk))) / sigmaDeg
	return int(math.Ceil(ratio * ratio))
}

// awaitNoise drops frames until the noise has come. If it does not, verify will say what is wrong.
func (a *Aligner) awaitNoise() error {
	if a.keepPhases {
		// What the antennas hear could pass for the noise, so go by the time that it took without them.
		a.position += a.framesIn(a.noiseDelay + settleTime)
		return nil
	}
	for start := a.position; a.position-start < a.framesIn(maxNoiseDelay); {
		a.noiseDelay = a.stream.Duration(a.position - start)
		measurements, err := a.measure(1)
		if err != nil || resembles(a.expected, measurements) {
			return err
		}
	}
	return nil
}

func (a *Aligner) checkCoherence(at stage, channel int, m measurement) error {
	needed := minCoherence * a.expected[channel].coherence
	if a.keepPhases {
		needed /= 3 // The antennas add their own signals, and only the delay is wanted.
	}
	if m.coherence < needed {
		return a.fail(at, channel, "dithering, or a clock that is not shared, makes the phase wander; "+lossRemedy,
			"has a coherence of %.2f with channel 0, under the %.2f needed", m.coherence, needed)
	}
	return nil
}

// verify measures fresh noise through the corrections, which must leave only what is expected.
func (a *Aligner) verify() (measurements []measurement, err error) {
	chunks := min(max(minVerifyChunks, chunksFor(leastCoherence(a.expected), toleratedPhaseDeg)), maxVerifyChunks)
	for range verifyTries {
		if measurements, err = a.measure(chunks); err != nil {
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
	expected := a.expected[channel]
	m.gain, m.delay = m.gain/expected.gain, m.delay-expected.delay
	m.phaseSigma, m.delaySigma = math.Hypot(m.phaseSigma, expected.phaseSigma), math.Hypot(m.delaySigma, expected.delaySigma)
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
	for range a.framesIn(maxNoiseDelay+settleTime) / chunkFrames {
		measurements, err := a.measure(1)
		if err != nil || !resembles(heard, measurements) || !isAsLoud(heard, measurements) {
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

// resembles reports whether every channel has about the coherence and the phase that it had.
func resembles(before, now []measurement) bool {
	const samePhaseDeg = 15
	for channel := 1; channel < len(before); channel++ {
		was, is := before[channel], now[channel]
		turnDeg := math.Abs(degrees(cmplx.Phase(is.gain / was.gain)))
		if is.coherence < was.coherence/2 || turnDeg > samePhaseDeg+toleratedSigmas*degrees(is.phaseSigma) {
			return false
		}
	}
	return true
}

func isAsLoud(before, now []measurement) bool {
	const sameLevelDB = 3
	return slices.EqualFunc(before[1:], now[1:], func(was, is measurement) bool { return math.Abs(is.levelDB-was.levelDB) <= sameLevelDB })
}
