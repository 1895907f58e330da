package libiio

/*
#cgo CFLAGS: -I${SRCDIR}/../../../internal/dynlib
#include "api.h"
#include "bind.h"
*/
import "C"

import (
	"fmt"
	"syscall"
	"time"
	"unsafe"

	"github.com/ucad-dsp/ucad/pkg/frontend/internal/dynlib"
)

// Library is a loaded libiio.
type Library struct{ api *C.struct_api }

// Load opens the library by its file name or path.
func Load(name string) (*Library, error) {
	handle, err := dynlib.Open(name)
	if err != nil {
		return nil, err
	}
	library := &Library{api: new(C.struct_api)}
	if missing := C.bind_api(library.api, handle); missing != nil {
		return nil, fmt.Errorf("%s lacks %s", name, C.GoString(missing))
	}
	return library, nil
}

// TakesPorts reports whether a network URI may name a port, as it may from 0.24 on.
func (l *Library) TakesPorts() bool {
	var major, minor C.uint
	var tag [8]C.char
	C.call_iio_library_get_version(l.api, &major, &minor, &tag[0])
	return major > 0 || minor >= 24
}

// Context is a connection to a board.
type Context struct {
	Devices []*Device

	api     *C.struct_api
	context *C.struct_iio_context
}

// Connect opens a context and lists its devices.
func (l *Library) Connect(uri string) (*Context, error) {
	context, errno := C.call_iio_create_context_from_uri(l.api, cString(uri))
	if context == nil {
		return nil, orUnknown(errno)
	}
	c := &Context{api: l.api, context: context}
	for i := range C.call_iio_context_get_devices_count(l.api, context) {
		c.Devices = append(c.Devices, newDevice(l.api, C.call_iio_context_get_device(l.api, context, i)))
	}
	return c, nil
}

// SetTimeout bounds each later operation.
func (c *Context) SetTimeout(timeout time.Duration) error {
	return check(C.call_iio_context_set_timeout(c.api, c.context, C.uint(timeout.Milliseconds())))
}

// Close invalidates the context and all that came from it. Buffers are closed first.
func (c *Context) Close() { C.call_iio_context_destroy(c.api, c.context) }

// Device is a converter, a tuner or any other part of a board.
type Device struct {
	ID, Name string
	Channels []*Channel

	api    *C.struct_api
	device *C.struct_iio_device
}

// Channel is an input or output of a device.
type Channel struct {
	ID     string
	Output bool
	// Scan is nil unless a receive buffer can carry the channel.
	Scan *ScanElement

	owner   *Device
	channel *C.struct_iio_channel
}

func newDevice(api *C.struct_api, device *C.struct_iio_device) *Device {
	d := &Device{api: api, device: device}
	d.ID, d.Name = C.GoString(C.call_iio_device_get_id(api, device)), C.GoString(C.call_iio_device_get_name(api, device))
	for i := range C.call_iio_device_get_channels_count(api, device) {
		channel := C.call_iio_device_get_channel(api, device, i)
		c := &Channel{owner: d, channel: channel}
		c.ID, c.Output = C.GoString(C.call_iio_channel_get_id(api, channel)), bool(C.call_iio_channel_is_output(api, channel))
		if !c.Output && bool(C.call_iio_channel_is_scan_element(api, channel)) {
			f := (*C.struct_sample_format)(unsafe.Pointer(C.call_iio_channel_get_data_format(api, channel)))
			c.Scan = &ScanElement{ID: c.ID, Index: int(C.call_iio_channel_get_index(api, channel)), Format: Format{
				StorageBits: int(f.length), Bits: int(f.bits), Shift: int(f.shift), Repeat: int(f.repeat),
				Signed: bool(f.is_signed), BigEndian: bool(f.is_be), Extended: bool(f.is_fully_defined),
			}}
		}
		d.Channels = append(d.Channels, c)
	}
	return d
}

// ReadRegister reads a register through the debug interface.
func (d *Device) ReadRegister(address uint32) (uint32, error) {
	var value C.uint32_t
	err := check(C.call_iio_device_reg_read(d.api, d.device, C.uint32_t(address), &value))
	return uint32(value), err
}

// WriteRegister writes a register through the debug interface.
func (d *Device) WriteRegister(address, value uint32) error {
	return check(C.call_iio_device_reg_write(d.api, d.device, C.uint32_t(address), C.uint32_t(value)))
}

// cString lends text to one call. libiio keeps none of the strings it is given.
func cString(text string) *C.char { return (*C.char)(unsafe.Pointer(&append([]byte(text), 0)[0])) }

// check turns libiio's negative results into errors.
func check[T C.int | C.ssize_t](result T) error {
	if result < 0 {
		return syscall.Errno(-result)
	}
	return nil
}

func orUnknown(errno error) error {
	if errno == nil {
		return syscall.EIO
	}
	return errno
}
