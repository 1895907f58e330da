package antennas_test

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

// driveScene has coupled antennas on unequal cables, mounted askew, and a second transmitter in another channel.
const driveScene = `
[array]
elements = 5
radius_m = 0.21
order = %q
heading_deg = 25
[source]
center_hz = 433.9e6
sample_rate_hz = 4000
[source.sim]
coupling = "dipoles"
phase_errors_deg = [0, 70, -120, 160, 35]
gain_errors_db = [0, 1, -1, 2, 0]
%s
[[source.sim.emitter]]
offset_hz = 1000
snr_db = 20
%s
[[source.sim.emitter]]
offset_hz = -1000
snr_db = 20
azimuth_deg = 200
`

func simulateDrive(t *testing.T, order, route, beacon string, seconds int) string {
	t.Helper()
	out := filepath.Join(t.TempDir(), "drive")
	scene := testrig.WriteFile(t, "scene.toml", fmt.Sprintf(driveScene, order, route, beacon))
	testrig.MustRun(t, "simulate", "--config", scene, "--samples", fmt.Sprint(4000*seconds), "--out", out)
	return out + ".sigmf-meta"
}

func TestADriveRoundABeaconCalibrates(t *testing.T) {
	const channel = "433.901M:800"
	// The route goes round the beacon, and its last leg all but runs over it.
	const route = `[source.sim.route]
speed_m_per_s = 14
waypoints = [[52.0010, -0.0015], [52.0010, 0.0015], [51.9990, 0.0015], [51.9990, -0.0015], [52.0011, 0.0014]]`
	for _, order := range []string{"cw", "ccw"} {
		drive, out := simulateDrive(t, order, route, "latitude_deg = 52\nlongitude_deg = 0", 66), filepath.Join(t.TempDir(), "cal.toml")
		got := testrig.MustRun(t, "calibrate", "--beacon", "52,0", "--channel", channel, "--out", out, drive)
		wantText(t, got.Stdout, "the coupling between the antennas")
		wantText(t, got.Stderr, "sectors of 5°", "nearer than --min-range-m")

		const turnDegPerS = 12
		turning := simulateDrive(t, order, "", fmt.Sprintf("azimuth_deg_per_s = %d", turnDegPerS), 30)
		records := testrig.Records(t, testrig.MustRun(t, "replay", "--channel", channel, "--snapshots", "40", "--calibration", out, turning).Stdout)
		var squares float64
		for _, record := range records {
			middleS := float64(record.Sample)/4000 + 40.0/800/2
			squares += math.Pow(testrig.ApartDeg(record.AzimuthDeg, turnDegPerS*middleS), 2)
		}
		rmsDeg := math.Sqrt(squares / float64(len(records)))
		t.Logf("%s: %.2f° RMS all round", order, rmsDeg)
		if !(rmsDeg < 0.5) {
			t.Fail()
		}
		if got := testrig.Run(t, "calibrate", "--beacon", "52,0", "--channel", channel, "--out", out, turning); got.Exit != 1 || !strings.Contains(got.Stderr, "100% of it has no position") {
			t.Errorf("without a track: %+v", got)
		}
	}
}
