package libiio

/*
#include "api.h"
#include "bind.h"
*/
import "C"

import (
	"fmt"
	"strings"
)

const maxValueBytes = 1024

// Attribute is a setting of a device or a channel, which may or may not exist.
type Attribute struct {
	Exists bool

	path  string
	read  func(dst *C.char) C.ssize_t
	write func(src *C.char) C.ssize_t
}

// Attribute finds a setting of the device.
func (d *Device) Attribute(name string) Attribute {
	key := cString(name)
	return Attribute{
		Exists: C.call_iio_device_find_attr(d.api, d.device, key) != nil,
		path:   d.Name + " " + name,
		read: func(dst *C.char) C.ssize_t {
			return C.call_iio_device_attr_read(d.api, d.device, key, dst, maxValueBytes)
		},
		write: func(src *C.char) C.ssize_t { return C.call_iio_device_attr_write(d.api, d.device, key, src) },
	}
}

// DebugAttribute finds a setting in the device's debug interface.
func (d *Device) DebugAttribute(name string) Attribute {
	key := cString(name)
	return Attribute{
		Exists: C.call_iio_device_find_debug_attr(d.api, d.device, key) != nil,
		path:   d.Name + " debug " + name,
		read: func(dst *C.char) C.ssize_t {
			return C.call_iio_device_debug_attr_read(d.api, d.device, key, dst, maxValueBytes)
		},
		write: func(src *C.char) C.ssize_t { return C.call_iio_device_debug_attr_write(d.api, d.device, key, src) },
	}
}

// Attribute finds a setting of the channel.
func (c *Channel) Attribute(name string) Attribute {
	api, key := c.owner.api, cString(name)
	return Attribute{
		Exists: C.call_iio_channel_find_attr(api, c.channel, key) != nil,
		path:   c.owner.Name + " " + c.ID + " " + name,
		read: func(dst *C.char) C.ssize_t {
			return C.call_iio_channel_attr_read(api, c.channel, key, dst, maxValueBytes)
		},
		write: func(src *C.char) C.ssize_t { return C.call_iio_channel_attr_write(api, c.channel, key, src) },
	}
}

func (a Attribute) String() string { return a.path }

// Read returns the value without the space around it.
func (a Attribute) Read() (string, error) {
	var value [maxValueBytes + 1]C.char
	if err := check(a.read(&value[0])); err != nil {
		return "", fmt.Errorf("reading %s: %w", a, err)
	}
	return strings.TrimSpace(C.GoString(&value[0])), nil
}

// Write sets the value.
func (a Attribute) Write(value string) error {
	if err := check(a.write(cString(value))); err != nil {
		return fmt.Errorf("setting %s to %.40q: %w", a, value, err)
	}
	return nil
}
