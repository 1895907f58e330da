package libsoapy

/*
#include <stdlib.h>
#include "api.h"
#include "bind.h"
*/
import "C"

import (
	"cmp"
	"time"
	"unsafe"
)

// hasTime is SOAPY_SDR_HAS_TIME.
const hasTime = 4

// Stream receives a radio's first channels together.
type Stream struct {
	radio  *Device
	stream *C.struct_SoapySDRStream
	// pointers and the buffers that they point to are C's memory.
	pointers            []unsafe.Pointer
	frames, sampleBytes int
	// Read lends these to C, and so they would be allocated anew as locals.
	flags  C.int
	timeNs C.longlong
	result Samples
}

// Samples are what one Read gave. They last until the next.
type Samples struct {
	Channels [][]byte
	Frames   int
	// TimeNs is the radio's time of the first frame, if Timed.
	TimeNs int64
	Timed  bool
}

// OpenStream prepares for reads of up to that many frames. Arguments are as in "spp=1000,WIRE=sc8".
func (d *Device) OpenStream(channels int, format string, sampleBytes, frames int, arguments string) (*Stream, error) {
	indices := make([]C.size_t, channels)
	for i := range indices {
		indices[i] = C.size_t(i)
	}
	parsed := C.call_SoapySDRKwargs_fromString(d.api, lend(arguments))
	defer C.call_SoapySDRKwargs_clear(d.api, &parsed) //nolint:gocritic // It sees cgo's own check of the pointer.
	s := &Stream{radio: d, frames: frames, sampleBytes: sampleBytes, result: Samples{Channels: make([][]byte, channels)}}
	err := d.try(func() {
		s.stream = C.call_SoapySDRDevice_setupStream(d.api, d.device, receive, lend(format), &indices[0], C.size_t(channels), &parsed) //nolint:gocritic // The same.
	})
	if err != nil {
		return nil, err
	}
	s.pointers = unsafe.Slice((*unsafe.Pointer)(C.calloc(C.size_t(channels), C.size_t(unsafe.Sizeof(uintptr(0))))), channels)
	for i := range s.pointers {
		s.pointers[i] = C.calloc(C.size_t(frames), C.size_t(sampleBytes))
	}
	return s, nil
}

// Start begins to receive at a time on the radio's clock, or for 0 at once.
func (s *Stream) Start(timeNs int64) error {
	var flags C.int
	if timeNs != 0 {
		flags = hasTime
	}
	_, err := s.check(func() C.int {
		return C.call_SoapySDRDevice_activateStream(s.radio.api, s.radio.device, s.stream, flags, C.longlong(timeNs), 0)
	})
	return err
}

// Stop ends reception. Samples may still be under way.
func (s *Stream) Stop() error {
	_, err := s.check(func() C.int {
		return C.call_SoapySDRDevice_deactivateStream(s.radio.api, s.radio.device, s.stream, 0, 0)
	})
	return err
}

// Read waits for up to that many frames. Its error is a Code, or what the module threw.
func (s *Stream) Read(frames int, timeout time.Duration) (*Samples, error) {
	frames, s.flags = min(frames, s.frames), 0
	count, err := s.check(func() C.int {
		return C.call_SoapySDRDevice_readStream(s.radio.api, s.radio.device, s.stream, &s.pointers[0], C.size_t(frames), &s.flags, &s.timeNs, C.long(timeout.Microseconds()))
	})
	if err != nil {
		return nil, err
	}
	if count > frames {
		return nil, Corruption
	}
	for i, buffer := range s.pointers {
		s.result.Channels[i] = unsafe.Slice((*byte)(buffer), count*s.sampleBytes)
	}
	s.result.Frames, s.result.TimeNs, s.result.Timed = count, int64(s.timeNs), s.flags&hasTime != 0
	return &s.result, nil
}

func (s *Stream) check(call func() C.int) (int, error) {
	var result C.int
	err := s.radio.try(func() { result = call() })
	if result < 0 {
		return 0, cmp.Or(err, error(Code(result)))
	}
	return int(result), err
}

// Close releases the stream and its buffers.
func (s *Stream) Close() error {
	err := s.radio.try(func() { C.call_SoapySDRDevice_closeStream(s.radio.api, s.radio.device, s.stream) })
	for _, buffer := range s.pointers {
		C.free(buffer)
	}
	C.free(unsafe.Pointer(&s.pointers[0]))
	return err
}
