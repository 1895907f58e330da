package heimdall

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/ucad-dsp/ucad/internal/format/kraken"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/internal/framing"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// packet is one of Heimdall's frames, named so as not to be taken for one of iq's.
type packet struct {
	kraken.Header
	// payload is empty for an unfit packet.
	payload []byte
	// gap says that it does not continue the one before, and missed how many were dropped.
	gap    bool
	missed int64
	// received is when it arrived, if it has been held back since.
	received time.Time
}

// feed is the data protocol of one version.
type feed interface {
	// next overwrites the packet with a whole one, reusing its payload.
	next(*packet) error
	io.Closer
}

// source hands out one packet at a time. Channels arrive one after another, so
// no frame is complete before the packet nearly is.
type source struct {
	ctx    context.Context
	config Config
	feed   feed
	tuner  *tuner
	// failure has ended the feed.
	failure error

	packet packet
	// unread frames are left at the packet's end.
	unread int
	index  int64
	// gap and lost wait for the next block.
	gap              bool
	lost             int64
	warnedOfTuning   bool
	warnedOfClipping bool
}

func (s *source) Read(block *iq.Block) error {
	if err := cmp.Or(s.ctx.Err(), s.failure); err != nil {
		return err
	}
	if s.unread == 0 {
		if err := s.fetch(); err != nil {
			return err
		}
	}
	p := &s.packet
	sampleBytes, frameBytes := p.Format.SampleBytes(), p.FrameBytes()
	from, frames := p.Frames-s.unread, min(s.unread, cap(block.Data)/frameBytes)
	if frames == 0 {
		return io.ErrShortBuffer
	}
	block.Stream, block.First, block.Gap, block.Lost = p.Stream, s.index, s.gap, s.lost
	block.Received = p.received
	if !p.Time.IsZero() {
		block.Time = p.Time.Add(p.Duration(int64(from)))
	}
	block.Data = block.Data[:frames*frameBytes]
	for m := range p.Channels {
		channel := p.payload[(m*p.Frames+from)*sampleBytes:]
		framing.Scatter(block.Data[m*sampleBytes:], channel[:frames*sampleBytes], sampleBytes, frameBytes)
	}
	s.unread, s.index, s.gap, s.lost = s.unread-frames, s.index+int64(frames), false, 0
	return nil
}

// fetch takes the next packet, and fails with ErrCalibrating if it must give no bearing.
func (s *source) fetch() error {
	p := &s.packet
	framesBefore := int64(p.Frames)
	if p.Unfit != "" {
		framesBefore = 0
	}
	if err := s.feed.next(p); err != nil {
		s.failure = s.explain(err)
		return s.failure
	}
	if s.config.Version == 2 && float64(float32(s.config.CenterHz)) == p.CenterHz {
		p.CenterHz = s.config.CenterHz // The header has only 24 bits of it.
	}
	waitingFor, err := s.tuner.check(&p.Header)
	if err != nil {
		return err
	}
	if p.Unfit == "" {
		p.Unfit = waitingFor
	}
	// What was dropped between two unfit packets was no loss.
	if p.Unfit != "" {
		s.gap, s.lost = true, s.lost+p.missed*framesBefore
		return fmt.Errorf("%w: %s", frontend.ErrCalibrating, p.Unfit)
	}
	s.unread, s.gap, s.lost = p.Frames, s.gap || p.gap, s.lost+p.missed*int64(p.Frames)
	s.warn()
	return nil
}

// Tune returns once Heimdall's headers show the change. Reads then wait for its calibration.
func (s *source) Tune(to frontend.Tuning) error {
	old, next := s.config, s.config
	next.CenterHz, next.GainDB = cmp.Or(to.CenterHz, old.CenterHz), cmp.Or(to.GainDB, old.GainDB)
	if err := next.checkRetune(old); err != nil {
		return err
	}
	settled := s.tuner.confirmed
	s.aimAt(next)
	err := s.awaitTuner()
	if err != nil {
		s.aimAt(old)
		s.tuner.confirmed = settled
	}
	return err
}

func (s *source) aimAt(config Config) {
	s.tuner.close()
	s.config, s.tuner = config, newTuner(s.ctx, config)
	s.unread, s.gap, s.warnedOfTuning, s.warnedOfClipping = 0, true, false, false
}

func (s *source) awaitTuner() error {
	for deadline := time.Now().Add(tuneTimeout); !s.tuner.confirmed && !s.tuner.retuned; {
		if time.Now().After(deadline) {
			return fmt.Errorf("no change within %v (%s); try again once Heimdall has calibrated", tuneTimeout, s.packet.Unfit)
		}
		if err := s.fetch(); err != nil && !errors.Is(err, frontend.ErrCalibrating) {
			return err
		}
	}
	return nil
}

// warn says each thing once for a connection.
func (s *source) warn() {
	p := &s.packet
	if wantHz := s.config.CenterHz; wantHz != 0 && wantHz != p.CenterHz && !s.warnedOfTuning {
		s.warnedOfTuning = true
		remedy := "set source.heimdall.control_port to tune it"
		if s.config.ControlPort != 0 {
			remedy = "another program has retuned it"
		}
		s.config.Warn(fmt.Sprintf("Heimdall is at %.0f Hz, not at center_hz = %.0f, and bearings follow Heimdall; %s", p.CenterHz, wantHz, remedy))
	}
	if p.Clipped != 0 && !s.warnedOfClipping {
		s.warnedOfClipping = true
		s.config.Warn(fmt.Sprintf("Heimdall reports overdrive (channel mask %#b), which bends bearings; lower the gain", p.Clipped))
	}
}

func (s *source) explain(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		remedy := "check Heimdall's log, and that no other client holds it"
		if s.config.Version == 2 {
			remedy = `check Heimdall's log; some builds drop a client when a packet does not fit the send buffer, ` +
				`which sysctl net.ipv4.tcp_wmem="4096 4194304 4194304" on Heimdall's computer cures`
		}
		// Not wrapped: io.EOF would end the daemon.
		return &frontend.Error{Cause: fmt.Errorf("%s closed the connection", s.config.Address), Remedy: remedy}
	}
	remedy := fmt.Sprintf("check that %s is the data port of Heimdall v%d, or set source.heimdall.version", s.config.Address, s.config.Version)
	if _, isNetwork := errors.AsType[net.Error](err); isNetwork {
		remedy = "check the network and that Heimdall is running"
	}
	return &frontend.Error{Cause: err, Remedy: remedy}
}

func (s *source) Close() error {
	s.tuner.close()
	return s.feed.Close()
}

// readPayload reads a fit packet's samples, and discards those of another.
func (p *packet) readPayload(reader io.Reader) error {
	size := p.PayloadBytes()
	if p.Unfit != "" {
		p.payload = p.payload[:0]
		_, err := io.CopyN(io.Discard, reader, int64(size))
		return err
	}
	if cap(p.payload) < size {
		p.payload = make([]byte, size)
	}
	p.payload = p.payload[:size]
	_, err := io.ReadFull(reader, p.payload)
	return err
}
