// Package align makes the streams of receivers on one clock coherent, and keeps them so.
//
// With a noise source fed to every input, it measures each channel's delay,
// phase and gain. It removes whole samples of delay, and gives the rest with each
// block as an iq.Response. Receivers lose samples
// without saying so. The aligner therefore watches arrival times and the
// signals on the air, and asks the noise source whenever either is in doubt.
package align

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"slices"
	"time"

	"github.com/ucad-dsp/ucad/internal/dsp/fft"
	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// Receivers are the running streams, and the switches common to them.
type Receivers interface {
	// Fetch waits for a channel's cu8 samples from that index on.
	// It returns ErrOverrun for samples that are no longer held.
	Fetch(channel int, first int64, dst []byte) error
	// Origin is when the channel's sample 0 was captured, judged by recent
	// arrivals. Lost samples make it later.
	Origin(channel int) time.Time
	Now() time.Time
	SetNoise(on bool) error
	// SetGain picks the nearest gain that the tuners have.
	SetGain(db float64) error
}

// ErrOverrun says that the aligner fell behind the receivers.
var ErrOverrun = errors.New("samples were overwritten before ucad read them")

// Config describes the array. Every field but Confirm is needed.
type Config struct {
	Serials                        []string
	CenterHz, SampleRateHz, GainDB float64
	// Ring lists the channels in their order around the array.
	Ring              []int
	RadiusWavelengths float64
	// Recheck is the longest time between two checks against the noise source.
	// With Confirm it may be 0, which keeps the noise source off while the antennas are on.
	Recheck time.Duration
	// Confirm, if not nil, makes the operator disconnect and reconnect the antennas.
	// ConfirmHint says how the operator confirms each step.
	Confirm     <-chan os.Signal
	ConfirmHint string
	Kernel      isa.Set
	Report      func([]frontend.Alignment)
	Warn        func(message string)
}

const (
	chunkFrames = 8192
	rawBytes    = 2 // cu8
	// checkPause separates checks that the signals on the air ask for. It
	// bounds both their cost and the time for which a slip can pass.
	checkPause = time.Second
	// blindRecheck serves three elements, for which a plane wave explains any phases.
	blindRecheck = 1500 * time.Millisecond
	maxAttempts  = 3
	// idlePause is how long a Read lasts when there is only waiting to do.
	idlePause = 250 * time.Millisecond
)

type state int

const (
	starting state = iota
	awaitingDisconnection
	aligning
	awaitingReconnection
	streaming
)

// Aligner reads coherent frames from receivers. One goroutine uses it.
type Aligner struct {
	config    Config
	receivers Receivers
	kernels   fft.Kernels
	stream    iq.Stream

	state    state
	attempts int
	// keepPhases says that the phases were measured with the antennas off, and cannot be measured again.
	keepPhases bool
	// delaysHold says that the whole delays are expected to be as they were, as after a retune.
	delaysHold bool
	// noiseGainDB is the gain at which the noise source is heard, and expected what is heard of it there.
	noiseGainDB float64
	expected    []measurement
	// noiseDelay is how long the noise last took to appear.
	noiseDelay time.Duration

	responses []response
	// wholeDelays and remainder are the two parts of the responses.
	wholeDelays []int64
	remainder   *iq.Response
	// aligned are the responses of the last alignment that held.
	aligned []response
	noise   *spectra
	watch   *watch
	counts  *counts

	checked time.Time
	// doubt is the reason for the next check, if the signals gave one.
	doubt string
	// paused and warned serve an array that is not checked: when its samples were
	// first withheld, and when the operator last heard of a doubt.
	paused, warned time.Time

	// position is the index, in channel 0's stream, of the frame after the chunk.
	position int64
	// raws are the chunk's channels, before they are interleaved.
	raws          [][]byte
	chunk, unread []byte
	gap           bool
	lost          int64
}

// New returns an aligner that has yet to align.
func New(config Config, receivers Receivers) (*Aligner, error) {
	kernels, err := fft.NewKernels(string(config.Kernel))
	if err != nil {
		return nil, err
	}
	channels := len(config.Serials)
	if len(config.Ring) < 4 {
		config.Recheck = min(config.Recheck, blindRecheck)
	}
	a := &Aligner{
		config: config, receivers: receivers, kernels: kernels,
		stream: iq.Stream{Format: iq.CU8, Channels: channels, CenterHz: config.CenterHz, SampleRateHz: config.SampleRateHz},
		counts: newCounts(receivers, channels), chunk: make([]byte, chunkFrames*channels*rawBytes),
	}
	var pairs []pair
	for channel := range channels {
		pairs = append(pairs, pair{0, channel})
		a.raws = append(a.raws, make([]byte, chunkFrames*rawBytes))
	}
	a.noise = newSpectra(kernels, channels, pairs)
	a.setResponses(slices.Repeat([]response{{gain: 1}}, channels))
	a.report(stageWaiting)
	return a, nil
}

// Retuned starts over, once the receivers have been given that frequency and gain.
func (a *Aligner) Retuned(centerHz, gainDB, radiusWavelengths float64) {
	a.config.CenterHz, a.config.GainDB, a.config.RadiusWavelengths = centerHz, gainDB, radiusWavelengths
	a.stream.CenterHz, a.delaysHold = centerHz, a.aligned != nil
	a.startOver()
}

// startOver forgets the phases.
func (a *Aligner) startOver() {
	a.state, a.attempts, a.keepPhases, a.unread = starting, 0, false, nil
	a.report(stageWaiting)
}

// Read is frontend.Source's. A check that passes shows only as a gap.
func (a *Aligner) Read(block *iq.Block) error {
	for len(a.unread) == 0 {
		if err := a.step(); err != nil {
			return err
		}
	}
	frameBytes := a.stream.FrameBytes()
	size := min(len(a.unread), cap(block.Data)/frameBytes*frameBytes)
	block.Stream, block.Data = a.stream, append(block.Data, a.unread[:size]...)
	block.First = a.position - int64(len(a.unread)/frameBytes)
	block.Time = a.origin().Add(a.stream.Duration(block.First))
	block.Gap, block.Lost, block.Response = a.gap, a.lost, a.remainder
	a.unread, a.gap, a.lost = a.unread[size:], false, 0
	return nil
}

// Stop withdraws a report that the channels are aligned. That of a failure stands.
func (a *Aligner) Stop() {
	if a.state != aligning {
		a.report(stageWaiting)
	}
}

func calibrating(format string, args ...any) error {
	return fmt.Errorf("%w: %s", frontend.ErrCalibrating, fmt.Sprintf(format, args...))
}

func (a *Aligner) step() error {
	switch a.state {
	case starting:
		a.state = aligning
		if a.config.Confirm != nil {
			a.ask(awaitingDisconnection)
		}
		return calibrating("aligning the dongles against the noise source")
	case awaitingDisconnection:
		return a.awaitOperator("disconnect all antennas", aligning)
	case aligning:
		return a.attempt()
	case awaitingReconnection:
		return a.awaitOperator("reconnect all antennas", streaming)
	}
	switch {
	case len(a.config.Confirm) > 0:
		a.startOver()
		return nil
	case a.config.Recheck == 0:
		return a.streamUnchecked()
	}
	return a.streamChecked()
}

// ask starts to wait for the operator. A confirmation left over from an earlier step does not count.
func (a *Aligner) ask(task state) {
	a.state = task
	for len(a.config.Confirm) > 0 {
		<-a.config.Confirm
	}
}

func (a *Aligner) awaitOperator(task string, next state) error {
	select {
	case <-a.config.Confirm:
		// Handling the cables takes long, and can cost samples: look for a loss before going on.
		a.state, a.checked, a.paused = next, time.Time{}, a.receivers.Now()
		return nil
	default:
	}
	if err := a.wait(idlePause); err != nil {
		return err
	}
	a.counts.late(a.receivers.Now()) // This follows the clock's drift. A loss still shows later.
	return calibrating("%s, then %s", task, a.config.ConfirmHint)
}

// wait lets time pass, and notices a receiver that has gone.
func (a *Aligner) wait(pause time.Duration) error {
	for channel, raw := range a.raws {
		first := a.framesIn(a.receivers.Now().Sub(a.receivers.Origin(channel)))
		if channel == 0 {
			first += a.framesIn(pause)
		}
		if err := a.receivers.Fetch(channel, first, raw[:rawBytes]); err != nil && !errors.Is(err, ErrOverrun) {
			return err
		}
	}
	return nil
}

func (a *Aligner) attempt() error {
	err := a.align()
	if problem, ok := errors.AsType[*failure](err); ok {
		a.report(problem.stage)
		// Opening the receivers again may cure them, but would cost phases that were measured by hand.
		a.attempts++
		if a.attempts >= maxAttempts && !a.keepPhases {
			return &frontend.Error{Cause: problem, Remedy: problem.remedy}
		}
		if err := a.wait(idlePause); err != nil {
			return err
		}
		return &frontend.Error{Cause: calibrating("%v", problem), Remedy: problem.remedy}
	}
	if err != nil {
		return err
	}
	a.state, a.attempts, a.watch = streaming, 0, newWatch(a.kernels, a.config)
	a.watch.spectra.correctFor(a.remainder)
	a.resume()
	a.countLosses()
	a.report(stageAligned)
	if a.config.Confirm != nil && !a.keepPhases {
		a.keepPhases = true
		a.ask(awaitingReconnection)
	}
	return nil
}

// countLosses reads from the new delays what each channel lost, beyond what all of them did.
func (a *Aligner) countLosses() {
	shifts := make([]float64, len(a.aligned))
	for channel, before := range a.aligned {
		shifts[channel] = math.Round(a.responses[channel].delay - before.delay)
	}
	for channel, shift := range shifts {
		if lost := int64(slices.Max(shifts) - shift); lost > 0 {
			a.lost = max(a.lost, lost)
			a.config.Warn(fmt.Sprintf("%s lost %d samples; %s", a.name(channel), lost, lossRemedy))
		}
	}
	a.aligned = a.responses
}

// setResponses keeps the slice.
func (a *Aligner) setResponses(responses []response) {
	a.responses, a.wholeDelays, a.remainder = responses, nil, &iq.Response{}
	for _, r := range responses {
		whole := math.Round(r.delay)
		a.wholeDelays = append(a.wholeDelays, int64(whole))
		a.remainder.DelaySamples = append(a.remainder.DelaySamples, r.delay-whole)
		a.remainder.Gains = append(a.remainder.Gains, r.gain)
	}
	a.noise.correctFor(a.remainder)
}

func (a *Aligner) name(channel int) string {
	return fmt.Sprintf("channel %d (serial %s)", channel, a.config.Serials[channel])
}

func (a *Aligner) report(at stage) {
	alignments := make([]frontend.Alignment, len(a.responses))
	for channel, r := range a.responses {
		alignments[channel] = frontend.Alignment{
			Serial: a.config.Serials[channel], Stage: string(at), Aligned: at == stageAligned,
			DelaySamples: r.delay, PhaseDeg: degrees(cmplx.Phase(r.gain)), GainDB: decibels(r.gain),
		}
	}
	a.config.Report(alignments)
}

func degrees(radians float64) float64  { return radians * 180 / math.Pi }
func decibels(gain complex128) float64 { return 20 * math.Log10(cmplx.Abs(gain)) }
