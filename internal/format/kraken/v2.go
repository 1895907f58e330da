package kraken

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/ucad-dsp/ucad/pkg/iq"
)

// V2Magic begins every version 2 packet.
const V2Magic = "MCHQ"

// ReadV2 reads a version 2 header. It carries no sample rate, and its
// frequency has a float32's precision.
func ReadV2(reader io.Reader) (Header, error) {
	const fixedBytes, tunerBytes = 32, 8
	var raw [fixedBytes + tunerBytes*MaxChannels]byte
	if _, err := io.ReadFull(reader, raw[:fixedBytes]); err != nil {
		return Header{}, err
	}
	if !bytes.HasPrefix(raw[:], []byte(V2Magic)) {
		return Header{}, errors.New("no Heimdall v2 magic number where a packet should begin")
	}
	word := func(n int) uint32 { return binary.BigEndian.Uint32(raw[4*n:]) }
	h := Header{Stream: iq.Stream{Format: iq.CU8}, Index: word(5), Unfit: V2Unfit(word(3), word(4) != 0)}
	if err := h.setSize(word(1), word(2)); err != nil {
		return Header{}, err
	}
	tuners := raw[fixedBytes:][:tunerBytes*h.Channels]
	if _, err := io.ReadFull(reader, tuners); err != nil {
		return Header{}, err
	}
	float := func(at int) float64 { return float64(math.Float32frombits(binary.LittleEndian.Uint32(tuners[at:]))) }
	h.CenterHz = float(0)
	if !(h.CenterHz > 0 && h.CenterHz <= 1e12) {
		return Header{}, fmt.Errorf("a header claims a frequency of %g Hz", h.CenterHz)
	}
	if word(7) != 0 || h.Frames == 0 {
		h.Unfit = "Heimdall is retuning"
	}
	for m := range h.Channels {
		h.GainsDB[m] = float(tunerBytes*m + 4)
		if float(tunerBytes*m) != h.CenterHz {
			h.Unfit = "Heimdall's tuners are on different frequencies; switch it to coherent mode"
		}
	}
	return h, nil
}

// V2Unfit says why samples in that calibration state must give no bearing, or is empty.
func V2Unfit(phaseState uint32, noiseSource bool) string {
	const converged, stale = 4, 0x200
	switch {
	case noiseSource:
		return noiseSourceOn
	case phaseState&stale != 0:
		return "Heimdall's calibration is stale; calibrate the KerberosSDR again"
	case phaseState&0xFF != converged:
		return phasesUnaligned
	}
	return ""
}
