//go:build cgo

package iio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/iio/internal/iiodguard"
	"github.com/ucad-dsp/ucad/pkg/frontend/iio/internal/libiio"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// The DMA status of Analog Devices' FPGA cores. Writing a bit clears it.
const (
	statusRegister = 0x80000088
	overflowFlag   = 0x4
)

const (
	// buffersInTransit lie outside the kernel's queue: one in iiod, and the one just read.
	buffersInTransit = 2
	// maxOverflows in a row, with no clean buffer between them, mean that the link is too slow.
	maxOverflows = 16
)

type source struct {
	ctx    context.Context
	config Config
	// retuned says that the opening's warnings have been given. Failed is why a retune lost the board.
	retuned bool
	failed  error

	library        *libiio.Library
	guard          *iiodguard.Guard
	context        *libiio.Context
	device         *libiio.Device
	buffer         *libiio.Buffer
	stopCancelling func()

	layout  *layout
	stream  iq.Stream
	polling bool

	phases frontend.Phases
	// settings are those that the phases depend on, as they were at watched.
	settings string
	watched  time.Time

	// unread is the rest of the last refill, whose end was captured at about refilled.
	unread   []byte
	refilled time.Time
	next     int64
	gap      bool
}

func (s *source) Read(block *iq.Block) error {
	if err := cmp.Or(s.ctx.Err(), s.failed); err != nil {
		return err
	}
	if len(s.unread) == 0 {
		lost, err := s.refill()
		if err == nil {
			err = s.watchSettings()
		}
		if err != nil {
			return err
		}
		block.Lost, block.Gap = lost, s.gap || lost > 0 || (s.config.Overflow == Bursts && s.next > 0)
		s.next, s.gap = s.next+lost, false
	}
	frameBytes := s.stream.FrameBytes()
	size := min(len(s.unread), cap(block.Data)/frameBytes*frameBytes)
	block.Stream, block.First, block.Data = s.stream, s.next, block.Data[:size]
	block.Time = s.refilled.Add(-s.stream.Duration(int64(len(s.unread) / frameBytes)))
	if block.Time.Before(s.phases.Since) {
		block.Time = s.phases.Since // A calibration on these samples must not seem older than their phases.
	}
	s.layout.convert(block.Data, s.unread[:size])
	s.unread, s.next = s.unread[size:], s.next+int64(size/frameBytes)
	return nil
}

// Tune ends the capture, so that no queued buffer outlasts the change, and sets the board up anew.
func (s *source) Tune(to frontend.Tuning) error {
	old, next := s.config, s.config
	next.CenterHz, next.GainDB = cmp.Or(to.CenterHz, old.CenterHz), cmp.Or(to.GainDB, old.GainDB)
	if err := cmp.Or(s.failed, next.Validate()); err != nil {
		return err
	}
	if len(board(s.context.Devices).transceivers()) == 0 {
		return errors.New("ucad tunes only AD9361 and ADRV9009 chips; on this board center_hz only labels the samples, so change its attributes and restart")
	}
	centerHz := s.stream.CenterHz
	refusal := s.reopen(next)
	if refusal != nil {
		old.CenterHz = cmp.Or(old.CenterHz, centerHz)
		s.failed = s.reopen(old)
	}
	return refusal
}

func (s *source) reopen(config Config) error {
	if s.buffer != nil {
		// The board must have let go of the capture before another can start.
		s.stopCancelling()
		s.buffer.Close()
		s.buffer = nil
	}
	s.release()
	s.config, s.retuned, s.gap, s.guard = config, true, true, nil
	return s.open()
}

// refill gets the next buffer that is known to be unbroken, and counts the frames discarded before it.
// The overflow flag gives no position: the loss may lie in the buffer just read, or in any still queued.
func (s *source) refill() (discarded int64, err error) {
	for suspects, overflows := 0, 0; overflows < maxOverflows; suspects-- {
		data, err := s.buffer.Refill()
		s.refilled = time.Now()
		overflowed := false
		if err == nil && s.polling {
			overflowed, err = s.takeOverflowFlag()
		}
		if err != nil {
			return 0, s.failure(fmt.Errorf("reading %s: %w", s.device.Name, s.cause(err)), reachRemedy)
		}
		if overflowed {
			suspects = s.config.KernelBuffers + buffersInTransit
			overflows++
		}
		if suspects == 0 {
			s.unread = data
			return discarded, nil
		}
		discarded += int64(len(data) / s.stream.FrameBytes())
	}
	return 0, s.failure(errors.New("the board keeps overflowing: it samples faster than ucad receives"),
		`lower sample_rate_hz, raise buffer_frames, or set overflow = "bursts" under [source.iio]`)
}

func (s *source) takeOverflowFlag() (bool, error) {
	status, err := s.device.ReadRegister(statusRegister)
	if err == nil && status&overflowFlag != 0 {
		return true, s.device.WriteRegister(statusRegister, overflowFlag)
	}
	return false, err
}

// cause prefers what the guard saw to libiio's "broken pipe".
func (s *source) cause(err error) error {
	if s.guard != nil && s.guard.Fault() != nil {
		return s.guard.Fault()
	}
	return err
}

func (s *source) failure(cause error, remedy string) error {
	if err := s.ctx.Err(); err != nil {
		return err
	}
	return &frontend.Error{Cause: cause, Remedy: remedy}
}

func (s *source) Close() error {
	s.release()
	return nil
}

// release hangs up first, so that libiio waits for no reply from a board that may be gone.
func (s *source) release() {
	if s.guard != nil {
		s.guard.Close()
	}
	if s.buffer != nil {
		s.stopCancelling()
		s.buffer.Cancel()
		s.buffer.Close()
	}
	if s.context != nil {
		s.context.Close()
	}
	s.buffer, s.context, s.unread = nil, nil, nil
}
