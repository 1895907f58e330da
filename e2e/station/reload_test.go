package station

import (
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

func awaitBearing(d *testrig.Daemon, bearingDeg float64) {
	seen := len(d.Records())
	d.WaitFor("a new bearing", func() bool {
		records := d.Records()
		return len(records) > seen && testrig.ApartDeg(records[len(records)-1].BearingDeg, bearingDeg) < 2
	})
}

func TestReloadAppliesHeadingEstimatorCalibrationAndLevel(t *testing.T) {
	t.Parallel()
	d := testrig.Start(t, small)
	awaitBearing(d, 250)
	reload(t, d, small+"array.heading_deg = 30\nestimator.snapshots = 400\nstation.name = 'roof'\n")
	awaitBearing(d, 280)
	awaitBearing(d, 280)
	if records := d.Records(); records[len(records)-1].Sample-records[len(records)-2].Sample != 400 {
		t.Error("the windows have their old length")
	}
	contains(t, get(d, "/doa.xml"), "<STATION_ID>roof<", "<HEADING>30<")

	// A calibration for cables that the simulator does not have spoils the fit, or leaves no bearing.
	spoiling := testrig.WriteFile(t, "cal.toml", "format_version = 1\ngain_db = [0, 0, 0, 0, 0]\nphase_deg = [0, 50, -50, 50, -50]\n")
	reload(t, d, small+"array.calibration = '"+spoiling+"'\n")
	d.WaitFor("the calibration", func() bool {
		records := d.Records()
		return records[len(records)-1].Fit < 0.9
	})

	check(t, os.WriteFile(d.ConfigPath, []byte(small+"log.level = 'warn'\n"), 0o600))
	check(t, d.Process.Signal(syscall.SIGHUP))
	d.WaitFor("the third reload", func() bool { return d.Metric("ucad_reloads_total", "applied") == 3 })
	if d.Stop(); strings.Contains(d.Log(), "ucad stopped") {
		t.Error("the log has its old level")
	}
	inOrder(t, d.Records())
}

func TestReloadChangesChannelsAndTheirSeries(t *testing.T) {
	t.Parallel()
	d := testrig.Start(t, twoChannels)
	d.WaitFor("both channels", func() bool {
		return d.Metric("ucad_signals", `"433.02M:10k"`) == 1 && d.Metric("ucad_windows_total", `"432.97M:10k"`, "no_signal") > 0
	})
	listed, _, _ := strings.Cut(twoChannels, "channel =")
	reload(t, d, listed+"scan.bandwidth_hz = 5e3\n")
	d.WaitFor("the scan", func() bool { return d.Metric("ucad_signals", `"scan"`) == 1 })
	if scrape := get(d, "/metrics"); strings.Contains(scrape, `channel="43`) || strings.Contains(scrape, "scan-") {
		t.Errorf("frequencies are labels:\n%s", scrape)
	}
}

func TestABadReloadChangesNothingAndSaysWhy(t *testing.T) {
	t.Parallel()
	d := testrig.Start(t, small)
	const turned = "array.heading_deg = 90\n"
	for _, c := range [][2]string{
		{small + turned + "estimator.snapshot = 5\n", "estimator.snapshots"},
		{small + turned + "[broken\n", "is not TOML"},
		{small + turned + "source.center_hz = 2.4e9\nchannel = [{frequency_hz = 1e6, bandwidth_hz = 1e3}]\n", "band"},
		{"array.elements = 6\narray.radius_wavelengths = 0.3\n" + turned + "source.sample_rate_hz = 1e3\nsource.sim.seed = 5\n", "array.elements, source.sample_rate_hz, source.sim.seed cannot change"},
	} {
		reload(t, d, c[0])
		contains(t, decode[map[string]any](t, get(d, "/api/v1/status"))["reload_error"].(string), c[1])
		awaitBearing(d, 250)
	}
	contains(t, get(d, "/metrics"), `ucad_reloads_total{result="refused"} 4`, "ucad_last_reload_successful 0")
	reload(t, d, small)
	contains(t, get(d, "/metrics"), "ucad_last_reload_successful 1")
}

func TestRotationLosesNothingEvenWithABadFile(t *testing.T) {
	t.Parallel()
	d := testrig.Start(t, small)
	awaitBearing(d, 250)
	for _, config := range []string{small, "nonsense"} {
		check(t, os.Rename(d.OutputPath, d.OutputPath+"."+config[:1]))
		reload(t, d, config)
		awaitBearing(d, 250)
	}
	d.Stop()
	inOrder(t, testrig.Records(t, read(d.OutputPath+".a")+read(d.OutputPath+".n")+read(d.OutputPath)))
}
