package dongles

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// Transmitter is a signal on the air.
type Transmitter struct {
	Signal Spectrum
	// Wave places it. Its SNRDB is against the noise of the whole band.
	Wave testrig.Wave
}

// StandIn is a librtlsdr.so.0 with dongles behind it. A test steers it through the files that testdata/librtlsdr.c lists.
type StandIn struct {
	testrig.Folder
	rng   *rand.Rand
	array []Dongle
}

// floor is the receivers' own noise, and noiseSource the source's: RMS, of full scale.
const floor, noiseSource = 0.03, 0.2

// Build compiles the library, with more flags for the compiler, and plugs the dongles in, in shuffled order.
func Build(t testing.TB, rng *rand.Rand, array []Dongle, air []Transmitter, flags ...string) *StandIn {
	t.Helper()
	s := &StandIn{Folder: testrig.NewFolder(t), rng: rng, array: array}
	source := filepath.Join(testrig.Root(t), "internal", "testrig", "dongles", "testdata", "librtlsdr.c")
	flags = append(flags, "-shared", "-fPIC", "-O2", "-fcx-limited-range", "-Wall", "-Werror", "-pthread", "-DPERIOD="+strconv.Itoa(Period), "-DFOLDER="+strconv.Quote(s.Path),
		"-Wl,-soname,librtlsdr.so.0", "-o", s.Library(), source, "-lm")
	if output, err := exec.Command(testrig.Tool(t, "cc"), flags...).CombinedOutput(); err != nil {
		if strings.Contains(string(output), "rtl-sdr.h: No such file") {
			testrig.Skip(t, "rtl-sdr.h is not installed; `make test` installs it")
		}
		t.Fatalf("building the stand-in: %v\n%s", err, output)
	}
	noise := Band(rng, 0, 1)
	var list strings.Builder
	for _, element := range rng.Perm(len(array)) {
		d := array[element]
		s.record("air-"+d.Serial, d, sumAt(element, air), floor)
		s.record("noise-"+d.Serial, d, noise, noiseSource)
		fmt.Fprintln(&list, d.Serial, d.Start, int(d.Latency))
	}
	s.Set("dongles", list.String())
	s.Set("log", "")
	return s
}

// SetAir is what the dongles hear once they are tuned to a centre, in place of the air that Build was given.
func (s *StandIn) SetAir(centerHz float64, air ...Transmitter) {
	for element, d := range s.array {
		s.record(fmt.Sprintf("air-%s-%.0f", d.Serial, centerHz), d, sumAt(element, air), floor)
	}
}

// Refuse makes the last dongle refuse a centre frequency, when the others have taken it.
func (s *StandIn) Refuse(centerHz float64) {
	s.Set(fmt.Sprintf("refuse-%.0f", centerHz), s.array[len(s.array)-1].Serial)
}

func sumAt(element int, air []Transmitter) Spectrum {
	sum := make(Spectrum, Period)
	for _, transmitter := range air {
		gain := transmitter.Wave.Response()[element] * complex(math.Pow(10, transmitter.Wave.SNRDB/20), 0)
		for bin, value := range transmitter.Signal {
			sum[bin] += gain * value
		}
	}
	return sum
}

func (s *StandIn) record(name string, d Dongle, signal Spectrum, scale float64) {
	samples := make([]complex64, Period)
	for i, heard := range d.Hear(signal) {
		hiss := complex(s.rng.NormFloat64(), s.rng.NormFloat64()) * floor / math.Sqrt2
		samples[i] = complex64(heard*complex(scale, 0) + d.Gain*hiss)
	}
	s.Set(name, string(testrig.Encode(iq.CU8, samples)))
}

// Library is the path of the shared object.
func (s *StandIn) Library() string { return filepath.Join(s.Path, "librtlsdr.so.0") }

// Env makes a child process find the library by its name.
func (s *StandIn) Env() string { return "LD_LIBRARY_PATH=" + s.Path }

// NoiseIsOn reports how the noise source was last switched.
func (s *StandIn) NoiseIsOn() bool {
	log := s.Log()
	return strings.LastIndex(log, "1000 pin0 1") > strings.LastIndex(log, "1000 pin0 0")
}
