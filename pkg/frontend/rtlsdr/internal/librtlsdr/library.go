package librtlsdr

/*
#cgo CFLAGS: -I${SRCDIR}/../../../internal/dynlib
#include "api.h"
#include "bind.h"
*/
import "C"

import (
	"fmt"

	"github.com/ucad-dsp/ucad/pkg/frontend/internal/dynlib"
)

// Library is a loaded librtlsdr.
type Library struct{ api *C.struct_api }

// Load opens the library by its file name or path.
func Load(name string) (*Library, error) {
	handle, err := dynlib.Open(name)
	if err != nil {
		return nil, err
	}
	api := new(C.struct_api)
	if missing := C.GoString(C.bind_api(api, handle)); missing != "" && missing != "rtlsdr_set_dithering" {
		return nil, fmt.Errorf("%s lacks %s", name, missing)
	}
	return &Library{api: api}, nil
}

// HasDithering reports whether StopDithering may be called.
func (l *Library) HasDithering() bool { return l.api.rtlsdr_set_dithering != nil }

// Count is the number of dongles, which are indexed in no lasting order.
func (l *Library) Count() int { return int(C.call_rtlsdr_get_device_count(l.api)) }

// Serial reads a dongle's serial number.
func (l *Library) Serial(index int) (string, error) {
	// The library writes up to 256 bytes to each.
	var maker, product, serial [257]C.char
	err := check(C.call_rtlsdr_get_device_usb_strings(l.api, C.uint32_t(index), &maker[0], &product[0], &serial[0]))
	return C.GoString(&serial[0]), err
}

// Dongle is an open device. Its settings may be changed while it streams.
type Dongle struct {
	api    *C.struct_api
	device *C.struct_rtlsdr_dev
}

// Open claims a dongle.
func (l *Library) Open(index int) (*Dongle, error) {
	var device *C.struct_rtlsdr_dev
	if err := check(C.call_rtlsdr_open(l.api, &device, C.uint32_t(index))); err != nil { //nolint:gocritic // It sees cgo's own check of the pointer.
		return nil, err
	}
	return &Dongle{api: l.api, device: device}, nil
}

// Close releases a dongle, once Stream has returned.
func (d *Dongle) Close() { C.call_rtlsdr_close(d.api, d.device) }

// StopDithering keeps the tuner's phase steady, from the next tuning on.
func (d *Dongle) StopDithering() error { return check(C.call_rtlsdr_set_dithering(d.api, d.device, 0)) }

// StopAutomaticGain puts both the tuner and the demodulator under manual control.
func (d *Dongle) StopAutomaticGain() error {
	if err := check(C.call_rtlsdr_set_tuner_gain_mode(d.api, d.device, 1)); err != nil {
		return err
	}
	return check(C.call_rtlsdr_set_agc_mode(d.api, d.device, 0))
}

// SetSampleRate also retunes.
func (d *Dongle) SetSampleRate(hz uint32) error {
	return check(C.call_rtlsdr_set_sample_rate(d.api, d.device, C.uint32_t(hz)))
}

// Tune leaves the oscillator at an unknown phase.
func (d *Dongle) Tune(hz uint32) error {
	return check(C.call_rtlsdr_set_center_freq(d.api, d.device, C.uint32_t(hz)))
}

// Gains lists what SetGain takes, in tenths of a dB.
func (d *Dongle) Gains() (tenths []int) {
	count := C.call_rtlsdr_get_tuner_gains(d.api, d.device, nil)
	if count <= 0 {
		return nil
	}
	gains := make([]C.int, count)
	C.call_rtlsdr_get_tuner_gains(d.api, d.device, &gains[0])
	for _, gain := range gains {
		tenths = append(tenths, int(gain))
	}
	return tenths
}

// SetGain takes one of Gains.
func (d *Dongle) SetGain(tenths int) error {
	return check(C.call_rtlsdr_set_tuner_gain(d.api, d.device, C.int(tenths)))
}

// SetPin drives a general-purpose output, which keeps its level after Close.
func (d *Dongle) SetPin(pin int, on bool) error {
	var level C.int
	if on {
		level = 1
	}
	// Libraries differ in what they return on success, and only agree that failure is negative.
	return check(min(C.call_rtlsdr_set_bias_tee_gpio(d.api, d.device, C.int(pin), level), 0))
}

// Cancel asks Stream to return. It is lost on a stream that has not quite started, so repeat it.
func (d *Dongle) Cancel() { C.call_rtlsdr_cancel_async(d.api, d.device) }

func check(result C.int) error {
	if result != 0 {
		return Code(result)
	}
	return nil
}
