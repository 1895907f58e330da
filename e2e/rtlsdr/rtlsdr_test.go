// Package rtlsdr_test runs the daemon against a stand-in librtlsdr, in real time.
package rtlsdr_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/dongles"
)

const (
	centerHz, radiusM = 433.6e6, 0.21
	// A lower rate than a Kraken's, in the tests that do not need it, spares a busy machine.
	krakenRateHz, lowRateHz = 2.4e6, 1.024e6
)

func settings(rateHz float64, more string) string {
	return fmt.Sprintf(`
array = {elements = 5, radius_m = %v}
[source]
driver = "rtlsdr"
center_hz = %v
sample_rate_hz = %v
%s`, radiusM, centerHz, rateHz, more)
}

func transmitter(rateHz, offsetHz, widthHz, azimuthDeg, snrDB float64) dongles.Transmitter {
	return dongles.Transmitter{
		Signal: dongles.Band(testrig.Rand(7), offsetHz/rateHz, widthHz/rateHz),
		Wave:   testrig.Wave{Elements: 5, RadiusWavelengths: radiusM * (centerHz + offsetHz) / 299_792_458, AzimuthDeg: azimuthDeg, ElevationDeg: 10, SNRDB: snrDB},
	}
}

func plugIn(t *testing.T, seed uint64, air ...dongles.Transmitter) (*dongles.StandIn, []dongles.Dongle) {
	t.Helper()
	rng := testrig.Rand(seed)
	array := dongles.Random(rng, 5)
	return dongles.Build(t, rng, array, air), array
}

// wideband is a transmitter at 75°, and settings that take the whole band.
func wideband(t *testing.T, more string) (*dongles.StandIn, string) {
	t.Helper()
	standIn, _ := plugIn(t, 1, transmitter(lowRateHz, 0, 0.7*lowRateHz, 75, 10))
	return standIn, settings(lowRateHz, more+"\n[estimator]\nsnapshots = 20000")
}

// awaitBearings waits for ten bearings captured from now on, which must be right.
func awaitBearings(t *testing.T, daemon *testrig.Daemon, azimuthDeg float64) {
	t.Helper()
	since := time.Now()
	daemon.WaitFor("bearings", func() bool {
		count := 0
		for _, record := range daemon.Records() {
			if record.Time.After(since) && record.HasBearing() {
				if count++; testrig.ApartDeg(record.AzimuthDeg, azimuthDeg) > 1 {
					t.Fatalf("got %+v, want %v°", record, azimuthDeg)
				}
			}
		}
		return count >= 10
	})
}

func stop(t *testing.T, daemon *testrig.Daemon, standIn *dongles.StandIn) {
	t.Helper()
	defer func(since time.Time) { t.Logf("stopped in %v", time.Since(since)) }(time.Now())
	if exit, log := daemon.Stop(), standIn.Log(); exit != 0 || standIn.NoiseIsOn() || strings.Count(log, " open ") != strings.Count(log, " close ") {
		t.Errorf("exit %d after these calls:\n%s", exit, log)
	}
}

func TestShuffledDonglesLockAndHoldTheBandsEdge(t *testing.T) {
	azimuths := map[float64]float64{-1.1e6: 311, 0.2e6: 47, 1.1e6: 163}
	var air []dongles.Transmitter
	more := "[estimator]\nsnapshots = 1000\n"
	for offsetHz, azimuthDeg := range azimuths {
		air = append(air, transmitter(krakenRateHz, offsetHz, 10e3, azimuthDeg, 3))
		more += fmt.Sprintf("[[channel]]\nfrequency_hz = %v\nbandwidth_hz = 12500\n", centerHz+offsetHz)
	}
	standIn, array := plugIn(t, 2, air...)
	testrig.Binary(t)
	started := time.Now()
	daemon := testrig.Start(t, settings(krakenRateHz, more), standIn.Env())
	daemon.WaitFor("60 records", func() bool { return len(daemon.Records()) >= 60 })
	worstDeg := map[float64]float64{}
	for _, record := range daemon.Records() {
		offsetHz := record.FrequencyHz - centerHz
		if worstDeg[offsetHz] = max(worstDeg[offsetHz], testrig.ApartDeg(record.AzimuthDeg, azimuths[offsetHz])); record.Status != "ok" || worstDeg[offsetHz] > 1 {
			t.Fatalf("got %+v, want %v°", record, azimuths[offsetHz])
		}
	}
	lock := daemon.Records()[0].Time.Sub(started)
	if t.Logf("locked in %v; worst errors by offset %.2f", lock, worstDeg); lock > 5*time.Second || len(worstDeg) != len(azimuths) {
		t.Error("want all three channels within 5 s")
	}
	daemon.WaitFor("the metrics", func() bool { return daemon.Metric("ucad_alignment_locked") == 5 })
	for _, d := range array {
		label := fmt.Sprintf("serial=%q", d.Serial)
		delay, phase := daemon.Metric("ucad_alignment_delay_samples", label), daemon.Metric("ucad_alignment_phase_degrees", label)*math.Pi/180
		if math.Abs(delay-d.DelayAgainst(array[0])) > 0.01 || math.Abs(cmplx.Phase(cmplx.Rect(1, phase)*array[0].Gain/d.Gain)) > 0.01 {
			t.Errorf("%+v has a delay of %v and a phase of %v", d, delay, phase)
		}
		calls := strings.ReplaceAll("# dithering 0\n# manual_gain 1\n# agc 0\n# rate 2400000\n# center 433600000\n", "#", d.Serial)
		if log := standIn.Log(); !strings.Contains(log, calls) || !strings.Contains(log, d.Serial+" gain 157\n") {
			t.Errorf("want\n%sand the gain in\n%s", calls, log)
		}
	}
	stop(t, daemon, standIn)
	if regexp.MustCompile(`pin[1-7] 1`).MatchString(standIn.Log()) {
		t.Error("a bias tee was switched on")
	}
}

func TestTheKrakenExampleGivesACompassBearing(t *testing.T) {
	example, err := os.ReadFile(filepath.Join(testrig.Root(t), "configs", "kraken.toml"))
	if err != nil {
		t.Fatal(err)
	}
	standIn, _ := plugIn(t, 3, transmitter(krakenRateHz, 320e3, 10e3, 60, 0))
	daemon := testrig.Start(t, strings.Replace(string(example), "heading_deg = 0.0", "heading_deg = 30", 1), standIn.Env())
	awaitBearings(t, daemon, 60)
	if got := daemon.Records()[0].BearingDeg; testrig.ApartDeg(got, 90) > 1 {
		t.Errorf("60° clockwise of a heading of 30° is %v°", got)
	}
}

func TestTheKerberosExampleIsValid(t *testing.T) {
	testrig.MustRun(t, "check", "--config", filepath.Join(testrig.Root(t), "configs", "kerberos.toml"))
}

func TestSettingsAreChecked(t *testing.T) {
	for more, c := range map[string]struct {
		exit int
		want string
	}{
		`rtlsdr.serials = [1004, "1003", 1002, 1001, 1000]`:       {0, ""},
		"rtlsdr.serials = [1, 2, 3, 4]":                           {2, "4 channels and the array 5 elements"},
		"rtlsdr.serials = [1, 2, 3, 4, [5]]":                      {2, "a different dongle each"},
		"rtlsdr.manual = true":                                    {0, ""},
		"rtlsdr.recheck_s = 0":                                    {2, "source.rtlsdr.recheck_s"},
		"rtlsdr.recheck_s = 2\n[estimator]\nsnapshots = 16000000": {0, "raise source.rtlsdr.recheck_s"},
	} {
		got := testrig.Run(t, "check", "--config", testrig.WriteFile(t, "ucad.toml", settings(lowRateHz, more)))
		if got.Exit != c.exit || !strings.Contains(got.Stdout+got.Stderr, c.want) {
			t.Errorf("%s: got %+v", more, got)
		}
	}
}

func TestASilentSlipGivesWrongBearingsForUnderTwoSeconds(t *testing.T) {
	narrow := fmt.Sprintf("[estimator]\nsnapshots = 500\n[[channel]]\nfrequency_hz = %v\nbandwidth_hz = 12500", centerHz+200e3)
	for name, c := range map[string]struct {
		offsetHz, widthHz float64
		more              string
		losses            []string
	}{
		"wideband":   {200e3, 400e3, "[estimator]\nsnapshots = 20000", []string{"1", "131072"}},
		"narrowband": {200e3, 3e3, narrow, []string{"1", "94"}},
	} {
		t.Run(name, func(t *testing.T) {
			standIn, _ := plugIn(t, 4, transmitter(lowRateHz, c.offsetHz, c.widthHz, 200, 5))
			daemon := testrig.Start(t, settings(lowRateHz, c.more), standIn.Env())
			awaitBearings(t, daemon, 200)
			for i, samples := range c.losses {
				lostAt := time.Now()
				standIn.Set(fmt.Sprint("lose-", 1002-2*i), samples)
				daemon.WaitForLog(fmt.Sprintf("(serial %d) lost %s samples", 1002-2*i, samples))
				awaitBearings(t, daemon, 200)
				var wrongFor time.Duration
				for _, record := range daemon.Records() {
					if record.HasBearing() && testrig.ApartDeg(record.AzimuthDeg, 200) > 1 {
						wrongFor = max(wrongFor, record.Time.Sub(lostAt))
					}
				}
				if t.Logf("%s samples lost: wrong bearings for %v", samples, wrongFor); wrongFor > 2*time.Second {
					t.Error("that is too long")
				}
			}
		})
	}
}

func TestFaultsAreNamedAndOutlived(t *testing.T) {
	standIn, config := wideband(t, "")
	standIn.Set("late-callbacks", "")
	standIn.Set("unplugged-1003", "")
	daemon := testrig.Start(t, config, standIn.Env())
	daemon.WaitForLog("no dongle has serial 1003, for channel 3")
	standIn.Clear("unplugged-1003")
	awaitBearings(t, daemon, 75)
	for _, fault := range [][2]string{
		{"unplugged-1002", "channel 2 (serial 1002) was unplugged"},
		{"silent-1004", "channel 4 (serial 1004) has sent nothing"},
	} {
		standIn.Set(fault[0], "")
		daemon.WaitForLog(fault[1])
		if status, _ := daemon.Get("/readyz"); status != 503 || daemon.Metric("ucad_alignment_locked") != 0 {
			t.Errorf("%s: still ready or aligned", fault[0])
		}
		standIn.Clear(fault[0])
		awaitBearings(t, daemon, 75)
	}
	for _, record := range daemon.Records() {
		if record.HasBearing() && testrig.ApartDeg(record.AzimuthDeg, 75) > 1 {
			t.Fatalf("got %+v", record)
		}
	}
	stop(t, daemon, standIn)
	if log := standIn.Log(); !strings.Contains(log, "callback_after_cancel") || !strings.Contains(log, "callback_after_close") {
		t.Errorf("no late callback was made:\n%s", log)
	}
}

func TestADeadNoiseSourceGivesNoBearing(t *testing.T) {
	for want, air := range map[string][]dongles.Transmitter{
		"the noise source seems dead": nil,
		"it is dead or stuck":         {transmitter(lowRateHz, 0, 0.95*lowRateHz, 75, 15)},
	} {
		standIn, _ := plugIn(t, 5, air...)
		standIn.Set("dead-noise", "")
		daemon := testrig.Start(t, settings(lowRateHz, ""), standIn.Env())
		daemon.WaitForLog(want)
		daemon.WaitForLog("source down")
		if status, _ := daemon.Get("/readyz"); status != 503 || len(daemon.Records()) > 0 {
			t.Errorf("status %d and %d records", status, len(daemon.Records()))
		}
		stop(t, daemon, standIn)
	}
}

func TestStoppingInMidAlignmentSwitchesEverythingOff(t *testing.T) {
	standIn, config := wideband(t, "[source.rtlsdr]\nbias_tees = [2]")
	daemon := testrig.Start(t, config, standIn.Env())
	daemon.WaitFor("the noise source", standIn.NoiseIsOn)
	stop(t, daemon, standIn)
	if log := standIn.Log(); !regexp.MustCompile(`(?s)1000 pin3 1.*1000 pin3 0`).MatchString(log) {
		t.Errorf("the bias tee of input 2 was not switched on, then off:\n%s", log)
	}
}

func TestManualModeWaitsForTheOperator(t *testing.T) {
	standIn, config := wideband(t, "[source.rtlsdr]\nmanual = true")
	daemon := testrig.Start(t, config, standIn.Env())
	var before int
	for _, task := range []string{"disconnect", "reconnect"} {
		daemon.WaitForLog(fmt.Sprintf("%s all antennas, then confirm with: kill -USR1 %d", task, daemon.Process.Pid))
		before = len(standIn.Log())
		if len(daemon.Records()) > 0 || standIn.NoiseIsOn() {
			t.Fatalf("records or noise while waiting for the operator to %s", task)
		}
		if err := daemon.Process.Signal(syscall.SIGUSR1); err != nil {
			t.Fatal(err)
		}
	}
	awaitBearings(t, daemon, 75)
	if log := standIn.Log()[before:]; strings.Contains(log, "pin0 1") {
		t.Errorf("the noise source fired into the antennas:\n%s", log)
	}
}

func TestUnfitLibraries(t *testing.T) {
	rng := testrig.Rand(6)
	standIn := dongles.Build(t, rng, dongles.Random(rng, 5), []dongles.Transmitter{transmitter(lowRateHz, 0, 500e3, 75, 10)}, "-DNO_DITHERING")
	for library, want := range map[string]string{"librtlsdr-absent.so.0": "cannot open shared object", standIn.Library(): "lacks rtlsdr_set_dithering"} {
		daemon := testrig.Start(t, settings(lowRateHz, fmt.Sprintf("rtlsdr.library = %q", library)))
		if exit, log := daemon.Wait(), daemon.Log(); exit != 1 || !strings.Contains(log, want) || !strings.Contains(log, "krakenrf/librtlsdr") {
			t.Errorf("%s: exit %d with\n%s", library, exit, log)
		}
	}
	daemon := testrig.Start(t, settings(lowRateHz, "rtlsdr.allow_dithering = true\n[estimator]\nsnapshots = 20000"), standIn.Env())
	daemon.WaitForLog("phases may drift")
	awaitBearings(t, daemon, 75)
}
