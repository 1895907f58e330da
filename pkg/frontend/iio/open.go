//go:build cgo

package iio

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/iio/internal/iiodguard"
	"github.com/ucad-dsp/ucad/pkg/frontend/iio/internal/libiio"
	"github.com/ucad-dsp/ucad/pkg/frontend/internal/dynlib"
)

const (
	// operationTimeout leaves room for a transceiver that calibrates when it is tuned.
	operationTimeout = 10 * time.Second

	reachRemedy   = "check source.uri, the cable and that iiod runs on the board; `iio_info -u URI` tests the same path"
	settingRemedy = "compare [source] and [source.iio] with what `iio_info -u URI` lists"
)

// Open connects to the board, sets it up and starts the capture.
// Cancelling ctx fails the opening and any later Read. The source is a
// frontend.Tuner and a frontend.PhaseReporter.
func Open(ctx context.Context, config Config) (frontend.Source, error) {
	if err := config.Validate(); err != nil {
		return nil, &frontend.Error{Cause: err, Permanent: true}
	}
	config = config.withDefaults()
	library, err := libiio.Load(config.Library)
	if err != nil {
		return nil, &frontend.Error{Cause: err, Remedy: "install libiio 0.x (apt install libiio0)", Permanent: true}
	}
	s := &source{ctx: ctx, config: config, library: library}
	if err := dynlib.Await(ctx, s.open, s.release); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *source) open() (err error) {
	if err := s.connect(s.library); err != nil {
		return s.failure(fmt.Errorf("connecting to %s: %w", s.config.URI, s.cause(err)), reachRemedy)
	}
	devices := board(s.context.Devices)
	if err := s.chooseChannels(devices); err != nil {
		return s.failure(err, settingRemedy)
	}
	if err := s.setUp(devices); err != nil {
		return err
	}
	if err := s.readTuning(devices); err != nil {
		return s.failure(s.cause(err), settingRemedy)
	}
	if err := s.startCapture(); err != nil {
		return s.failure(fmt.Errorf("starting %s: %w", s.device.Name, s.cause(err)), "stop other programs that capture from the board, or lower buffer_frames")
	}
	return nil
}

func (s *source) readTuning(devices board) (err error) {
	if s.stream.CenterHz, s.stream.SampleRateHz, err = devices.tuning(s.config, s.device, s.layout.elements[0].ID); err != nil {
		return err
	}
	var automaticGain bool
	s.settings, automaticGain, err = devices.readSettings()
	s.watched = time.Now()
	if automaticGain && !s.retuned {
		s.config.Warn("the board's gain is automatic, which moves its phases unnoticed; set gain_db under [source.iio]")
	}
	return err
}

func (s *source) connect(library *libiio.Library) (err error) {
	uri := s.config.URI
	address, _ := boardAddress(uri) // Validate has checked it.
	switch {
	case address == "":
	case library.TakesPorts():
		if s.guard, err = iiodguard.Start(s.ctx, address); err != nil {
			return err
		}
		uri = s.guard.URI()
	default:
		s.config.Warn("this libiio is older than 0.24, so the board's replies go unchecked and a corrupt one can crash ucad")
	}
	if s.context, err = library.Connect(uri); err != nil {
		return err
	}
	return s.context.SetTimeout(operationTimeout)
}

func (s *source) chooseChannels(devices board) (err error) {
	candidates := devices
	if s.config.Device != "" {
		candidates = devices.matching(s.config.Device)
	}
	var available []libiio.ScanElement
	for _, device := range candidates {
		if elements := scanElementsOf(device); len(elements) > len(available) {
			s.device, available = device, elements
		}
	}
	if s.device == nil {
		return fmt.Errorf("no %s that streams samples among [%v]", strings.TrimSpace("device "+s.config.Device), devices)
	}
	if s.layout, err = newLayout(available, s.config.ScanElements); err != nil {
		return fmt.Errorf("%s: %w", s.device.Name, err)
	}
	s.stream = s.layout.stream()
	if size := int64(s.config.BufferFrames) * int64(s.stream.FrameBytes()); size > maxBufferBytes {
		return fmt.Errorf("buffer_frames makes a buffer of %d MiB, and the limit is %d MiB", size>>20, maxBufferBytes>>20)
	}
	return nil
}

// isCore reports whether the streaming device has the registers of Analog Devices' FPGA
// cores. On any other device their addresses mean something else, and must not be written.
func (s *source) isCore() bool {
	return len(board{s.device}.matching("cf-*", "axi-*")) > 0 && s.device.DebugAttribute("direct_reg_access").Exists
}

func (s *source) startCapture() (err error) {
	enableOnly(s.device, s.layout.elements)
	if s.buffer, err = s.device.OpenBuffer(s.config.BufferFrames, s.stream.FrameBytes(), s.config.KernelBuffers); err != nil {
		return err
	}
	if s.guard != nil {
		s.guard.StopListening()
	}
	cancelled := make(chan struct{})
	stop := context.AfterFunc(s.ctx, func() {
		s.buffer.Cancel()
		close(cancelled)
	})
	s.stopCancelling = func() {
		if !stop() {
			<-cancelled
		}
	}
	if s.config.Overflow != Poll {
		return nil
	}
	s.polling = s.isCore()
	if s.polling {
		// The flag is always set while no capture runs.
		return s.device.WriteRegister(statusRegister, overflowFlag)
	}
	if !s.retuned {
		s.config.Warn(s.device.Name + " has no overflow flag that ucad can read, so lost samples go unnoticed")
	}
	return nil
}
