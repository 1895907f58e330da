package health_test

import (
	"math"
	"testing"

	"github.com/ucad-dsp/ucad/internal/pipeline/health"
	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

func TestVerdictsNameOnlyTheFaultyElements(t *testing.T) {
	const elements, frames = 16, 4000
	rng := testrig.Rand(1)
	monitor, err := health.New(iq.Stream{Format: iq.CI16LE, Channels: elements, SampleRateHz: 10e3}, false, "")
	if err != nil {
		t.Fatal(err)
	}
	observe := func(snrDB float64, faulty bool, want map[int]report.Health) {
		t.Helper()
		samples := testrig.Wave{Elements: elements, RadiusWavelengths: 1, AzimuthDeg: 30, SNRDB: snrDB}.Samples(rng, frames)
		for frame := samples; faulty && len(frame) > 0; frame = frame[elements:] {
			frame[2] *= 0.01
			frame[3] = complex64(complex(0.07*rng.NormFloat64(), 0.07*rng.NormFloat64()))
			frame[9] *= 12
		}
		for rest := testrig.Encode(iq.CI16LE, samples); len(rest) > 0; {
			rest, _ = monitor.Measure(rest)
		}
		for n, element := range monitor.Elements() {
			if verdict, is := want[n]; element.Health != verdict && (is || element.Health != report.Healthy) {
				t.Errorf("%g dB, element %d: %+v", snrDB, n, element)
			}
		}
	}
	faults := map[int]report.Health{2: report.Dead, 3: report.Incoherent, 9: report.Clipping}
	observe(-100, false, nil)
	observe(10, true, faults)
	observe(-100, true, faults)
	observe(10, false, nil)
	if element := monitor.Elements()[0]; math.Abs(element.PowerDBFS+20) > 0.3 || math.Abs(element.Coherence-10.0/11) > 0.02 {
		t.Errorf("%+v", element)
	}
}

func TestAMostlyDeadArrayIsSeen(t *testing.T) {
	for _, c := range []struct {
		name string
		// The first few elements are that much weaker. They hear the wave, or only their own noise.
		few       int
		amplitude float64
		hear      bool
		want      report.Health
	}{
		{"three dead", 3, 0.01, false, report.Dead},
		{"four dead", 4, 0.001, false, report.Dead},
		{"three that face away", 3, 0.01, true, report.Healthy},
	} {
		rng := testrig.Rand(1)
		samples := testrig.Wave{Elements: 5, RadiusWavelengths: 0.3, SNRDB: 30}.Samples(rng, 4000)
		for i := range samples {
			if i%5 < c.few && !c.hear {
				samples[i] = complex64(complex(0.07*rng.NormFloat64(), 0.07*rng.NormFloat64()))
			}
			if i%5 < c.few {
				samples[i] *= complex(float32(c.amplitude), 0)
			}
		}
		monitor, err := health.New(iq.Stream{Format: iq.CF32LE, Channels: 5, SampleRateHz: 10e3}, false, "")
		if err != nil {
			t.Fatal(err)
		}
		for rest := testrig.Encode(iq.CF32LE, samples); len(rest) > 0; {
			rest, _ = monitor.Measure(rest)
		}
		if elements := monitor.Elements(); elements[0].Health != c.want || elements[2].Health != c.want || elements[4].Health != report.Healthy {
			t.Errorf("%s: %+v", c.name, elements)
		}
	}
}
