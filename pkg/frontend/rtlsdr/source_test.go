//go:build cgo

package rtlsdr

import (
	"errors"
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/dongles"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// expectWave fails unless the next block is coherent, at that centre, and holds the wave.
func expectWave(t *testing.T, source frontend.Source, centerHz float64, wave testrig.Wave) {
	t.Helper()
	block, err := iq.Block{}, frontend.ErrCalibrating
	for errors.Is(err, frontend.ErrCalibrating) {
		block = iq.Block{Data: make([]byte, 0, 1<<17)}
		err = source.Read(&block)
	}
	if err != nil || !block.Gap || block.CenterHz != centerHz || block.Format != iq.CF32LE || block.Response != nil {
		t.Fatalf("%v, gap %v, %+v", err, block.Gap, block.Stream)
	}
	samples, cross := make([]complex64, block.Frames()*3), [3]complex128{}
	block.Format.Decode(samples, block.Data)
	for i, sample := range samples {
		cross[i%3] += complex128(sample) * cmplx.Conj(complex128(samples[i-i%3]))
	}
	want := wave.Response()
	for n, sum := range cross {
		if offDeg := cmplx.Phase(sum*want[0]/want[n]) * 180 / math.Pi; math.Abs(offDeg) > 1.5 {
			t.Errorf("at %g Hz, element %d is off by %.1f°", centerHz, n, offDeg)
		}
	}
}

func TestTuning(t *testing.T) {
	rng := testrig.Rand(2)
	from := func(azimuthDeg float64) dongles.Transmitter {
		return dongles.Transmitter{Signal: dongles.Band(rng, 0.4, 0.01), Wave: testrig.Wave{Elements: 3, RadiusWavelengths: 0.3, AzimuthDeg: azimuthDeg, SNRDB: 12}}
	}
	first, second := from(40), from(170)
	standIn := dongles.Build(t, rng, dongles.Random(rng, 3), []dongles.Transmitter{first})
	standIn.SetAir(500e6, second)
	standIn.Refuse(600e6)
	standIn.Set("noise-delay", "150")
	config := validConfig()
	config.Library, config.SampleRateHz, config.GainDB = standIn.Library(), 1e6, 15.7
	source, err := Open(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = source.Close() }()
	expectWave(t, source, config.CenterHz, first.Wave)

	for _, c := range []struct {
		to      frontend.Tuning
		refusal string
	}{
		{frontend.Tuning{CenterHz: 500e6}, ""},
		{frontend.Tuning{CenterHz: 600e6}, "channel 2 (serial 1002): tuning to 600 MHz"},
		{frontend.Tuning{GainDB: new(8.7)}, ""},
	} {
		err := source.(frontend.Tuner).Tune(c.to)
		if (err == nil) != (c.refusal == "") || err != nil && !strings.Contains(err.Error(), c.refusal) {
			t.Fatalf("%+v: %v", c.to, err)
		}
		expectWave(t, source, 500e6, second.Wave)
	}
	if err := source.(frontend.Tuner).Tune(frontend.Tuning{CenterHz: 2e9}); err == nil || strings.Contains(standIn.Log(), "center 2000000000") {
		t.Errorf("beyond the tuner's range: %v", err)
	}
	if !strings.Contains(standIn.Log(), "1002 gain 87\n") {
		t.Error("the gain was not set")
	}
}
