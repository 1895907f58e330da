package iio_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/iiod"
)

func onAir(t *testing.T, devices []iiod.Device, radiusM float64) *iiod.Server {
	t.Helper()
	return iiod.Start(t, iiod.Board{Devices: devices, Air: &iiod.Air{RadiusM: radiusM, AzimuthDeg: 70}, Pause: 20 * time.Millisecond})
}

func TestACalibrationHoldsAcrossRestartsUntilThePhasesMove(t *testing.T) {
	server, folder := onAir(t, iiod.FMCOMMS5(), 0.1), t.TempDir()
	bare := fmt.Sprintf(`
http.control = true
estimator.snapshots = 4096
source = {driver = "iio", uri = %q, center_hz = 915e6, sample_rate_hz = 2.5e6, iio = {gain_db = 40, multichip_sync = true, buffer_frames = 4096}}
array.elements = 4
array.radius_m = 0.1
`, server.URI)
	capture, calibration := filepath.Join(folder, "capture"), filepath.Join(folder, "cal.toml")
	calibrate := func() {
		testrig.MustRun(t, "record", "--config", testrig.WriteFile(t, "ucad.toml", bare), "--samples", "40000", "--force", "--out", capture)
		testrig.MustRun(t, "calibrate", "--azimuth-deg", "70", "--out", calibration, capture)
	}
	calibrated := bare + fmt.Sprintf("array.calibration = %q\n", calibration)

	daemon := testrig.Start(t, bare)
	daemon.AwaitRecords(3, "records without a bearing", testrig.Uncalibrated)
	if status, body := daemon.Get("/readyz"); status == http.StatusOK || !strings.Contains(body, "ucad calibrate") {
		t.Errorf("/readyz says %d %s", status, body)
	}
	daemon.ExpectOnly(0, nil)
	daemon.Stop()

	for name, move := range map[string]func(*testrig.Daemon){
		"a power cycle": func(*testrig.Daemon) { server.PowerCycle() },
		"a new gain":    func(daemon *testrig.Daemon) { daemon.Change(`{"source.iio.gain_db": 30}`, "") },
	} {
		calibrate()
		daemon = testrig.Start(t, calibrated)
		daemon.AwaitRecords(3, "bearings", testrig.OKAt(915e6))
		server.Spoil("READBUF", iiod.Faults()["cut mid-frame"])
		daemon.WaitForLog("source down")
		daemon.AwaitRecords(3, "bearings after a reconnection", testrig.OKAt(915e6))
		move(daemon)
		daemon.AwaitRecords(3, "no bearing after "+name, testrig.Uncalibrated)
		daemon.WaitForLog("voids the calibration")
		daemon.ExpectOnly(0.5, map[float64]float64{915e6: 70})
		daemon.Stop()

		daemon = testrig.Start(t, calibrated)
		daemon.AwaitRecords(3, "no bearing after "+name+" and a restart", testrig.Uncalibrated)
		daemon.ExpectOnly(0, nil)
		daemon.Stop()
	}
}

func TestTheFMCOMMS5ExampleNeedsNoCalibration(t *testing.T) {
	example, err := os.ReadFile(filepath.Join(testrig.Root(t), "configs", "fmcomms5.toml"))
	if err != nil {
		t.Fatal(err)
	}
	server := onAir(t, iiod.FMCOMMS5WithLoopback(), 0.035)
	config := strings.Replace(string(example), "ip:analog.local", server.URI, 1)
	if strings.Contains(config, "analog.local") {
		t.Fatal("the example still names a board on the network")
	}
	daemon := testrig.Start(t, "http.control = true\n"+config)
	daemon.AwaitRecords(3, "bearings", testrig.OKAt(2.44e9))
	daemon.Change(`{"source.center_hz": 2.3e9}`, "")
	daemon.Change(`{"source.center_hz": 7e9}`, "7000000000")
	daemon.AwaitRecords(3, "bearings after a retune", testrig.OKAt(2.3e9))
	server.PowerCycle()
	daemon.WaitForLog("source down")
	daemon.AwaitRecords(10, "bearings after a power cycle", testrig.OKAt(2.3e9))
	daemon.ExpectOnly(0.5, map[float64]float64{2.44e9: 70, 2.3e9: 70})
}
