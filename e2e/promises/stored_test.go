package promises

import (
	"math"
	"path/filepath"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

func TestReleasedConfigurationsOpen(t *testing.T) {
	t.Parallel()
	dir := releaseDir(t)
	paths, _ := filepath.Glob(filepath.Join(dir, "configs", "*.toml"))
	if len(paths) < 10 {
		t.Fatalf("only %v", paths)
	}
	for _, path := range append(paths, filepath.Join(dir, "deploy", "ucad.toml")) {
		testrig.MustRun(t, "check", "--config", path)
	}
}

// The release calibrates on one scene, and records another with that calibration inside.
func TestReleasedCalibrationsAndRecordingsGiveTheReleasedBearings(t *testing.T) {
	t.Parallel()
	dir, scratch := releaseDir(t), t.TempDir()
	known, scene, calibration := filepath.Join(scratch, "known"), filepath.Join(scratch, "scene"), filepath.Join(scratch, "cal.toml")
	array := []string{"--elements", "8", "--radius-m", "0.25", "--center-hz", "433M", "--sample-rate-hz", "200k", "--order", "cw", "--heading-deg", "25"}
	wave := []string{"--set", "source.sim.offset_hz=30e3", "--set", "source.sim.bandwidth_hz=8e3", "--set", "source.sim.snr_db=15", "--duration", "0.2"}
	release := func(args ...string) string { return output(t, dir, "./ucad", args...) }
	release(append(append([]string{"simulate", "--out", known}, array...), wave...)...)
	// Two degrees off, so that the calibration changes the bearings.
	release("calibrate", "--azimuth-deg", "112", "--elevation-deg", "46", "--out", calibration, known)
	release("record", "--driver", "file", "--uri", known, "--calibration", calibration, "--out", scene)

	for _, args := range [][]string{
		{"replay", known, "--calibration", calibration},
		{"replay", scene},
		{"replay", scene, "--channel", "433.03M:12.5k"},
		{"replay", scene, "--scan", "12.5k"},
	} {
		want, got := testrig.Records(t, release(args...)), testrig.Records(t, testrig.MustRun(t, args...).Stdout)
		if len(want) < 10 || len(got) != len(want) {
			t.Fatalf("%v: %d records, and the release gave %d", args, len(got), len(want))
		}
		for i, r := range got {
			if w := want[i]; r.Status != "ok" || r.Window != w.Window || testrig.ApartDeg(r.BearingDeg, w.BearingDeg) > 0.05 ||
				math.Abs(r.ElevationDeg-w.ElevationDeg) > 0.05 || math.Abs(r.SNRDB-w.SNRDB) > 0.5 || testrig.ApartDeg(r.AzimuthDeg, 112) > 1 {
				t.Fatalf("%v: %+v, and the release gave %+v", args, r, w)
			}
		}
	}
}
