package spectrum

import (
	"math"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func TestFalseAlarmsBehindTheFilter(t *testing.T) {
	flags := []string{scanFlag}
	for i := range 180 {
		flags = append(flags, channelFlag(float64(i-90)*13_000+6500))
	}
	for rate, setting := range map[float64][]string{1e-3: nil, 0.1: {"--set", "estimator.false_alarm=0.1"}} {
		const windows = 40
		var listed, listedAlarms, scanAlarms float64
		for trial := range testrig.Trials(t) {
			s := scene{frames: windows*windowFrames + 4000, dcAmplitude: 5, seed: uint64(trial)}
			for _, r := range s.replay(t, iq.CU8, append(setting, flags...)...) {
				if r.Origin == "scan" {
					scanAlarms++
				} else if listed++; r.HasBearing() {
					listedAlarms++
				}
			}
		}
		t.Logf("set to %g: %g in %g listed windows, %g in %g scanned ones", rate, listedAlarms, listed, scanAlarms, listed/180)
		if listed < 180*windows || listedAlarms > 2*rate*listed || listedAlarms < rate*listed/10 || scanAlarms > math.Ceil(2*rate*listed/180) {
			t.Fail()
		}
	}
}

func TestErrorBarsBehindTheFilter(t *testing.T) {
	const windows, count = 16, 50
	for _, snrDB := range []float64{0, 20} {
		records, azimuths, elevations := map[string]float64{}, map[string]float64{}, map[string]float64{}
		for trial := range testrig.Trials(t) {
			rng := testrig.Rand(uint64(trial) + 100)
			s := scene{frames: windows*windowFrames + 4000, seed: uint64(trial)}
			for i := range count {
				s.transmitters = append(s.transmitters, transmitter{
					offsetHz: math.Round((float64(i) - 24.6 + 0.2*rng.Float64()) * 47e3), snrDB: snrDB - channelGainDB,
					azimuthDeg: 360 * rng.Float64(), elevationDeg: 20 + 35*rng.Float64(), carrier: i%2 == 0,
				})
			}
			all := s.replay(t, iq.CI16LE, s.listAndScan()...)
			for _, tx := range s.transmitters {
				for _, origin := range origins() {
					for _, r := range on(all, origin, tx.offsetHz) {
						records[origin]++
						if r.HasBearing() && testrig.ApartDeg(r.AzimuthDeg, tx.azimuthDeg) <= 1.96*r.AzimuthSigmaDeg {
							azimuths[origin]++
						}
						if r.HasBearing() && math.Abs(r.ElevationDeg-tx.elevationDeg) <= 1.96*r.ElevationSigmaDeg {
							elevations[origin]++
						}
					}
				}
			}
		}
		for _, origin := range origins() {
			azimuth, elevation := azimuths[origin]/records[origin], elevations[origin]/records[origin]
			t.Logf("%s at %g dB: of %g intervals, %.1f%% hold the azimuth and %.1f%% the elevation", origin, snrDB, records[origin], 100*azimuth, 100*elevation)
			if records[origin] < windows*count || min(azimuth, elevation) < 0.92 || max(azimuth, elevation) > 0.98 {
				t.Fail()
			}
		}
	}
}
