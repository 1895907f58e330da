package libiio

/*
#include "api.h"
#include "bind.h"
*/
import "C"

import (
	"fmt"
	"unsafe"
)

// Buffer receives frames from a device. One goroutine uses it, Cancel apart.
type Buffer struct {
	api           *C.struct_api
	buffer        *C.struct_iio_buffer
	frames, bytes int
}

// Enable includes the channel in the device's next buffer, or leaves it out.
func (c *Channel) Enable(included bool) {
	if included {
		C.call_iio_channel_enable(c.owner.api, c.channel)
	} else {
		C.call_iio_channel_disable(c.owner.api, c.channel)
	}
}

// OpenBuffer starts a capture of the enabled channels, whose frames have
// frameBytes. The kernel holds `queued` buffers of `frames` frames.
func (d *Device) OpenBuffer(frames, frameBytes, queued int) (*Buffer, error) {
	if err := check(C.call_iio_device_set_kernel_buffers_count(d.api, d.device, C.uint(queued))); err != nil {
		return nil, err
	}
	buffer, errno := C.call_iio_device_create_buffer(d.api, d.device, C.size_t(frames), false)
	if buffer == nil {
		return nil, orUnknown(errno)
	}
	return &Buffer{api: d.api, buffer: buffer, frames: frames, bytes: frameBytes}, nil
}

// Refill waits for one or more whole frames. They are the library's memory,
// valid until the next Refill or Close.
func (b *Buffer) Refill() ([]byte, error) {
	result := C.call_iio_buffer_refill(b.api, b.buffer)
	if err := check(result); err != nil {
		return nil, err
	}
	size, step := int(result), int(C.call_iio_buffer_step(b.api, b.buffer))
	if step != b.bytes {
		return nil, fmt.Errorf("frames have %d bytes where %d were asked for", step, b.bytes)
	}
	if size == 0 || size%step != 0 || size/step > b.frames {
		return nil, fmt.Errorf("a buffer of %d bytes is not 1 to %d whole frames of %d bytes", size, b.frames, step)
	}
	return unsafe.Slice((*byte)(C.call_iio_buffer_start(b.api, b.buffer)), size), nil
}

// Cancel fails the present and every later Refill. Any goroutine may call it before Close.
func (b *Buffer) Cancel() { C.call_iio_buffer_cancel(b.api, b.buffer) }

// Close ends the capture.
func (b *Buffer) Close() { C.call_iio_buffer_destroy(b.api, b.buffer) }
