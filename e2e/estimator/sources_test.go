package estimator_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/nec"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// The figures are the 90th percentiles of deterministic maximum likelihood, from an independent model.
func TestSharedChannelsGiveEverySource(t *testing.T) {
	const count = 300
	for _, c := range []struct {
		elements           int
		radiusWavelengths  float64
		snrsDB, figuresDeg []float64
	}{
		{5, 0.33, []float64{20, 20}, []float64{0.22, 0.22}}, {5, 0.33, []float64{20, 10}, []float64{0.16, 0.67}},
		{8, 0.5, []float64{20, 10}, []float64{0.09, 0.26}}, {8, 0.5, []float64{20, 20, 20}, []float64{0.1, 0.1, 0.1}},
		{16, 1, []float64{20, 20}, []float64{0.03, 0.03}}, {120, 0.25, []float64{20, 10}, []float64{0.05, 0.19}},
	} {
		rng := testrig.Rand(1)
		truths := apart(rng, count, len(c.snrsDB))
		samples := windows(rng, count, func(window int) (sources []nec.Source) {
			for k, azimuthDeg := range truths[window] {
				sources = append(sources, nec.Source{Response: ideal(c.elements, c.radiusWavelengths, azimuthDeg), SNRDB: c.snrsDB[k]})
			}
			return sources
		})
		flags := ringFlags(c.elements, c.radiusWavelengths)
		if c.elements > 12 || len(c.snrsDB) > 2 {
			flags = append(flags, "--set", fmt.Sprint("estimator.max_sources=", len(c.snrsDB)))
		}
		records := replay(t, iq.CI16LE, samples, flags...)
		for k, figureDeg := range c.figuresDeg {
			var missesDeg []float64
			for window, record := range records {
				missesDeg = append(missesDeg, missDeg(record, truths[window][k]))
			}
			t.Logf("N = %d, %v dB, source %d: %.3f°, %.2f times the figure", c.elements, c.snrsDB, k, ninetieth(missesDeg), ninetieth(missesDeg)/figureDeg)
			if len(records) != count || ninetieth(missesDeg) > 1.3*figureDeg {
				t.Errorf("N = %d, %v dB: source %d is too far off", c.elements, c.snrsDB, k)
			}
		}
	}
}

func TestTwoTimeSlotsAreTwoSourcesAndKeepTheSquelchOpen(t *testing.T) {
	samples := windows(testrig.Rand(2), 100, func(slot int) []nec.Source {
		return []nec.Source{{Response: ideal(5, 0.304, []float64{40, 100}[slot%2]), SNRDB: 20}}
	})
	records := replay(t, iq.CU8, samples, append(ringFlags(5, 0.304), "--snapshots", "2000", "--set", "estimator.min_snr_db=6")...)
	for _, record := range records {
		if len(record.Others) != 1 || missDeg(record, 40) > 0.5 || missDeg(record, 100) > 0.5 || record.Others[0].Echo || math.Abs(record.SNRDB-17) > 1 {
			t.Errorf("%+v", record)
		}
	}
	if len(records) != 10 {
		t.Errorf("%d records", len(records))
	}
}

func TestCalibratedRingsResolveAnEchoAndInventNone(t *testing.T) {
	const count = 200
	for _, ring := range []array.Circle{{Elements: 5, RadiusWavelengths: 0.2}, {Elements: 5, RadiusWavelengths: 0.33}, {Elements: 8, RadiusWavelengths: 0.52}, {Elements: 16, RadiusWavelengths: 1}} {
		rng := testrig.Rand(3)
		flags, truths := calibrated(t, rng, ring.Elements, ring.RadiusWavelengths), apart(rng, count, 2)
		var directions []array.Direction
		for _, pair := range truths {
			directions = append(directions, array.Direction{AzimuthDeg: pair[0]}, array.Direction{AzimuthDeg: pair[1]}, array.Direction{AzimuthDeg: pair[0], ElevationDeg: 45 * rng.Float64()})
		}
		responses := nec.Ring(ring.Elements, ring.RadiusWavelengths).Responses(t, directions...)
		withEcho := windows(rng, count, func(window int) []nec.Source {
			cmplxs.Scale(cmplx.Rect(1, 7*rng.Float64()), responses[3*window+1])
			return []nec.Source{{Response: responses[3*window], SNRDB: 20}, {Response: responses[3*window+1], SNRDB: 14, Echo: true}}
		})
		var missesDeg []float64
		var echoes, invented int
		for window, record := range replay(t, iq.CI16LE, withEcho, flags...) {
			if len(record.Others) == 1 && record.Others[0].Echo {
				echoes++
			}
			record.Others = nil
			missesDeg = append(missesDeg, missDeg(record, truths[window][0]))
		}
		alone := windows(rng, count, func(window int) []nec.Source { return []nec.Source{{Response: responses[3*window+2], SNRDB: 40}} })
		for _, record := range replay(t, iq.CI16LE, alone, flags...) {
			invented += len(record.Others)
		}
		t.Logf("%v: 90%% within %.3f°, %d echoes reported, %d invented", ring, ninetieth(missesDeg), echoes, invented)
		if ninetieth(missesDeg) > 0.4 || (ring.Elements <= 12 && echoes < count*9/10) || invented > 1 {
			t.Errorf("%v: not good enough", ring)
		}
	}
}

// The channel is as wide as the band allows, and 8% of its frequency.
func TestOneWideSourceStaysOne(t *testing.T) {
	const elements, length, blocks = 5, 1024, 40
	rng, transform := testrig.Rand(4), fourier.NewCmplxFFT(length)
	samples := nec.Samples(rng, length*blocks, nec.Source{Response: make([]complex128, elements)})
	spectra := make([][length]complex128, elements)
	for bin := range length {
		amplitude := cmplx.Rect(0.1*100/math.Sqrt(length), 7*rng.Float64())
		for n, phasor := range ideal(elements, 0.33*(1+0.1*transform.Freq(bin)), 77) {
			spectra[n][bin] = amplitude * phasor
		}
	}
	for n := range spectra {
		period := transform.Sequence(nil, spectra[n][:])
		for frame := range length * blocks {
			samples[frame*elements+n] += complex64(period[frame%length])
		}
	}
	for _, mode := range [][]string{nil, {"--channel", "10M:800k"}} {
		records := replay(t, iq.CF32LE, samples, slices.Concat(ringFlags(elements, 0.33), []string{"--center-hz", "10M", "--sample-rate-hz", "1M"}, mode)...)
		for _, record := range records {
			if len(record.Others) > 0 || missDeg(record, 77) > 0.1 {
				t.Fatalf("%v: %+v", mode, record)
			}
		}
		if len(records) < 100 {
			t.Errorf("%v: %d records", mode, len(records))
		}
	}
}
