//go:build !race

package align

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func TestAlignmentFindsWhatTheDonglesDo(t *testing.T) {
	w := newWorld(t, nil)
	w.mustLock()
	for channel, got := range w.reported {
		d, first := w.array[channel], w.array[0]
		gain := d.Gain / first.Gain
		if !got.Aligned || got.Serial != d.Serial || math.Abs(got.DelaySamples-d.DelayAgainst(first)) > 0.005 ||
			math.Abs(math.Remainder(got.PhaseDeg-degrees(cmplx.Phase(gain)), 360)) > 0.3 || math.Abs(got.GainDB-decibels(gain)) > 0.2 {
			t.Errorf("got %+v for a delay of %.3f and a gain of %.2f", got, d.DelayAgainst(first), gain)
		}
	}
	if len(w.switched)%2 != 0 || len(w.warnings) > 0 {
		t.Errorf("noise switched at %v, warnings %q", w.switched, w.warnings)
	}
}

func TestPhasesHoldAcrossTheBand(t *testing.T) {
	for _, offset := range []float64{-0.46, 0.01, 0.3, 0.46} {
		w := newWorld(t, nil)
		w.transmit(offset, 0.005, 15, fixedAt(70))
		w.mustLock()
		if got := w.phaseErrorDeg(0.1); got > 1 {
			t.Errorf("at %v of the rate a phase is off by %.2f°", offset, got)
		}
	}
}

func TestNoNoiseFromTheSourceIsDelivered(t *testing.T) {
	for _, delayMs := range []int64{0, 60, 150} {
		t.Run(fmt.Sprint("switching takes ", delayMs, " ms"), func(t *testing.T) { deliverWithoutNoise(t, delayMs*rateHz/1000) })
	}
}

func deliverWithoutNoise(t *testing.T, noiseDelay int64) {
	w := newWorld(t, func(c *Config) { c.Recheck = time.Second })
	w.noiseDelay = noiseDelay
	gaps, next := 0, int64(0)
	samples := make([]complex64, chunkFrames*5)
	w.run(4.5+9*float64(noiseDelay)/rateHz, func(block *iq.Block) {
		if block.Gap {
			gaps++
		}
		if block.Gap != (block.First != next) || block.First < next || block.Lost != 0 {
			t.Fatalf("frame %d follows %d: gap %v, lost %d", block.First, next, block.Gap, block.Lost)
		}
		next = block.First + int64(block.Frames())
		if late := block.Time.Sub(timeOf(w.tickOf(0, block.First))); late.Abs() > time.Millisecond {
			t.Fatalf("the time is off by %v", late)
		}
		block.Format.Decode(samples, block.Data)
		for _, x := range samples {
			if squared(x) > noiseLevel*noiseLevel*2./(128*128) {
				t.Fatalf("%v at frame %d is too loud for a quiet band", x, block.First)
			}
		}
	})
	if gaps != 4 {
		t.Errorf("got %d gaps, want the start and three checks", gaps)
	}
}

// recovery loses samples, and fails unless misaligned blocks stop within 2 s and aligned ones return.
func (w *world) recovery(samples int64, channels ...int) {
	w.t.Helper()
	for i, channel := range channels {
		w.lose(channel, samples*int64(i+1))
	}
	lostAt, lastWrong, right := w.seconds(), 0.0, 0
	for w.seconds() < lostAt+4 && right == 0 {
		w.run(0.1, func(*iq.Block) {
			if w.offBySamples() > 0.05 {
				lastWrong = w.seconds() - lostAt
			} else {
				right++
			}
		})
	}
	if w.t.Logf("wrong for %.2f s", lastWrong); lastWrong > 1.5 || right == 0 {
		w.t.Errorf("wrong blocks for %.2f s, then %d right ones", lastWrong, right)
	}
}

// A bin of the watch holds 22.3 dB less noise than the band.
func TestSlipsAreCaught(t *testing.T) {
	for name, c := range map[string]struct {
		offset, width, snrDB float64
		samples              int64
		channels             []int
	}{
		"wide, one sample":          {0, 0.8, 10, 1, []int{3}},
		"wide, one USB packet":      {0.1, 0.5, 10, 94, []int{0}},
		"wide and under the noise":  {0, 0.8, -9, 500, []int{2}},
		"wide, all dongles":         {0, 0.8, 10, 282, []int{0, 1, 2, 3}},
		"voice, one USB packet":     {0.123, 0.005, 0, 94, []int{1}},
		"20 dB in a bin, 7°":        {7. / 360, 0, -2.3, 1, []int{0}},
		"10 dB in a bin, 15°":       {15. / 360, 0, -12.3, 1, []int{1}},
		"0 dB in a bin, 50°":        {50. / 360, 0, -22.3, 1, []int{2}},
		"-3 dB in a bin, 90°":       {90. / 360, 0, -25.3, 1, []int{3}},
		"carrier, a step of 137°":   {0.382, 0, 0, 1, []int{4}},
		"carrier, two dongles":      {-0.21, 0, 0, 94, []int{1, 2}},
		"nothing on air, 10 ms":     {0, 0, -100, 9600, []int{2}},
		"nothing on air, 0.3 s":     {0, 0, -100, 300_000, []int{0}},
		"carrier of 256 whole laps": {1. / 64, 0, 0, 16384, []int{1}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, nil)
			w.transmit(c.offset, c.width, c.snrDB, fixedAt(200))
			w.mustLock()
			w.run(0.62, nil)
			if w.checks() != 2 {
				t.Errorf("%d checks before the slip", w.checks()-2)
			}
			w.recovery(c.samples, c.channels...)
		})
	}
}

// imperfect gives the array fixed errors, and some that vary with the direction, as coupling does.
func (w *world) imperfect(azimuthDeg func(float64) float64) {
	air := w.air
	w.air = func(element int, seconds float64) complex128 {
		k := float64(element)
		return air(element, seconds) * cmplx.Rect(1+0.2*math.Sin(5*k), 0.4*math.Sin(k*k)+0.1*math.Sin(2*(azimuthDeg(seconds)*math.Pi/180-2*math.Pi*k/5)))
	}
}

func TestASlipIsCaughtWhateverTheTransmitterDoes(t *testing.T) {
	moving := func(seconds float64) float64 { return 30 * seconds }
	for name, c := range map[string]struct {
		azimuthDeg func(float64) float64
		on         func(seconds float64) bool
	}{
		"while it moves":        {moving, func(float64) bool { return true }},
		"between two overs":     {fixedAt(10), func(s float64) bool { return s < 2.3 || s > 2.9 }},
		"before its first over": {fixedAt(10), func(s float64) bool { return s > 2.9 }},
		"between 20 ms pings":   {fixedAt(10), func(s float64) bool { return math.Mod(s, 0.5) < 0.02 }},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, nil)
			w.transmit(0.123, 0.005, 0, c.azimuthDeg)
			w.imperfect(c.azimuthDeg)
			w.key(c.on)
			w.run(2.6, nil)
			w.recovery(94, 2)
		})
	}
}

func TestOrdinaryTrafficCausesNoChecks(t *testing.T) {
	always := func(float64) bool { return true }
	for name, c := range map[string]struct {
		width, snrDB float64
		azimuthDeg   func(float64) float64
		on           func(seconds float64) bool
		imperfect    bool
	}{
		"silence":            {0, -100, fixedAt(0), always, false},
		"keying":             {0.005, 10, fixedAt(33), func(s float64) bool { return math.Mod(s, 0.73) < 0.4 }, true},
		"keying, wide":       {0.6, 10, fixedAt(33), func(s float64) bool { return math.Mod(s, 0.73) < 0.4 }, true},
		"moving at 30°/s":    {0.005, 0, func(s float64) float64 { return 30 * s }, always, true},
		"moving, faint":      {0.005, -20, func(s float64) float64 { return 30 * s }, always, true},
		"stations in turn":   {0.005, 0, func(s float64) float64 { return 130 * math.Floor(s/0.91) }, always, false},
		"moving while quiet": {0.005, 0, func(s float64) float64 { return 70 * s }, func(s float64) bool { return math.Mod(s, 1.1) < 0.3 }, false},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, nil)
			w.transmit(0.123, c.width, c.snrDB, c.azimuthDeg)
			w.key(c.on)
			if c.imperfect {
				// The first signal on such an array fits no plane wave, and has to be checked.
				w.imperfect(c.azimuthDeg)
				w.run(3.1, nil)
			}
			w.mustLock()
			before := w.checks()
			if reason := w.run(3, nil); reason != "" || w.checks() > before {
				t.Errorf("%d checks; %s", w.checks()-before, reason)
			}
		})
	}
}

func TestWildMultipathCostsOnlyChecksOnceASecond(t *testing.T) {
	w := newWorld(t, nil)
	w.transmit(0.1, 0.005, 0, fixedAt(0))
	w.air = func(element int, seconds float64) complex128 {
		return cmplx.Rect(floor, 3*seconds*float64(element*element))
	}
	w.mustLock()
	before, frames := w.checks(), 0
	reason := w.run(4, func(block *iq.Block) { frames += block.Frames() })
	if checks := w.checks() - before; reason != "" || checks < 2 || checks > 4 || frames < 0.9*4*rateHz {
		t.Errorf("%d checks left %d frames; %s", checks, frames, reason)
	}
}

func TestTwoOfFourDonglesLoseTheSame(t *testing.T) {
	w := newWorld(t, func(c *Config) { c.Serials, c.Ring = c.Serials[:4], c.Ring[:4] })
	w.transmit(0.1, 0, 0, fixedAt(0))
	w.mustLock()
	w.run(0.5, nil)
	w.lose(0, 94)
	w.recovery(94, 1)
	if got := strings.Join(w.warnings, "\n"); len(w.warnings) != 2 || !strings.Contains(got, "1000) lost 94 samples") || !strings.Contains(got, "1001) lost 94 samples") {
		t.Errorf("got %s", got)
	}
}

func TestThreeElementsAreCheckedOften(t *testing.T) {
	w := newWorld(t, func(c *Config) { c.Serials, c.Ring = c.Serials[:3], c.Ring[:3] })
	w.transmit(0.03, 0, 0, fixedAt(0))
	w.mustLock()
	w.run(0.1, nil)
	w.recovery(1, 2)
}

func TestDriftIsFoundOnSchedule(t *testing.T) {
	w := newWorld(t, func(c *Config) { c.Recheck = time.Second })
	w.mustLock()
	before := w.reported[3].PhaseDeg
	w.noiseGain[3] = cmplx.Rect(1, 3*math.Pi/180)
	reason := w.run(2.5, nil)
	if turned := math.Remainder(w.reported[3].PhaseDeg-before, 360); !strings.Contains(reason, "stage phase failed: channel 3") || math.Abs(turned-3) > 0.3 {
		t.Errorf("turned by %.1f° after %v", turned, reason)
	}
}

func TestFallingBehindLosesFramesButNotTheAlignment(t *testing.T) {
	w := newWorld(t, nil)
	w.mustLock()
	w.tick += 3 * rateHz
	block := iq.Block{Data: make([]byte, 0, 40)}
	if err := w.aligner.Read(&block); err != nil || !block.Gap || math.Abs(float64(block.Lost)/rateHz-3) > 0.1 {
		t.Errorf("gap %v, lost %d, error %v", block.Gap, block.Lost, err)
	}
}

func TestFailuresNameTheChannelAndTheStage(t *testing.T) {
	for want, spoil := range map[string]func(*world){
		"stage delay failed: channel 1 (serial 1001) and all others have no noise in common": func(w *world) { w.noiseGain = [5]complex128{} },
		"stage delay failed: channel 3 (serial 1003) does not hear":                          func(w *world) { w.noiseGain[3] = 0 },
		"stage delay failed: channel 0 (serial 1000) does not hear":                          func(w *world) { w.noiseGain[0] = 0 },
		"stage fraction failed: channel 2 (serial 1002) has a coherence of":                  func(w *world) { w.noiseGain[2] = 0.07 },
		"stage phase failed: channel 4 (serial 1004) hears the noise source at":              func(w *world) { w.noiseGain[0], w.noiseGain[4] = 0.3, 2.5 },
		// Aligning to the transmitter would put it overhead, and all else in the wrong place.
		"stage noise_off failed": func(w *world) {
			w.transmit(0, 0.95, 15, fixedAt(40))
			w.deadSwitch = true
		},
	} {
		w := newWorld(t, nil)
		spoil(w)
		err := w.lock()
		if failure, ok := errors.AsType[*frontend.Error](err); !ok || !strings.Contains(err.Error(), want) || failure.Remedy == "" {
			t.Errorf("got %v, want %q", err, want)
		}
		if got := w.reported[0]; len(w.switched)%2 != 0 || w.gainDB != 20 || got.Aligned || !strings.HasPrefix(want, "stage "+got.Stage) {
			t.Errorf("%s: noise switched at %v, gain %v, reported %+v", want, w.switched, w.gainDB, got)
		}
	}
}

func TestANoiseSourceOutOfRangeIsHeardAtAnotherGain(t *testing.T) {
	w := newWorld(t, nil)
	w.noiseGain = [5]complex128{15, 15, 15, 15, 15}
	w.transmit(0.4, 0.005, 15, fixedAt(70))
	w.mustLock()
	if got := w.phaseErrorDeg(0.1); got > 1 || w.gainDB != 20 || len(w.warnings) != 1 {
		t.Errorf("off by %.2f° at gain %v, with warnings %q", got, w.gainDB, w.warnings)
	}
}

func TestFaintNoiseIsMeasuredAndCheckedAtTheListeningGain(t *testing.T) {
	w := newWorld(t, func(c *Config) { c.Recheck, c.GainDB = time.Second, 5 })
	w.gainDB, w.floor, w.noiseDelay = 5, 1, rateHz/10
	w.noiseGain = [5]complex128{0.15, 0.15, 0.15, 0.15, 0.15}
	w.turn = func(channel int, gainDB float64) float64 { return float64(channel) * (gainDB - 5) * 0.002 }
	w.transmit(0.2, 0.005, 25, fixedAt(70))
	w.mustLock()
	changes, checks := w.gainChanges, w.checks()
	reason := w.run(4, func(block *iq.Block) {
		if w.noiseAt(w.tickOf(0, block.First)) {
			t.Fatalf("frame %d holds the noise", block.First)
		}
	})
	if got := w.phaseErrorDeg(0.1); got > 1.5 || reason != "" || changes == 0 || w.gainChanges != changes || w.checks() < checks+3 || len(w.warnings) > 0 {
		t.Errorf("off by %.2f° after %d checks and %d changes of gain; %s %q", got, w.checks()-checks, w.gainChanges-changes, reason, w.warnings)
	}
	w.recovery(1, 2)
}

func TestNoiseThatCannotBeHeardAtTheListeningGainIsNamed(t *testing.T) {
	w := newWorld(t, func(c *Config) { c.GainDB = 0 })
	w.gainDB, w.floor, w.noiseGain = 0, 1, [5]complex128{0.03, 0.03, 0.03, 0.03, 0.03}
	w.mustLock()
	if w.gainDB != 0 || len(w.warnings) != 1 || !strings.Contains(w.warnings[0], "raise gain_db") {
		t.Errorf("gain %v, warnings %q", w.gainDB, w.warnings)
	}
}

func TestARetuneIsAlignedWithinASecond(t *testing.T) {
	for _, lost := range []int64{0, 1, 94} {
		w := newWorld(t, nil)
		w.transmit(0.3, 0.005, 15, fixedAt(70))
		w.mustLock()
		w.lose(2, lost)
		w.turn = func(channel int, _ float64) float64 { return float64(channel * channel) }
		w.aligner.Retuned(434e6, 20, radiusWavelengths)
		began := w.seconds()
		w.mustLock()
		took := w.seconds() - began
		if got := w.phaseErrorDeg(0.1); got > 1 || took > 1 || w.aligner.stream.CenterHz != 434e6 {
			t.Errorf("with %d samples lost: off by %.2f° after %.2f s", lost, got, took)
		}
	}
}

// kerberos is an array without antenna switches, whose operator has aligned it.
type kerberos struct {
	*world
	confirm   chan os.Signal
	connected bool
}

func newKerberos(t *testing.T, recheck time.Duration, offset, width float64) *kerberos {
	k := &kerberos{confirm: make(chan os.Signal, 1), connected: true}
	k.world = newWorld(t, func(c *Config) { c.Confirm, c.ConfirmHint, c.Recheck = k.confirm, "say so", recheck })
	k.leaky = true
	k.transmit(offset, width, 8, fixedAt(120))
	k.key(func(float64) bool { return k.connected })
	k.alignByHand()
	return k
}

func (k *kerberos) alignByHand() {
	k.t.Helper()
	for _, task := range []string{"disconnect", "reconnect"} {
		reason := k.run(2, func(*iq.Block) { k.t.Fatalf("samples before the operator could %s", task) })
		if !strings.Contains(reason, task+" all antennas, then say so") {
			k.t.Fatalf("got %q", reason)
		}
		k.connected = !k.connected
		k.confirm <- os.Interrupt
	}
}

func TestManualModeKeepsThePhasesMeasuredWithoutAntennas(t *testing.T) {
	k := newKerberos(t, time.Hour, 0, 0.8)
	k.run(0.7, nil)
	k.recovery(94, 3)
	if got := k.phaseErrorDeg(0.1); got > 1 {
		t.Errorf("a phase is off by %.2f°", got)
	}
}

func TestManualModeNeverFiresTheNoiseIntoTheAntennasUnasked(t *testing.T) {
	for name, spoil := range map[string]func(*kerberos){
		"a slip":       func(k *kerberos) { k.lose(3, 94) },
		"a large loss": func(k *kerberos) { k.connected = false; k.lose(3, 50_000); k.run(4, nil); k.connected = true },
		"a retune":     func(k *kerberos) { k.aligner.Retuned(434e6, 20, radiusWavelengths) },
		"a request":    func(k *kerberos) { k.confirm <- os.Interrupt },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			k := newKerberos(t, 0, 0.123, 0.005)
			switches := len(k.switched)
			reason := k.run(1, nil)
			spoil(k)
			k.run(1, nil)
			if reason != "" || len(k.switched) != switches {
				t.Errorf("the noise was switched %d times with the antennas on; %s", len(k.switched)-switches, reason)
			}
			k.alignByHand()
			if got := k.phaseErrorDeg(0.2); got > 1 {
				t.Errorf("a phase is off by %.2f°", got)
			}
		})
	}
}
