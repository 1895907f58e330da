// Package align makes the streams of receivers on one clock coherent, and keeps them so.
//
// With a noise source fed to every input, it measures each channel's delay,
// phase and gain, and from then on corrects them. Receivers lose samples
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
	chunkFrames = 8 * runFrames
	// checkPause separates checks that the signals on the air ask for. It
	// bounds both their cost and the time for which a slip can pass.
	checkPause = time.Second
	// blindRecheck serves three elements, for which a plane wave explains any phases.
	blindRecheck = 1500 * time.Millisecond
	maxAttempts  = 3
	// idlePause is how long a Read lasts when there is only waiting to do.
	idlePause = 200 * time.Millisecond
	// clipLevel is the converter's limit, less what interpolation takes from a clipped peak.
	clipLevel = 0.98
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
	keepPhases  bool
	noiseGainDB float64
	responses   []response
	corrections []correction
	// aligned are the responses of the last alignment that held.
	aligned   []response
	corrector *corrector
	noise     *spectra
	watch     *watch
	counts    *counts

	checked time.Time
	// doubt is the reason for the next check, if the signals gave one.
	doubt string

	// position is the index, in channel 0's stream, of the frame after the chunk.
	position           int64
	raw, chunk, unread []byte
	gap                bool
	lost               int64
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
	var pairs []pair
	for channel := range channels {
		pairs = append(pairs, pair{0, channel})
	}
	a := &Aligner{
		config: config, receivers: receivers, kernels: kernels,
		stream:    iq.Stream{Format: iq.CF32LE, Channels: channels, CenterHz: config.CenterHz, SampleRateHz: config.SampleRateHz, ClipLevel: clipLevel},
		responses: make([]response, channels), corrections: make([]correction, channels), corrector: newCorrector(config.Kernel),
		noise: newSpectra(kernels, channels, pairs), counts: newCounts(receivers, channels),
		raw: make([]byte, (chunkFrames+tapCount-1)*rawBytes), chunk: make([]byte, chunkFrames*channels*sampleBytes),
	}
	for channel := range channels {
		a.setResponse(channel, response{gain: 1})
	}
	a.report(stageWaiting)
	return a, nil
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
	block.Gap, block.Lost = a.gap, a.lost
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
		if a.state = aligning; a.config.Confirm != nil {
			a.ask(awaitingDisconnection)
		}
		return calibrating("aligning the dongles against the noise source")
	case awaitingDisconnection:
		return a.awaitOperator("disconnect all antennas", aligning)
	case aligning:
		return a.attempt()
	case awaitingReconnection:
		return a.awaitOperator("reconnect all antennas", streaming)
	default:
		return a.streamChunk()
	}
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
		a.state = next
		a.skipTo(a.receivers.Now())
		if next == streaming {
			a.checked = time.Time{} // Handling the cables takes long, and can cost samples.
		}
		return nil
	default:
	}
	if err := a.idle(); err != nil {
		return err
	}
	return calibrating("%s, then %s", task, a.config.ConfirmHint)
}

// idle lets time pass, and notices a receiver that has gone.
func (a *Aligner) idle() error {
	for channel := range a.corrections {
		first := a.framesIn(a.receivers.Now().Sub(a.receivers.Origin(channel)))
		if channel == 0 {
			first += a.framesIn(idlePause)
		}
		if err := a.receivers.Fetch(channel, first, a.raw[:rawBytes]); err != nil && !errors.Is(err, ErrOverrun) {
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
		if a.attempts++; a.attempts >= maxAttempts && !a.keepPhases {
			return &frontend.Error{Cause: problem, Remedy: problem.remedy}
		}
		if err := a.idle(); err != nil {
			return err
		}
		return &frontend.Error{Cause: calibrating("%v", problem), Remedy: problem.remedy}
	}
	if err != nil {
		return err
	}
	a.state, a.attempts, a.watch = streaming, 0, newWatch(a.kernels, a.config)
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
	a.aligned = slices.Clone(a.responses)
}

func (a *Aligner) setResponse(channel int, r response) {
	a.responses[channel], a.corrections[channel] = r, newCorrection(r)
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
