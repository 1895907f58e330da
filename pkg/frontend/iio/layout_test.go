package iio

import (
	"bytes"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/pkg/frontend/iio/internal/libiio"
)

func scanElements(format libiio.Format, ids string) (elements []libiio.ScanElement) {
	for index, id := range strings.Fields(ids) {
		elements = append(elements, libiio.ScanElement{ID: id, Index: index, Format: format})
	}
	return elements
}

func TestUnusableElementsAreRefused(t *testing.T) {
	plain := libiio.Format{StorageBits: 16, Bits: 16, Signed: true}
	mixed := scanElements(plain, "voltage0 voltage1")
	mixed[1].Format.Bits = 12
	for _, c := range []struct {
		available   []libiio.ScanElement
		names, want string
	}{
		{scanElements(plain, "voltage0 voltage1 voltage2"), "", "do not pair"},
		{scanElements(plain, "voltage0_i voltage1_q"), "", "do not pair"},
		{scanElements(plain, "accel_x accel_y"), "", "do not pair"},
		{scanElements(plain, "voltage0 voltage1"), "voltage0 voltage7", `no scan element "voltage7"`},
		{scanElements(plain, "voltage0 voltage1"), "voltage0 voltage0", "twice"},
		{mixed, "", "differ in format"},
		{scanElements(libiio.Format{StorageBits: 24, Bits: 24}, "voltage0 voltage1"), "", "24 bits"},
		{scanElements(libiio.Format{StorageBits: 16, Bits: 12, Shift: 8}, "voltage0 voltage1"), "", "does not fit"},
		{scanElements(libiio.Format{StorageBits: 16, Bits: 16, Repeat: 2}, "voltage0 voltage1"), "", "2 values"},
	} {
		if _, err := newLayout(c.available, strings.Fields(c.names)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%v %s: got %v, want %q", c.available, c.names, err, c.want)
		}
	}
}

func FuzzLayout(f *testing.F) {
	f.Add("voltage0 voltage1", 16, 12, 4, byte(1), []byte("12345678"))
	f.Add("voltage10_q voltage2_i voltage10_i voltage2_q timestamp", 32, 18, 0, byte(6), bytes.Repeat([]byte{0xfe}, 16))
	f.Add("voltage1 voltage1", 8, 8, 0, byte(0), []byte{})
	f.Fuzz(func(t *testing.T, ids string, storage, bits, shift int, flags byte, data []byte) {
		format := libiio.Format{StorageBits: storage, Bits: bits, Shift: shift, Signed: flags&1 != 0, BigEndian: flags&2 != 0}
		l, err := newLayout(scanElements(format, ids), nil)
		if err != nil {
			return
		}
		for i, slot := range slices.Sorted(slices.Values(l.slots)) {
			if slot != i {
				t.Fatalf("slots %v are no permutation", l.slots)
			}
		}
		stream := l.stream()
		data = data[:len(data)/stream.FrameBytes()*stream.FrameBytes()]
		converted, samples := make([]byte, len(data)), make([]complex64, len(data)/stream.Format.SampleBytes())
		l.convert(converted, data)
		stream.Format.Decode(samples, converted)
		for _, sample := range samples {
			if peak := max(real(sample), -real(sample), imag(sample), -imag(sample)); stream.ClipLevel > 0 && float64(peak) > stream.ClipLevel {
				t.Fatalf("%v exceeds the clip level %v", sample, stream.ClipLevel)
			}
		}
	})
}

func TestBoardAddress(t *testing.T) {
	for uri, want := range map[string]string{
		"ip:127.0.0.1": "127.0.0.1:30431", "ip:localhost:7": "localhost:7", "ip:::1": "[::1]:30431", "ip:[::1]": "[::1]:30431", "ip:[::1]:7": "[::1]:7",
		"local:": "", "usb:1.2.5": "",
		"ip:": "refused", "127.0.0.1": "refused", "ip:127.0.0.1:99999": "refused", "ip://127.0.0.1": "refused", "xml:board.xml": "refused",
	} {
		got, err := boardAddress(uri)
		if err != nil {
			got = "refused"
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", uri, got, want)
		}
	}
}

func FuzzBoardAddress(f *testing.F) {
	for _, seed := range []string{"ip:127.0.0.1:7", "ip:[::1]", "ip:", "local:"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, uri string) {
		// Left without a host, libiio would search the network for any board.
		if address, err := boardAddress(uri); err == nil && strings.HasPrefix(uri, "ip:") {
			if host, _, err := net.SplitHostPort(address); err != nil || host == "" {
				t.Fatalf("%q gave %q: %v", uri, address, err)
			}
		}
	})
}
