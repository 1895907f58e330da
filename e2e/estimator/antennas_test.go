package estimator_test

import (
	"cmp"
	"encoding/json"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/nec"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func TestLOFARFindsCassiopeiaAAndCygnusA(t *testing.T) {
	dir := testrig.Data(t, "lofar")
	cassiopeia, cygnus := array.Direction{AzimuthDeg: 300, ElevationDeg: 68.94}, array.Direction{AzimuthDeg: 296, ElevationDeg: 32.65}
	for others, flags := range [][]string{nil, {"--set", "estimator.max_sources=2"}} {
		args := append([]string{"replay", "--config", filepath.Join(dir, "ucad.toml"), filepath.Join(dir, "rs509.iq")}, flags...)
		records := testrig.Records(t, testrig.MustRun(t, args...).Stdout)
		if len(records) != 1 || records[0].Status != "ok" || onSkyDeg(records[0], cassiopeia) > 0.5 || len(records[0].Others) != others {
			t.Fatalf("%v: %+v", flags, records)
		}
		t.Logf("%v: Cassiopeia A is %.2f° off", flags, onSkyDeg(records[0], cassiopeia))
		for _, other := range records[0].Others {
			t.Logf("Cygnus A is %.2f° off", onSkyDeg(other, cygnus))
			if onSkyDeg(other, cygnus) > 1.5 || other.Echo {
				t.Errorf("%+v", other)
			}
		}
	}
}

func TestOutwardFacingElementsAreNeverSureAndWrong(t *testing.T) {
	const count, stepDeg = 200, 1.801
	for _, elements := range []int{32, 120} {
		radiusWavelengths := 0.25 / math.Sin(math.Pi/float64(elements))
		// information is that of the phases, which the slope of the pattern adds under 1% to.
		var information float64
		samples := windows(testrig.Rand(1), count, func(window int) []nec.Source {
			response := ideal(elements, radiusWavelengths, stepDeg*float64(window))
			for n := range response {
				sin, cos := math.Sincos(stepDeg*float64(window)*math.Pi/180 - 2*math.Pi*float64(n)/float64(elements))
				gain := 0.03 + (1+cos)*(1+cos)/4
				response[n] *= complex(gain, 0)
				slope := 2 * math.Pi * radiusWavelengths * sin * gain
				information += 2 * snapshots * 10 * slope * slope / count
			}
			return []nec.Source{{Response: response, SNRDB: 10}}
		})
		boundDeg := 180 / math.Pi / math.Sqrt(information)
		for _, refine := range []string{"none", "subset", "pairs", "full"} {
			var ok, wrong int
			var squares float64
			for window, record := range replay(t, iq.CI16LE, samples, append(ringFlags(elements, radiusWavelengths), "--refine", refine)...) {
				if record.Status != "ok" {
					continue
				}
				miss := missDeg(record, stepDeg*float64(window))
				ok, squares = ok+1, squares+miss*miss
				if miss > 5*record.AzimuthSigmaDeg {
					wrong++
				}
			}
			ratio := math.Sqrt(squares/float64(ok)) / boundDeg
			t.Logf("N = %d, %s: %.2f times the bound of %.4f°; %d ok, %d wrong", elements, refine, ratio, boundDeg, ok, wrong)
			if ok < count*98/100 || wrong > count/200 || (refine == "full" && ratio > 1.3) {
				t.Errorf("N = %d, %s: not good enough", elements, refine)
			}
		}
	}
}

func TestTwoDeadElementsOfFiveAreNeverSureAndWrong(t *testing.T) {
	const count, stepDeg = 1800, 2.003
	rng := testrig.Rand(2)
	samples := windows(rng, count, func(window int) []nec.Source {
		response, dead := ideal(5, 0.304, stepDeg*float64(window)), rng.Perm(5)
		for n := range response {
			response[n] *= cmplx.Rect(1, 0.03*rng.NormFloat64())
		}
		response[dead[0]], response[dead[1]] = 0, 0
		return []nec.Source{{Response: response, SNRDB: 20}}
	})
	var ok, wrong, ambiguous int
	for window, record := range replay(t, iq.CU8, samples, ringFlags(5, 0.304)...) {
		switch {
		case record.Status == "ambiguous":
			ambiguous++
		case record.Status != "ok":
		case missDeg(record, stepDeg*float64(window)) > 10:
			wrong++
		default:
			ok++
		}
	}
	t.Logf("%d ok, %d ambiguous, %d wrong", ok, ambiguous, wrong)
	if wrong >= count/200 || ok < count*2/3 || ok+ambiguous < count*99/100 {
		t.Fail()
	}
}

// narrowband puts sources, one after the other, 100 kHz below the centre of a band of 1 MS/s.
func narrowband(rng *rand.Rand, frames int, responses ...[]complex128) []complex64 {
	silent := make([]complex128, len(responses[0]))
	samples := nec.Samples(rng, frames, nec.Source{Response: silent})
	for _, response := range responses {
		var phase float64
		for frame := range slices.Chunk(samples, len(response)) {
			// A random walk of the phase makes the line about 3 kHz wide.
			phase += -2*math.Pi*0.1 + 0.14*rng.NormFloat64()
			for n := range frame {
				frame[n] += complex64(cmplx.Rect(0.1, phase) * response[n])
			}
		}
	}
	return samples
}

// The centre is low, so that the signal's wavelength differs from that of the band's top by 6%.
func TestPositionsServeAChannelAndTheScan(t *testing.T) {
	const wavelengthM = array.SpeedOfLightMPerS / 9.9e6
	positions := [][3]float64{{0, 0, 0}, {12, 1, 0}, {-3, 11, 4}, {-10, -4, 0}, {2, -12, 9}, {6, 7, 13}}
	truths := []array.Direction{{AzimuthDeg: 70, ElevationDeg: 10}, {AzimuthDeg: 200, ElevationDeg: 40}}
	var responses [][]complex128
	for _, from := range truths {
		level := cmplx.Rect(math.Cos(from.ElevationDeg*math.Pi/180), from.AzimuthDeg*math.Pi/180)
		var response []complex128
		for _, at := range positions {
			aheadM := at[0]*real(level) + at[1]*imag(level) + at[2]*math.Sin(from.ElevationDeg*math.Pi/180)
			response = append(response, cmplx.Rect(1, 2*math.Pi*aheadM/wavelengthM))
		}
		responses = append(responses, response)
	}
	list, err := json.Marshal(positions)
	if err != nil {
		t.Fatal(err)
	}
	samples := narrowband(testrig.Rand(3), 200_000, responses...)
	for _, mode := range [][]string{{"--channel", "9.9M:25k"}, {"--scan", "25k"}} {
		flags := append([]string{"--set", "array.positions_m=" + string(list), "--center-hz", "10M", "--sample-rate-hz", "1M"}, mode...)
		var both int
		records := replay(t, iq.CI16LE, samples, flags...)
		for _, record := range records {
			if record.Status == "ok" && len(record.Others) == 1 {
				pair := []testrig.Record{record, record.Others[0]}
				slices.SortFunc(pair, func(a, b testrig.Record) int { return cmp.Compare(a.AzimuthDeg, b.AzimuthDeg) })
				if onSkyDeg(pair[0], truths[0]) < 1 && onSkyDeg(pair[1], truths[1]) < 1 {
					both++
				}
			}
		}
		if len(records) < 5 || both < len(records)*9/10 {
			t.Errorf("%v: both are found in %d of %d records: %+v", mode, both, len(records), records)
		}
	}
}

func TestTheSearchLimitsAreKeys(t *testing.T) {
	// On this square, a source on the horizon at 10° has a twin high in the sky.
	samples := nec.Samples(testrig.Rand(4), snapshots, nec.Source{Response: ideal(4, 0.6, 10), SNRDB: 20})
	for setting, want := range map[string]string{
		"estimator.max_elevation_deg=90": "ambiguous", "estimator.max_elevation_deg=10": "ok",
		"estimator.sector_deg=[-20,20]": "ok", "estimator.sector_deg=[30,40]": "no_signal outside_sector",
	} {
		record := replay(t, iq.CF32LE, samples, append(ringFlags(4, 0.6), "--set", setting)...)[0]
		if strings.TrimSpace(record.Status+" "+record.Reason) != want || (want == "ok" && missDeg(record, 10) > 0.5) {
			t.Errorf("%s: %+v", setting, record)
		}
	}
	for _, setting := range []string{"estimator.max_sources=0", "estimator.max_sources=5", "estimator.max_elevation_deg=91", "estimator.sector_deg=[10]", "estimator.sector_deg=[10,10]"} {
		outcome := testrig.Run(t, append([]string{"check", "--set", setting}, ringFlags(5, 0.3)...)...)
		key, _, _ := strings.Cut(setting, "=")
		if outcome.Exit == 0 || !strings.Contains(outcome.Stderr, key+" is ") {
			t.Errorf("%s: %+v", setting, outcome)
		}
	}
}
