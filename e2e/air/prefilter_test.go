package air

import (
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/air"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func prefilteredScene(widthHz float64, transmitters ...air.Transmitter) air.Scene {
	scene := band(0, transmitters...)
	scene.SampleRateHz, scene.Frames, scene.PrefilterHz, scene.NoiseSteps = 48e3, 1<<17, widthHz, 14
	return scene
}

func TestPrefilteredNoiseHasNoBearing(t *testing.T) {
	for _, widthHz := range []float64{3000, 12_500, 24_000, 36_000} {
		scene := prefilteredScene(widthHz)
		scene.Frames *= testrig.Trials(t)
		r := record(t, scene)
		for _, flags := range [][]string{nil, {"--snapshots=2000"}, {"--channel=146.001M:25k", "--remove-dc"}, {"--scan=3k"}} {
			all := r.replay(t, flags...)
			t.Logf("%g Hz %v: %d bearings in %d records", widthHz, flags, len(all.bearings()), len(all))
			if len(all.bearings()) > 1+len(all)/200 {
				t.Errorf("%g Hz %v: %v", widthHz, flags, all.bearings())
			}
		}
	}
}

func TestErrorBarsAllowForAPrefilter(t *testing.T) {
	for _, snrDB := range []float64{0, 15} {
		scene := prefilteredScene(12_500, air.Voice(500, snrDB, 200))
		scene.Format = iq.CI16LE
		all := record(t, scene).replay(t)
		sigmas := rmsSigmas(all.bearings(), 200)
		t.Logf("%g dB: %d bearings in %d windows, %.2f sigmas off", snrDB, len(all.bearings()), len(all), sigmas)
		if 100*len(all.bearings()) < 99*len(all) || sigmas > 1.3 || sigmas < 0.7 {
			t.Errorf("%v", all.where(func(r testrig.Record) bool { return !r.HasBearing() }))
		}
	}
}
