package calibration_test

import (
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/nec"
	"github.com/ucad-dsp/ucad/pkg/calibration"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func probe(conjugate bool, samples []complex64) (*calibration.Front, error) {
	p := calibration.NewProbe(conjugate, false)
	p.Add(iq.Stream{Format: iq.CF32LE, Channels: 5}, testrig.Encode(iq.CF32LE, samples))
	return p.Finish()
}

func TestAProbeFindsTheFrontAndItsNoise(t *testing.T) {
	const frames = 20_000
	truth := []complex128{1, 1i, -0.5, 0, 1 - 1i}
	samples := nec.Samples(testrig.Rand(1), frames, nec.Source{Response: truth, SNRDB: 10})
	samples[7] = complex(float32(math.NaN()), 0)
	front, err := probe(true, samples)
	if err != nil {
		t.Fatal(err)
	}
	for n, want := range truth {
		if got := front.Response[n] / front.Response[0]; cmplx.Abs(got-cmplx.Conj(want)) > 0.02 || (got == 0) != (want == 0) {
			t.Errorf("channel %d: %v, want the conjugate of %v", n, got, want)
		}
	}
	if ratio := front.Variance[0] / math.Pow(cmplx.Abs(front.Response[0]), 2) * 10 * frames; math.Abs(ratio-1) > 0.15 || front.Unexplained > 1e-3 {
		t.Errorf("%.2f times the variance of 1/(SNR·L), and %g unexplained", ratio, front.Unexplained)
	}
}

func TestAProbeKnowsNoiseAndASecondSource(t *testing.T) {
	first, second := nec.Source{Response: []complex128{1, 1, 1, 1, 1}, SNRDB: 10}, nec.Source{Response: []complex128{1, 1i, -1, -1i, 1}, SNRDB: 5}
	if front, err := probe(false, nec.Samples(testrig.Rand(1), 4000, first, second)); err != nil || front.Unexplained < 0.03 {
		t.Errorf("%+v, %v", front, err)
	}
	first.SNRDB = -100
	if _, err := probe(false, nec.Samples(testrig.Rand(1), 4000, first)); err == nil || !strings.Contains(err.Error(), "no signal") {
		t.Error(err)
	}
}
