// Package signals checks, through the built binary, that each transmitter is one signal.
package signals

import (
	"encoding/json"
	"encoding/xml"
	"fmt"
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	elements         = 5
	centerHz, rateHz = 433.6e6, 200e3
	radius           = 0.3
)

// transmitter gives its offset from the centre at each moment, or NaN while it is off.
type transmitter struct {
	azimuthDeg, degPerS float64
	// snrDB is over 12.5 kHz.
	snrDB    float64
	offsetHz func(seconds float64) float64
}

func keyed(offsetHz, periodS, startS, onS float64) func(float64) float64 {
	return func(seconds float64) float64 {
		if math.Mod(seconds+periodS-startS, periodS) >= onS {
			return math.NaN()
		}
		return offsetHz + 2e3*math.Sin(2*math.Pi*(700+1e3*startS)*seconds)
	}
}

// record writes 8-bit samples of receivers whose phases are a little off, and returns a configuration that plays them.
func record(t *testing.T, seconds float64, transmitters ...transmitter) string {
	t.Helper()
	const noise = 0.02
	rng := testrig.Rand(1)
	samples := make([]complex64, int(seconds*rateHz)*elements)
	for i := range samples {
		samples[i] = complex64(complex(noise*rng.NormFloat64(), noise*rng.NormFloat64()))
	}
	for _, tx := range transmitters {
		var response []complex128
		var phase, envelope float64
		amplitude := noise * math.Sqrt(2*math.Pow(10, tx.snrDB/10)*12.5e3/rateHz)
		for frame := range len(samples) / elements {
			now := float64(frame) / rateHz
			if frame%200 == 0 {
				response = testrig.Wave{Elements: elements, RadiusWavelengths: radius, AzimuthDeg: tx.azimuthDeg + tx.degPerS*now}.Response()
			}
			envelope *= 0.98
			if offsetHz := tx.offsetHz(now); !math.IsNaN(offsetHz) {
				phase, envelope = phase+2*math.Pi*offsetHz/rateHz, envelope+0.02
			} else {
				envelope = 0
			}
			for n, arrival := range response {
				samples[frame*elements+n] += complex64(arrival * cmplx.Rect(amplitude*envelope, phase+0.01*float64(n%3)))
			}
		}
	}
	return fmt.Sprintf("array = {elements = %d, radius_wavelengths = %g, order = 'cw'}\n"+
		"source = {driver = 'file', uri = %q, format = 'cu8', center_hz = %g, sample_rate_hz = %g, file.paced = true}\n",
		elements, radius, testrig.WriteFile(t, "scene.iq", testrig.Encode(iq.CU8, samples)), centerHz, rateHz)
}

type signal struct {
	testrig.Record
	ID          string
	Windows     int
	FirstSample int64 `json:"first_sample"`
	LastSample  int64 `json:"last_sample"`
}

func replay(t *testing.T, config string) (signals []signal) {
	t.Helper()
	path := strings.Split(config, `"`)[1]
	for line := range strings.Lines(testrig.MustRun(t, "replay", "--signals", "-c", testrig.WriteFile(t, "ucad.toml", config), path).Stdout) {
		var s signal
		if err := json.Unmarshal([]byte(line), &s); err != nil {
			t.Fatal(err)
		}
		signals = append(signals, s)
	}
	return signals
}

func TestEachTransmitterIsOneSignalReplayedAndLive(t *testing.T) {
	t.Parallel()
	const channel, scan = "channel = [{frequency_hz = 433.625e6, bandwidth_hz = 12.5e3}]\n", "scan.bandwidth_hz = 12.5e3\n"
	slots := []transmitter{{40, 0, 20, keyed(25e3, 0.06, 0, 0.0275)}, {100, 0, 20, keyed(25e3, 0.06, 0.03, 0.0275)}}
	chirp := func(seconds float64) float64 { return 10e3 + 60e3*math.Mod(seconds/0.07, 1) }
	hops := func(seconds float64) float64 { return -80e3 + 20e3*float64(int(seconds/0.05)*3%8) + 5e3 }
	for name, c := range map[string]struct {
		settings     string
		seconds      float64
		transmitters []transmitter
		withinDeg    float64
	}{
		"two time slots":           {channel, 1, slots, 1},
		"two slots, scanned":       {scan, 1, slots, 1},
		"two slots in each window": {channel + "estimator.snapshots = 2000\n", 1, slots, 1},
		"weak pulses":              {channel + "estimator.snapshots = 1000\n", 3.5, []transmitter{{70, 0, -3, keyed(25e3, 0.503, 0.31, 0.015)}}, 5},
		"a chirp":                  {scan, 1, []transmitter{{70, 0, 20, chirp}}, 1},
		"a hopper":                 {scan, 1, []transmitter{{250, 0, 15, hops}}, 1},
		"a moving source":          {scan, 2, []transmitter{{340, 20, 15, keyed(-30e3, 9, 0, 9)}}, 1},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			config := record(t, c.seconds, c.transmitters...) + c.settings
			signals := replay(t, config)
			if len(signals) != len(c.transmitters) {
				t.Fatalf("%d signals: %+v", len(signals), signals)
			}
			for _, tx := range c.transmitters {
				found := false
				for _, s := range signals {
					missDeg := testrig.ApartDeg(s.BearingDeg, tx.azimuthDeg+tx.degPerS*float64(s.LastSample)/rateHz)
					found = found || (missDeg < c.withinDeg && s.Windows >= 5 && float64(s.LastSample-s.FirstSample) > 0.6*c.seconds*rateHz)
				}
				if !found {
					t.Errorf("nothing from %g° among %+v", tx.azimuthDeg, signals)
				}
			}
			d := testrig.Start(t, config)
			d.Wait()
			for _, s := range signals {
				if log := d.Log(); strings.Count(log, "signal found") != len(signals) || !strings.Contains(log, `"signal":"`+s.ID+`"`) {
					t.Errorf("the live run does not find %s, and no more than the replay", s.ID)
				}
			}
		})
	}
}

func TestTwoScanningStationsCanBeCrossed(t *testing.T) {
	t.Parallel()
	type exported struct {
		Station      string  `xml:"STATION_ID"`
		FrequencyMHz float64 `xml:"FREQUENCY"`
		Confidence   int     `xml:"CONF"`
	}
	names := map[string]bool{}
	for _, errorHz := range []float64{-700, 900} {
		config := record(t, 0.5, transmitter{60, 0, 20, keyed(25e3+errorHz, 9, 0, 9)})
		d := testrig.Start(t, strings.Replace(config, "file.paced = true", "file = {paced = true, loop = true}", 1)+"scan.bandwidth_hz = 12.5e3\n")
		for query, wantMHz := range map[string]float64{"": 433.625, "?frequency_hz=433.626MHz": 433.626} {
			var data exported
			d.WaitFor("a bearing", func() bool {
				_, text := d.Get("/doa.xml" + query)
				return xml.Unmarshal([]byte(text), &data) == nil && data.Confidence > 1000
			})
			if data.FrequencyMHz != wantMHz {
				t.Errorf("%g Hz off, asked %q: %+v", errorHz, query, data)
			}
			names[data.Station] = true
		}
	}
	if len(names) != 2 {
		t.Errorf("two stations without a name go by %v", names)
	}
}
