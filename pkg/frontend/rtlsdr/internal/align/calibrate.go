package align

import (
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
	// searchSettleTime lets a switch act in channels whose delays are not yet known.
	searchSettleTime = 40 * time.Millisecond

	measureChunks = 8
	minCoherence  = 0.6
	// Noise of minFaintCoherence gives a phase to 0.6° in maxFaintChunks.
	minFaintCoherence, maxFaintChunks = 0.15, 64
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
	a.expected = slices.Repeat([]measurement{{response: response{gain: 1}, coherence: 1}}, len(a.responses))
	if err := a.withNoise(a.measureResponses); err != nil {
		return err
	}
	return a.check()
}

func (a *Aligner) measureResponses() ([]measurement, error) {
	// Until the noise has come, a wide signal on the air could pass for it.
	if err := a.wait(maxNoiseDelay); err != nil {
		return nil, err
	}
	if err := a.setLevel(); err != nil {
		return nil, err
	}
	known := a.responses
	err := a.findDelaysAndResponses()
	if a.keepPhases {
		// Lost samples change nothing but the whole delay.
		kept := slices.Clone(known)
		for channel := 0; err == nil && channel < len(kept); channel++ {
			kept[channel].delay += math.Round(a.responses[channel].delay - kept[channel].delay)
		}
		a.setResponses(kept)
	}
	if err != nil {
		return nil, err
	}
	heard, err := a.verify()
	if err != nil || a.noiseGainDB == a.config.GainDB {
		return heard, err
	}
	return a.moveToListeningGain(heard)
}

func (a *Aligner) findDelaysAndResponses() error {
	if a.delaysHold {
		a.delaysHold = false
		if a.findResponses() == nil {
			return nil
		}
	}
	if err := a.findDelays(); err != nil {
		return err
	}
	return a.findResponses()
}

// moveToListeningGain measures the noise again at the gain that the antennas are
// heard at, so that checks switch no gain, and test the one in use. Faint noise
// gives the phases there. Clipped noise bends them, and serves only for comparison.
func (a *Aligner) moveToListeningGain(heard []measurement) ([]measurement, error) {
	faint := a.noiseGainDB > a.config.GainDB
	if err := a.switchGain(a.config.GainDB); err != nil {
		return nil, err
	}
	there, err := a.measure(measureChunks)
	if err != nil {
		return nil, err
	}
	if leastCoherence(there) < minFaintCoherence {
		a.config.Warn(fmt.Sprintf("the noise source cannot be heard at gain_db = %g, so every check switches the tuners to about %.0f dB and back, and phases may be some degrees off; raise gain_db",
			a.config.GainDB, a.noiseGainDB))
		return heard, a.switchGain(a.noiseGainDB)
	}
	const wantedSigmaDeg = 0.3
	there, err = a.measure(min(max(measureChunks, chunksFor(leastCoherence(there), wantedSigmaDeg)), maxFaintChunks))
	if err != nil {
		return nil, err
	}
	switch {
	case a.keepPhases:
	case faint:
		responses := slices.Clone(a.responses)
		for channel := range responses {
			turn := cmplx.Rect(1, cmplx.Phase(there[channel].gain))
			responses[channel].gain *= turn
			there[channel].gain /= turn
		}
		a.setResponses(responses)
	default:
		a.config.Warn(fmt.Sprintf("aligned at a gain of about %.0f dB, since the noise source clips at gain_db = %g; tuners differ a little in phase between gains",
			a.noiseGainDB, a.config.GainDB))
	}
	a.noiseGainDB, a.expected = a.config.GainDB, there
	return there, nil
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
func (a *Aligner) setLevel() error {
	const (
		frames, rounds            = 4096, 4
		lowest, wanted, highest   = 3.0, 20.0, 55.0 // RMS of I or Q, in steps of the converter
		minGainDB, maxGainDB, far = 0, 50, 20
	)
	for range rounds {
		if _, err := a.capture(a.raws, frames); err != nil {
			return err
		}
		var level float64
		for _, raw := range a.raws {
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
	firsts, err := a.capture(raws, searchFrames)
	if err != nil {
		return err
	}
	finder := newLagFinder(a.kernels)
	finder.setReference(raws[0])
	var deaf []int
	responses := slices.Repeat([]response{{gain: 1}}, len(raws))
	for channel := 1; channel < len(raws); channel++ {
		if lag, found := finder.lag(raws[channel]); found {
			responses[channel].delay = float64(firsts[channel] + lag - firsts[0])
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
	a.setResponses(responses)
	return nil
}

// findResponses adds fractions of a sample, phases and gains.
func (a *Aligner) findResponses() error {
	a.report(stageFraction)
	a.skipTo(a.receivers.Now())
	measurements, err := a.measure(measureChunks)
	if err != nil {
		return err
	}
	responses := slices.Clone(a.responses)
	for channel := 1; channel < len(measurements); channel++ {
		m := measurements[channel]
		m.gain *= responses[channel].gain
		if err := a.checkCoherence(stageFraction, channel, m); err != nil {
			return err
		}
		if math.Abs(decibels(m.gain)) > maxGainSpreadDB {
			return a.fail(stagePhase, channel, "one of the two tuners may be damaged", "hears the noise source at %+.0f dB against channel 0", decibels(m.gain))
		}
		responses[channel] = response{delay: responses[channel].delay + m.delay, gain: m.gain}
	}
	a.setResponses(responses)
	a.report(stagePhase)
	return nil
}
