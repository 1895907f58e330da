package librtlsdr

// #include <stdint.h>
import "C"

import (
	"sync"
	"sync/atomic"
	"unsafe"
)

// listeners maps the number that C is given to a func([]byte). A cgo.Handle
// would not do: it panics once deleted, and librtlsdr calls back after a cancel.
var listeners struct { //nolint:gochecknoglobals // C can reach Go's state only through a global.
	byNumber sync.Map
	last     atomic.Uintptr
}

//export ucadDeliverSamples
func ucadDeliverSamples(samples *C.uchar, bytes C.uint32_t, number C.uintptr_t) {
	if listener, ok := listeners.byNumber.Load(uintptr(number)); ok && samples != nil {
		listener.(func([]byte))(unsafe.Slice((*byte)(samples), bytes))
	}
}
