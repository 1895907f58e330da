// Package krakentest builds Heimdall's frames and serves them, for tests. It
// shares no code with the parser.
package krakentest

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/ucad-dsp/ucad/pkg/iq"
)

// Frame is a calibrated data frame at 2.4 MS/s, unless it says otherwise.
type Frame struct {
	Channels int
	// Samples are interleaved.
	Samples          []complex64
	CenterHz, GainDB float64
	Index            uint32
	End              time.Time
	// Noise turns the noise source on. Unsynced withholds the calibration.
	Noise, Unsynced bool
	// ZeroAt128 is how some builds of version 2 encode their samples.
	ZeroAt128 bool
}

// v1Header follows the C struct, with its padding.
type v1Header struct {
	Sync, Type                        uint32
	Hardware                          [16]byte
	Unit, Channels, Illuminator, _    uint32
	CenterHz, ADCRateHz, RateHz       uint64
	Length, _                         uint32
	TimeMs                            uint64
	Block, Index                      uint32
	Integration                       uint64
	DataType, Bits, Overdrive         uint32
	Gains                             [32]uint32
	DelaySync, IQSync, State, NoiseOn uint32
	_                                 [192]uint32
	Version                           uint32
}

// V1 is the frame as version 1 sends it.
func (f Frame) V1() []byte {
	header := v1Header{
		Sync: 0x2BF7B95A, Channels: uint32(f.Channels), CenterHz: uint64(f.CenterHz), ADCRateHz: 2_400_000, RateHz: 2_400_000,
		Length: uint32(len(f.Samples) / f.Channels), Index: f.Index, DataType: 3, Bits: 32,
		DelaySync: 1, IQSync: flag(!f.Unsynced), State: 6, Type: 3 * flag(f.Noise), NoiseOn: flag(f.Noise), Version: 7,
	}
	copy(header.Hardware[:], "kraken5")
	if !f.End.IsZero() {
		header.TimeMs = uint64(f.End.UnixMilli())
	}
	for m := range f.Channels {
		header.Gains[m] = uint32(math.Round(10 * f.GainDB))
	}
	raw, _ := binary.Append(nil, binary.LittleEndian, header) // Its size is fixed.
	return append(raw, Planar(iq.CF32LE, f.Samples, f.Channels)...)
}

// V2 is the frame as version 2 sends it.
func (f Frame) V2() (raw []byte) {
	for _, word := range []uint32{0x4D434851, uint32(f.Channels), uint32(len(f.Samples) / f.Channels), 4 * flag(!f.Unsynced), flag(f.Noise), 0, 0, 0} {
		raw = binary.BigEndian.AppendUint32(raw, word)
	}
	for range f.Channels {
		raw = binary.LittleEndian.AppendUint32(raw, math.Float32bits(float32(f.CenterHz)))
		raw = binary.LittleEndian.AppendUint32(raw, math.Float32bits(float32(f.GainDB)))
	}
	if !f.ZeroAt128 {
		return append(raw, Planar(iq.CU8, f.Samples, f.Channels)...)
	}
	for _, signed := range Planar(iq.CI8, f.Samples, f.Channels) {
		raw = append(raw, signed+128)
	}
	return raw
}

// Encode is V1 or V2.
func (f Frame) Encode(version int) []byte {
	if version == 2 {
		return f.V2()
	}
	return f.V1()
}

// Planar encodes interleaved samples one whole channel after another.
func Planar(format iq.Format, samples []complex64, channels int) []byte {
	sorted := make([]complex64, len(samples))
	for i, sample := range samples {
		sorted[i%channels*(len(samples)/channels)+i/channels] = sample
	}
	data := make([]byte, len(samples)*format.SampleBytes())
	format.Encode(data, sorted)
	return data
}

func flag(set bool) uint32 {
	if set {
		return 1
	}
	return 0
}
