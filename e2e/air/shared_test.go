package air

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/air"
)

func echoScene(windows, delayFrames int, snrDB float64) air.Scene {
	tx := air.Wide(0, 1.536e6, snrDB, 70)
	tx.Echo = &air.Path{AzimuthDeg: 190, GainDB: -6, DelayFrames: delayFrames}
	scene := band(4*windows, tx)
	scene.SampleRateHz, scene.Frames = 2.4e6, scene.Frames+3000
	return scene
}

func TestAWideSignalWithAnEchoIsOneSignal(t *testing.T) {
	const windows = 3
	for _, c := range []struct {
		delayFrames int
		snrDB       float64
	}{{2, 14}, {7, 5}, {7, 14}, {7, 22}, {20, 14}} {
		t.Run(fmt.Sprintf("%+v", c), func(t *testing.T) {
			all := record(t, echoScene(windows, c.delayFrames, c.snrDB)).replay(t, scanFlag)
			whole := all.from(70, 2).where(func(r testrig.Record) bool {
				return math.Abs(r.BandwidthHz/1.536e6-1) < 0.03 && len(r.Others) == 1 && r.Others[0].Echo &&
					testrig.ApartDeg(r.Others[0].AzimuthDeg, 190) < 3 && math.Abs(r.SNRDB-c.snrDB) < 1 && math.Abs(r.Others[0].SNRDB-c.snrDB+6) < 1
			})
			if len(all) != windows || len(whole) != windows {
				t.Errorf("%v", all)
			}
		})
	}
}

func TestTwoTransmittersInOneChannelAreBothReported(t *testing.T) {
	const windows = 20
	flat := func(offsetHz, snrDB, azimuthDeg float64) air.Transmitter {
		return air.Wide(offsetHz, air.ChannelHz, snrDB, azimuthDeg)
	}
	for name, pair := range map[string][]air.Transmitter{
		"flat":          {flat(100e3, 20, 40), flat(100e3, 10, 100)},
		"flat and wide": {air.Wide(100e3, 100e3, 20, 40), air.Wide(100e3, 100e3, 14, 160)},
		"equal voices":  {air.Voice(100e3, 21, 40), air.Voice(100e3, 19, 100)},
		"voices":        {air.Voice(100e3, 20, 40), air.Voice(100.7e3, 10, 200)},
		"far off tune":  {air.Voice(99e3, 30, 40), air.Voice(101.5e3, 24, 75)},
	} {
		t.Run(name, func(t *testing.T) {
			all := record(t, band(windows, pair...)).replay(t, scanFlag)
			// Two that are far enough off tune may be two records.
			sources := slices.Clone(all)
			for _, r := range all {
				for _, other := range r.Others {
					other.Status = r.Status
					sources = append(sources, other)
				}
			}
			for _, tx := range pair {
				right := sources.from(tx.AzimuthDeg, 2).where(func(r testrig.Record) bool { return !r.Echo && math.Abs(r.SNRDB-tx.SNRDB) < 2 })
				if 10*len(right) < 9*windows || len(sources) > 2*windows {
					t.Errorf("%g° is right in %d of %d sources: %v", tx.AzimuthDeg, len(right), len(sources), all)
				}
			}
		})
	}
}
