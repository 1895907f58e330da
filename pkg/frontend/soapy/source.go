//go:build cgo

package soapy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/internal/framing"
	"github.com/ucad-dsp/ucad/pkg/frontend/soapy/internal/libsoapy"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// readTimeout is also how long a cancellation can take, as a read cannot be interrupted.
	readTimeout = 250 * time.Millisecond
	// maxFailures in a row, with no samples between them, end the stream.
	maxFailures = 100
	// maxLossSeconds is more than any overflow lasts. A longer jump is the clock being set.
	maxLossSeconds = 3600
)

type source struct {
	ctx     context.Context
	config  Config
	radio   *libsoapy.Device
	samples *libsoapy.Stream
	stream  iq.Stream
	tuned   time.Time
	// failed is why a retune lost the radio.
	failed error

	// startNs is when the stream was told to start, or 0. Flowing says that it has.
	startNs int64
	flowing bool
	// lastNs and lastFrames describe the read before, if that was timed.
	lastNs     int64
	lastFrames int
	timed      bool

	next int64
	gap  bool
}

func (s *source) Read(block *iq.Block) error {
	frameBytes := s.stream.FrameBytes()
	if cap(block.Data) < frameBytes {
		return io.ErrShortBuffer
	}
	samples, err := s.receive(cap(block.Data) / frameBytes)
	if err != nil {
		return err
	}
	lost := s.countLoss(samples)
	block.Stream, block.First, block.Gap, block.Lost = s.stream, s.next+lost, s.gap, lost
	block.Data = block.Data[:samples.Frames*frameBytes]
	framing.Interleave(block.Data, samples.Channels, s.stream.Format.SampleBytes())
	s.next, s.gap, s.flowing = block.First+int64(samples.Frames), false, true
	return nil
}

// receive waits for samples, and notes a gap at every overflow, damaged packet or silence.
func (s *source) receive(frames int) (*libsoapy.Samples, error) {
	for failures := 0; ; {
		if err := cmp.Or(s.ctx.Err(), s.failed); err != nil {
			return nil, err
		}
		began := time.Now()
		samples, err := s.samples.Read(frames, readTimeout)
		switch {
		case errors.Is(err, libsoapy.Timeout), err == nil && samples.Frames == 0:
			s.gap = s.gap || s.flowing && err != nil
			time.Sleep(time.Millisecond - time.Since(began)) // Some modules do not wait.
		case err == nil && s.isFromBeforeTheStart(samples):
		case err == nil:
			return samples, nil
		case (errors.Is(err, libsoapy.Overflow) || errors.Is(err, libsoapy.Corruption)) && failures < maxFailures:
			s.gap, failures = true, failures+1
		case errors.Is(err, libsoapy.Overflow):
			return nil, &frontend.Error{Cause: errors.New("the radio keeps overflowing"), Remedy: "lower sample_rate_hz, or use a faster link"}
		default:
			return nil, &frontend.Error{Cause: fmt.Errorf("reading from the radio: %w", err), Remedy: reachRemedy}
		}
	}
}

// isFromBeforeTheStart finds the samples of a stopped stream that came late. The
// margin forgives a radio that starts at once, or rounds the time down.
func (s *source) isFromBeforeTheStart(samples *libsoapy.Samples) bool {
	return !s.flowing && s.next > 0 && s.startNs != 0 && samples.Timed && samples.TimeNs < s.startNs-startLead.Nanoseconds()
}

// countLoss compares the samples' time with the end of those before, and notes a gap at any jump.
func (s *source) countLoss(samples *libsoapy.Samples) int64 {
	var jump float64
	if s.timed && samples.Timed {
		jump = math.Round(float64(samples.TimeNs-s.lastNs)*1e-9*s.stream.SampleRateHz) - float64(s.lastFrames)
	}
	s.lastNs, s.lastFrames, s.timed = samples.TimeNs, samples.Frames, samples.Timed
	s.gap = s.gap || jump != 0
	if jump < 0 || jump > maxLossSeconds*s.stream.SampleRateHz {
		return 0
	}
	return int64(jump)
}

func (s *source) Close() (err error) {
	if s.samples != nil {
		_ = s.samples.Stop() // It may not have started, or the radio may be gone.
		err = s.samples.Close()
	}
	if s.radio != nil {
		err = errors.Join(err, s.radio.Close())
	}
	s.samples, s.radio = nil, nil
	return err
}
