package iq_test

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/pkg/iq"
)

// Every format's spelling of 0.5 − 1j, worked out from the SigMF specification.
func TestFormatsReadAndWriteKnownBytes(t *testing.T) {
	for name, wire := range map[string][]byte{
		"ci8":     {0x40, 0x80},
		"ci16_le": {0, 0x40, 0, 0x80},
		"ci16_be": {0x40, 0, 0x80, 0},
		"cu16_le": {0, 0xC0, 0, 0},
		"cu16_be": {0xC0, 0, 0, 0},
		"ci32_le": {0, 0, 0, 0x40, 0, 0, 0, 0x80},
		"ci32_be": {0x40, 0, 0, 0, 0x80, 0, 0, 0},
		"cu32_le": {0, 0, 0, 0xC0, 0, 0, 0, 0},
		"cu32_be": {0xC0, 0, 0, 0, 0, 0, 0, 0},
		"cf32_le": {0, 0, 0, 0x3F, 0, 0, 0x80, 0xBF},
		"cf32_be": {0x3F, 0, 0, 0, 0xBF, 0x80, 0, 0},
		"cf64_le": {0, 0, 0, 0, 0, 0, 0xE0, 0x3F, 0, 0, 0, 0, 0, 0, 0xF0, 0xBF},
		"cf64_be": {0x3F, 0xE0, 0, 0, 0, 0, 0, 0, 0xBF, 0xF0, 0, 0, 0, 0, 0, 0},
	} {
		format, err := iq.ParseFormat(strings.ToUpper(name))
		if err != nil || format.SampleBytes() != len(wire) {
			t.Fatalf("%s: %d bytes, %v", name, format.SampleBytes(), err)
		}
		decoded, encoded := make([]complex64, 1), make([]byte, len(wire))
		format.Decode(decoded, wire)
		format.Encode(encoded, []complex64{0.5 - 1i})
		if decoded[0] != 0.5-1i || !bytes.Equal(encoded, wire) {
			t.Errorf("%s: decoded %v, encoded %x", name, decoded[0], encoded)
		}
	}
}

func TestCU8IsCentredBetweenTwoCodes(t *testing.T) {
	decoded := make([]complex64, 2)
	iq.CU8.Decode(decoded, []byte{127, 128, 0, 255})
	if decoded[0] != complex(-0.5/128, 0.5/128) || decoded[1] != complex(-127.5/128, 127.5/128) {
		t.Error(decoded)
	}
}

func TestEncodeSaturates(t *testing.T) {
	for format, want := range map[iq.Format][]byte{iq.CU8: {255, 0}, iq.CI8: {0x7F, 0x80}, iq.CI16LE: {0xFF, 0x7F, 0, 0x80}} {
		got := make([]byte, len(want))
		if format.Encode(got, []complex64{7 - 7i}); !bytes.Equal(got, want) {
			t.Errorf("%s: %x", format, got)
		}
	}
}

func TestBadFormatsNameTheCause(t *testing.T) {
	for name, want := range map[string]string{"ri16_le": "real-valued", "ci16": "byte order", "cu8_le": "unknown", "": "unknown"} {
		if _, err := iq.ParseFormat(name); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", name, err)
		}
	}
}

func TestTimeOfCountsFromTheFirstFrame(t *testing.T) {
	start := time.Unix(1000, 0)
	block := iq.Block{Stream: iq.Stream{SampleRateHz: 1000}, First: 50, Time: start}
	if got := block.TimeOf(300); !got.Equal(start.Add(250 * time.Millisecond)) {
		t.Error(got)
	}
	if block.SampleRateHz = 0; !block.TimeOf(300).IsZero() {
		t.Error("a time was made up without a rate")
	}
}
