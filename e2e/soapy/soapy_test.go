// Package soapy_test runs the binary and the real SoapySDR against a module of the tests' own.
package soapy_test

import (
	"bytes"
	"fmt"
	"math/cmplx"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/soapytest"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// sceneFrames shares no factor with a packet, so a repeated or missing one shows.
	sceneFrames, snapshots = 10_007, 3000
	radiusM                = 0.1
)

// scene is a transmitter, heard through receivers that each turn by that much more than the one before.
func scene(centerHz, azimuthDeg, turnRad float64) []byte {
	wave := testrig.Wave{Elements: 4, RadiusWavelengths: radiusM * centerHz / 299_792_458, AzimuthDeg: azimuthDeg, SNRDB: 15}
	samples := wave.Samples(testrig.Rand(1), sceneFrames)
	for i := range samples {
		samples[i] *= complex64(cmplx.Rect(1, turnRad*float64(i%4/2)))
	}
	return testrig.Encode(iq.CI16LE, samples)
}

func settings(radio soapytest.Radio, more string) string {
	return fmt.Sprintf(`
http.control = true
estimator.snapshots = %d
array.elements = 4
array.radius_m = %v
source.driver = "soapy"
source.uri = %q
source.center_hz = 915e6
source.sample_rate_hz = 100e3
source.stall_timeout_s = 2
%s`, snapshots, radiusM, radio.Arguments(), more)
}

func TestSoapy(t *testing.T) {
	soapytest.Install(t)
	for name, test := range map[string]func(*testing.T){
		"four channels arrive bit for bit":     testBitForBit,
		"faults are counted and outlived":      testFaults,
		"a retune gives no wrong bearing":      testRetune,
		"void phases are calibrated while run": testCalibration,
		"the example":                          testExample,
	} {
		t.Run(name, test)
	}
}

func testBitForBit(t *testing.T) {
	samples, base := scene(915e6, 70, 1), filepath.Join(t.TempDir(), "capture")
	config := testrig.WriteFile(t, "ucad.toml", settings(soapytest.New(t, samples), ""))
	testrig.MustRun(t, "record", "--config", config, "--samples", fmt.Sprint(5*sceneFrames), "--out", base)
	if got, err := os.ReadFile(base + ".sigmf-data"); err != nil || !bytes.Equal(got, bytes.Repeat(samples, 5)) {
		t.Errorf("the %d bytes recorded are not those sent; error %v", len(got), err)
	}
	replayed := testrig.Records(t, testrig.MustRun(t, "replay", base).Stdout)
	if len(replayed) == 0 || slices.ContainsFunc(replayed, testrig.Record.HasBearing) {
		t.Errorf("a replay of void phases gave %+v", replayed)
	}
}

func testFaults(t *testing.T) {
	radio := soapytest.New(t, scene(915e6, 70, 0))
	daemon := testrig.Start(t, settings(radio, "source.phases_repeat = true"))
	await := func() { daemon.AwaitRecords(3, "bearings", testrig.OKAt(915e6)) }
	await()
	for i, fault := range [][2]int{{soapytest.Overflow, 4321}, {soapytest.Timeout, 0}} {
		radio.Fault(fault[0], int64(fault[1]))
		daemon.WaitFor("the gap", func() bool { return daemon.Metric("ucad_source_gaps_total") == float64(i+1) })
		await()
	}
	if lost, reconnects := daemon.Metric("ucad_dropped_samples_total"), daemon.Metric("ucad_source_reconnects_total"); lost != 4321 || reconnects != 0 {
		t.Errorf("%v samples lost and %v reconnections", lost, reconnects)
	}
	faults := 0
	for line := range strings.Lines(radio.Log()) {
		var at, skipped int64
		if _, err := fmt.Sscanf(line, "fault %d %d", &at, &skipped); err != nil {
			continue
		}
		faults++
		spans := func(r testrig.Record) bool { return r.Sample+snapshots > at && r.Sample < at+skipped }
		if slices.ContainsFunc(daemon.Records(), spans) {
			t.Errorf("a window spans the fault at sample %d", at)
		}
	}

	radio.Set("unplugged", "")
	daemon.WaitForLog("the link is down")
	daemon.WaitFor("a failed opening", func() bool { return daemon.Metric("ucad_source_reconnects_total") >= 2 })
	radio.Clear("unplugged")
	await()
	radio.Fault(0, 1e9)
	daemon.WaitForLog("source stalled")
	await()
	daemon.ExpectOnly(0.5, map[float64]float64{915e6: 70})
	if gaps := daemon.Metric("ucad_source_gaps_total"); faults != 2 || gaps != 4 || daemon.Stop() != 0 {
		t.Errorf("%d faults, %v gaps", faults, gaps)
	}
}

func testRetune(t *testing.T) {
	radio := soapytest.New(t, scene(915e6, 70, 0))
	radio.Set("samples-868000000", string(scene(868e6, 200, 0)))
	daemon := testrig.Start(t, settings(radio, "source.phases_repeat = true"))
	daemon.AwaitRecords(3, "bearings", testrig.OKAt(915e6))
	daemon.Change(`{"source.center_hz": 868e6, "source.soapy.gain_db": 20}`, "")
	daemon.Change(`{"source.center_hz": 7e9}`, "cannot tune to 7000 MHz")
	daemon.AwaitRecords(3, "bearings after the retune", testrig.OKAt(868e6))
	radio.Fault(-2, 0)
	daemon.WaitForLog("stream error")
	daemon.AwaitRecords(10, "bearings after a reconnection", testrig.OKAt(868e6))
	daemon.ExpectOnly(0.5, map[float64]float64{915e6: 70, 868e6: 200})
	if log := radio.Log(); !strings.Contains(log[strings.LastIndex(log, "open"):], "3 gain 20") {
		t.Errorf("the gain did not outlast the reconnection:\n%s", log)
	}
}

func testCalibration(t *testing.T) {
	radio, folder := soapytest.New(t, scene(915e6, 70, 1.5)), t.TempDir()
	config := settings(radio, fmt.Sprintf("recording.folder = %q\n", folder))
	daemon := testrig.Start(t, config)
	daemon.AwaitRecords(3, "records without a bearing", testrig.Uncalibrated)
	if status, body := daemon.Get("/readyz"); status == http.StatusOK || !strings.Contains(body, "ucad calibrate") {
		t.Errorf("/readyz says %d %s", status, body)
	}
	for _, method := range []string{http.MethodPost, http.MethodDelete} {
		if status, reply := daemon.Request(method, "/api/v1/recording", ""); status/100 != 2 {
			t.Fatalf("%s: %d %s", method, status, reply)
		}
		daemon.AwaitRecords(10, "time to pass", testrig.Uncalibrated)
	}
	recordings, _ := filepath.Glob(filepath.Join(folder, "*.sigmf-meta"))
	calibration := filepath.Join(folder, "cal.toml")
	testrig.MustRun(t, append([]string{"calibrate", "--azimuth-deg", "70", "--out", calibration}, recordings...)...)
	daemon.ReloadWith(config + fmt.Sprintf("array.calibration = %q\n", calibration))
	daemon.AwaitRecords(3, "bearings", testrig.OKAt(915e6))

	radio.Set("samples", string(scene(915e6, 70, 0.5)))
	daemon.Change(`{"source.soapy.gain_db": 20}`, "")
	daemon.AwaitRecords(3, "void phases again", testrig.Uncalibrated)
	daemon.ExpectOnly(0.5, map[float64]float64{915e6: 70})
}

func testExample(t *testing.T) {
	example, err := os.ReadFile(filepath.Join(testrig.Root(t), "configs", "x310-twinrx.toml"))
	if err != nil {
		t.Fatal(err)
	}
	radio := soapytest.New(t, scene(915e6, 70, 0))
	config := strings.NewReplacer("driver=uhd,addr=192.168.40.2", radio.Arguments(), "# phases_repeat", "phases_repeat").Replace(string(example))
	if strings.Contains(config, "uhd") {
		t.Fatal("the example still names a radio on the network")
	}
	daemon := testrig.Start(t, config)
	daemon.AwaitRecords(3, "bearings", testrig.OKAt(915e6))
	daemon.ExpectOnly(0.5, map[float64]float64{915e6: 70})
	if log := radio.Log(); !strings.Contains(log, "0 all_lo_export_enabled true") {
		t.Errorf("the oscillator was not exported:\n%s", log)
	}
}
