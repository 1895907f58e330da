package libsoapy

/*
#cgo CFLAGS: -I${SRCDIR}/../../../internal/dynlib
#include "api.h"
#include "bind.h"
*/
import "C"

import (
	"errors"
	"fmt"
	"math"
	"runtime"
	"strings"
	"unsafe"

	"github.com/ucad-dsp/ucad/pkg/frontend/internal/dynlib"
)

// receive is SOAPY_SDR_RX.
const receive = 1

// Library is a loaded SoapySDR.
type Library struct{ api *C.struct_api }

// Load opens the library by its file name or path.
func Load(name string) (*Library, error) {
	handle, err := dynlib.Open(name)
	if err != nil {
		return nil, err
	}
	api := new(C.struct_api)
	if lacking := C.GoString(C.bind_api(api, handle)); lacking != "" {
		return nil, fmt.Errorf("%s lacks %s", name, lacking)
	}
	return &Library{api}, nil
}

// try returns what a module threw during a call. The library keeps that for each thread.
func (l *Library) try(call func()) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	call()
	if C.call_SoapySDRDevice_lastStatus(l.api) == 0 {
		return nil
	}
	return errors.New(strings.TrimSpace(C.GoString(C.call_SoapySDRDevice_lastError(l.api))))
}

// take frees a string that the library has returned.
func (l *Library) take(text *C.char) string {
	defer C.call_SoapySDR_free(l.api, unsafe.Pointer(text))
	return C.GoString(text)
}

// lend makes text a C string for one call.
func lend(text string) *C.char { return (*C.char)(unsafe.Pointer(unsafe.StringData(text + "\x00"))) }

// Device is an open radio. One goroutine uses it.
type Device struct {
	*Library
	device *C.struct_SoapySDRDevice
}

// Open finds and opens the radio that arguments such as "driver=uhd" describe.
func (l *Library) Open(arguments string) (*Device, error) {
	d := &Device{Library: l}
	if err := l.try(func() { d.device = C.call_SoapySDRDevice_makeStrArgs(l.api, lend(arguments)) }); err != nil {
		return nil, err
	}
	return d, nil
}

// Close releases the radio, once its stream is closed.
func (d *Device) Close() error {
	return d.try(func() { C.call_SoapySDRDevice_unmake(d.api, d.device) })
}

// Channels is how many it receives.
func (d *Device) Channels() int {
	return int(C.call_SoapySDRDevice_getNumChannels(d.api, d.device, receive))
}

// SetClockSource picks the frequency reference.
func (d *Device) SetClockSource(name string) error {
	return d.try(func() { C.call_SoapySDRDevice_setClockSource(d.api, d.device, lend(name)) })
}

// SetTimeSource picks the source of the pulse per second.
func (d *Device) SetTimeSource(name string) error {
	return d.try(func() { C.call_SoapySDRDevice_setTimeSource(d.api, d.device, lend(name)) })
}

// HasTime reports whether the radio has a clock that commands and streams can go by.
func (d *Device) HasTime() bool {
	return bool(C.call_SoapySDRDevice_hasHardwareTime(d.api, d.device, lend("")))
}

// TimeNs reads that clock.
func (d *Device) TimeNs() (ns int64, err error) {
	err = d.try(func() { ns = int64(C.call_SoapySDRDevice_getHardwareTime(d.api, d.device, lend(""))) })
	return ns, err
}

// SetTime sets one of the radio's times: "UNKNOWN_PPS" is its clock at a coming
// pulse, and "CMD" when the following commands act, with 0 for at once.
func (d *Device) SetTime(ns int64, what string) error {
	return d.try(func() { C.call_SoapySDRDevice_setHardwareTime(d.api, d.device, C.longlong(ns), lend(what)) })
}

// WriteSetting writes a setting of the radio, and returns what it then reads as.
func (d *Device) WriteSetting(key, value string) (readBack string, err error) {
	err = d.try(func() { C.call_SoapySDRDevice_writeSetting(d.api, d.device, lend(key), lend(value)) })
	return d.take(C.call_SoapySDRDevice_readSetting(d.api, d.device, lend(key))), err
}

// Channel is one receiver of a radio. Its getters return 0 for what the module does not report.
type Channel struct {
	radio *Device
	index C.size_t
}

// Channel counts from 0.
func (d *Device) Channel(index int) Channel { return Channel{d, C.size_t(index)} }

// WriteSetting writes a setting of the channel, and returns what it then reads as.
func (c Channel) WriteSetting(key, value string) (readBack string, err error) {
	d := c.radio
	err = d.try(func() {
		C.call_SoapySDRDevice_writeChannelSetting(d.api, d.device, receive, c.index, lend(key), lend(value))
	})
	return d.take(C.call_SoapySDRDevice_readChannelSetting(d.api, d.device, receive, c.index, lend(key))), err
}

// SetAntenna picks the connector.
func (c Channel) SetAntenna(name string) error {
	d := c.radio
	return d.try(func() { C.call_SoapySDRDevice_setAntenna(d.api, d.device, receive, c.index, lend(name)) })
}

// SetSampleRate may take a rate nearby.
func (c Channel) SetSampleRate(hz float64) error {
	d := c.radio
	return d.try(func() { C.call_SoapySDRDevice_setSampleRate(d.api, d.device, receive, c.index, C.double(hz)) })
}

// SampleRateHz is the rate taken.
func (c Channel) SampleRateHz() float64 {
	return reported(C.call_SoapySDRDevice_getSampleRate(c.radio.api, c.radio.device, receive, c.index))
}

// SetBandwidth sets the analogue filter.
func (c Channel) SetBandwidth(hz float64) error {
	d := c.radio
	return d.try(func() { C.call_SoapySDRDevice_setBandwidth(d.api, d.device, receive, c.index, C.double(hz)) })
}

// StopAutomaticGain does nothing where there is none.
func (c Channel) StopAutomaticGain() error {
	d := c.radio
	if !C.call_SoapySDRDevice_hasGainMode(d.api, d.device, receive, c.index) {
		return nil
	}
	return d.try(func() { C.call_SoapySDRDevice_setGainMode(d.api, d.device, receive, c.index, false) })
}

// SetGain may clip to the radio's range without an error.
func (c Channel) SetGain(db float64) error {
	d := c.radio
	return d.try(func() { C.call_SoapySDRDevice_setGain(d.api, d.device, receive, c.index, C.double(db)) })
}

// GainDB is the gain taken.
func (c Channel) GainDB() float64 {
	return reported(C.call_SoapySDRDevice_getGain(c.radio.api, c.radio.device, receive, c.index))
}

// SetCenter may clip to the radio's range without an error.
func (c Channel) SetCenter(hz float64) error {
	d := c.radio
	return d.try(func() { C.call_SoapySDRDevice_setFrequency(d.api, d.device, receive, c.index, C.double(hz), nil) })
}

// CenterHz is the frequency taken.
func (c Channel) CenterHz() float64 {
	return reported(C.call_SoapySDRDevice_getFrequency(c.radio.api, c.radio.device, receive, c.index))
}

// NativeFormat is the name of the format on the wire, such as CS16, and its largest value.
func (c Channel) NativeFormat() (name string, fullScale float64) {
	var scale C.double
	name = c.radio.take(C.call_SoapySDRDevice_getNativeStreamFormat(c.radio.api, c.radio.device, receive, c.index, &scale))
	return name, reported(scale)
}

// reported turns the NaN of a getter that threw into 0.
func reported(value C.double) float64 {
	if math.IsNaN(float64(value)) {
		return 0
	}
	return float64(value)
}
