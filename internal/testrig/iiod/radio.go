package iiod

import (
	"fmt"
	"maps"
	"math"
	"math/cmplx"
	"slices"
	"strconv"
	"strings"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// Air is a transmitter that an FMCOMMS5 hears through four antennas. Its chips take
// a new phase at power-up, and at every write of a frequency, rate, gain or sync.
type Air struct{ RadiusM, AzimuthDeg float64 }

// FMCOMMS5WithLoopback also has the transmitters, switches and FPGA cores of the board's own loop.
func FMCOMMS5WithLoopback() []Device {
	devices := append(FMCOMMS5(), Device{Name: "cf-ad9361-B", Attributes: map[string]string{registers: ""}})
	devices[0].Attributes["DEBUG calibration_switch_control"] = "0"
	for chip, name := range []string{"cf-ad9361-dds-core-lpc", "cf-ad9361-dds-core-B"} {
		maps.Copy(devices[chip].Attributes, map[string]string{
			"OUTPUT altvoltage1 frequency": "2450000000", "OUTPUT voltage0 rf_port_select": "A",
			"INPUT voltage0 rf_port_select": "A_BALANCED", "INPUT voltage0 quadrature_tracking_en": "1",
		})
		for _, id := range Numbered(2) {
			devices[2+chip].Attributes["INPUT "+id+" calibscale"], devices[2+chip].Attributes["INPUT "+id+" calibphase"] = "1.000000", "0.000000"
		}
		generator := Device{Name: name, Attributes: map[string]string{}}
		for tone := range 8 {
			prefix := fmt.Sprint("OUTPUT altvoltage", tone)
			maps.Copy(generator.Attributes, map[string]string{prefix + " frequency": "9279985", prefix + " scale": "0.000000", prefix + " phase": "0"})
		}
		devices = append(devices, generator)
	}
	return devices
}

// PowerCycle cuts every connection, clears the registers and moves the phases.
// The settings stay, as if a start-up script had made them again.
func (s *Server) PowerCycle() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	clear(s.registers)
	s.movePhase(1)
	for conn := range s.open {
		_ = conn.Close()
	}
}

// Set writes an attribute, as another program would.
func (s *Server) Set(device int, key, value string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.write(s.board.Devices[device], key, value)
}

// Get reads an attribute.
func (s *Server) Get(device int, key string) string {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.board.Devices[device].Attributes[key]
}

// movePhase turns a chip by an angle that the other's next one cannot cancel.
func (s *Server) movePhase(chip int) {
	s.chipPhases[chip] += float64(chip)*(0.5+0.2*s.rng.Float64()) + 0.1*s.rng.Float64()
}

// refuses reports whether an AD9361 would answer a write with EINVAL.
func refuses(key, value string) bool {
	hz, _ := strconv.ParseFloat(value, 64)
	return key == "OUTPUT altvoltage0 frequency" && hz > 6e9
}

func movesPhase(key string) bool {
	moving := []string{"OUTPUT altvoltage0 frequency", "INPUT voltage0 sampling_frequency", "INPUT voltage0 rf_bandwidth", "multichip_sync"}
	return slices.Contains(moving, key)
}

// number reads an attribute, if the board has it.
func (s *Server) number(device int, key string, otherwise float64) float64 {
	if device >= len(s.board.Devices) || s.board.Devices[device].Attributes[key] == "" {
		return otherwise
	}
	value, _ := strconv.ParseFloat(strings.TrimSuffix(s.board.Devices[device].Attributes[key], " dB"), 64)
	return value
}

// hear returns that many bytes of the receivers in the mask.
func (s *Server) hear(mask string, size int) []byte {
	const receivers, frameScale = 4, 1. / 16
	bits, _ := strconv.ParseUint(mask, 16, 32)
	var enabled []int
	for receiver := range receivers {
		if bits>>(2*receiver)&3 != 0 {
			enabled = append(enabled, receiver)
		}
	}
	frames := size / 4 / len(enabled)
	centerHz := s.number(0, "OUTPUT altvoltage0 frequency", 0)
	wave := testrig.Wave{Elements: receivers, RadiusWavelengths: s.board.Air.RadiusM * centerHz / 299_792_458, AzimuthDeg: s.board.Air.AzimuthDeg, SNRDB: 20}
	air, samples := wave.Samples(s.rng, frames), make([]complex64, frames*len(enabled))
	for i, receiver := range enabled {
		antenna, tone := s.paths(receiver)
		scaleI, scaleQ, qToI, iToQ := s.correction(receiver)
		for n := range frames {
			x := antenna*complex128(air[n*receivers+receiver]) + tone*cmplx.Rect(1, 2*math.Pi*0.01*float64(n)) + complex(0.002*s.rng.NormFloat64()+0.01, 0)
			samples[n*len(enabled)+i] = complex64(complex(scaleI*real(x)+qToI*imag(x), scaleQ*imag(x)+iToQ*real(x)) * frameScale)
		}
	}
	return testrig.Encode(iq.CI16LE, samples)
}

// paths are the gains with which a receiver hears its antenna, and the generators' tone.
func (s *Server) paths(receiver int) (antenna, tone complex128) {
	const loopPhase, loopbackRegister = 2.1, 0x80000418
	chip := receiver / 2
	turn := cmplx.Rect(1, s.chipPhases[chip])
	if len(s.board.Devices) < 6 {
		return turn, 0
	}
	level := complex(s.number(4, "OUTPUT altvoltage0 scale", 0), 0)
	transmitter, own := s.board.Devices[0].Attributes, s.board.Devices[chip].Attributes
	switch {
	case receiver%2 == 0 && s.registers[fmt.Sprint(s.board.Devices[2+chip].Name, loopbackRegister)]&1 != 0:
		return 0, level
	case own["INPUT voltage0 rf_port_select"] == "A_BALANCED":
		return turn, 0
	case receiver%2 == 0 && transmitter["OUTPUT voltage0 rf_port_select"] == "B" &&
		transmitter["OUTPUT altvoltage1 frequency"] == own["OUTPUT altvoltage0 frequency"] &&
		transmitter["DEBUG calibration_switch_control"] == [...]string{"2", "0"}[chip] && !s.board.BrokenLoop:
		return 0, level * turn * cmplx.Rect(1, loopPhase)
	}
	return 0, 0
}

// correction is the matrix that the FPGA applies to a receiver's I and Q.
func (s *Server) correction(receiver int) (scaleI, scaleQ, qToI, iToQ float64) {
	core, i, q := 2+receiver/2, fmt.Sprint("INPUT voltage", receiver%2*2), fmt.Sprint("INPUT voltage", receiver%2*2+1)
	return s.number(core, i+" calibscale", 1), s.number(core, q+" calibscale", 1), s.number(core, i+" calibphase", 0), s.number(core, q+" calibphase", 0)
}
