package station

import (
	"fmt"
	"io"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

const configRoute = "/api/v1/config"

// fiveBands has a transmitter in each 80 kHz from 433.0 to 433.4 MHz, one more where two of
// those meet, and one far above. Its radius and its first transmitter are given at the centre.
const fiveBands = `
array = {elements = 5, radius_wavelengths = 0.3}
http.control = true
source.center_hz = 433e6
source.sample_rate_hz = 100e3
source.format = "cu8"
source.sim.emitter = [
  {offset_hz = 20e3, bandwidth_hz = 5e3, azimuth_deg = 10, elevation_deg = 40, snr_db = 5},
  {frequency_hz = 433.12e6, modulation = "tone", azimuth_deg = 70, elevation_deg = 40, snr_db = 5},
  {frequency_hz = 433.16e6, bandwidth_hz = 5e3, azimuth_deg = 130, elevation_deg = 40, snr_db = 10},
  {frequency_hz = 433.215e6, bandwidth_hz = 5e3, azimuth_deg = 190, elevation_deg = 40, snr_db = 0},
  {frequency_hz = 433.3e6, bandwidth_hz = 5e3, azimuth_deg = 250, elevation_deg = 40, snr_db = 15},
  {frequency_hz = 433.385e6, bandwidth_hz = 5e3, azimuth_deg = 310, elevation_deg = 40, snr_db = 5},
  {frequency_hz = 560.02e6, bandwidth_hz = 5e3, azimuth_deg = 340, elevation_deg = 40, snr_db = 10},
]
`

const firstChannel = "channel = [{frequency_hz = 433.02e6, bandwidth_hz = 10e3}]\n"

// azimuthOn is that of the transmitter of fiveBands near a frequency, or NaN.
func azimuthOn(frequencyHz float64) float64 {
	for hz, azimuthDeg := range map[float64]float64{433.02e6: 10, 433.12e6: 70, 433.16e6: 130, 433.215e6: 190, 433.3e6: 250, 433.385e6: 310, 560.02e6: 340} {
		if math.Abs(hz-frequencyHz) < 5e3 {
			return azimuthDeg
		}
	}
	return math.NaN()
}

// request gives the status 0 if there is no answer. Headers are pairs of name and value.
func request(client *http.Client, method, url, body string, headers ...string) (status int, answer string) {
	r, _ := http.NewRequest(method, url, strings.NewReader(body))
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	r.Host, r.Close = r.Header.Get("Host"), true
	response, err := client.Do(r)
	if err != nil {
		return 0, err.Error()
	}
	defer func() { _ = response.Body.Close() }()
	text, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(text)
}

// command makes a request that has to succeed.
func command(t *testing.T, d *testrig.Daemon, method, route, body string) string {
	t.Helper()
	status, answer := request(http.DefaultClient, method, d.URL()+route, body)
	if status != http.StatusOK {
		t.Fatalf("%s %s %s: %d %s", method, route, body, status, answer)
	}
	return answer
}

func setting(t *testing.T, d *testrig.Daemon, key string) any {
	t.Helper()
	return decode[map[string]any](t, get(d, configRoute))[key]
}

// awaitChannel waits for new bearings on a frequency. Their elevation is right only with the array's true size.
func awaitChannel(d *testrig.Daemon, frequencyHz float64) {
	seen := len(d.Records())
	d.WaitFor(fmt.Sprint("bearings on ", frequencyHz), func() bool {
		return len(slices.DeleteFunc(d.Records()[seen:], func(r testrig.Record) bool {
			return r.FrequencyHz != frequencyHz || r.Status != "ok" || math.Abs(r.ElevationDeg-40) > 2
		})) >= 5
	})
}

// noWrongBearing lets no more through than the false alarms that are allowed for.
func noWrongBearing(t *testing.T, records []testrig.Record) {
	t.Helper()
	for _, r := range records {
		if r.Status == "ok" && r.SNRDB > -3 && !(testrig.ApartDeg(r.AzimuthDeg, azimuthOn(r.FrequencyHz)) < 3+4*r.AzimuthSigmaDeg) {
			t.Fatalf("a wrong bearing: %+v", r)
		}
	}
}

func TestTuningByHTTPAndSIGHUPOutlastsARestartAndCanBeUndone(t *testing.T) {
	t.Parallel()
	stateFile := "http.state_file = '" + filepath.Join(t.TempDir(), "state.json") + "'\n"
	config := fiveBands + firstChannel + stateFile
	d := testrig.Start(t, config)
	awaitChannel(d, 433.02e6)
	command(t, d, http.MethodPatch, configRoute, `{"source.center_hz": "560 MHz", "source.sim.gain_db": -6,
		"channel": [{"frequency_hz": 433.02e6, "bandwidth_hz": 10e3}, {"frequency_hz": 560.02e6, "bandwidth_hz": 10e3}]}`)
	awaitChannel(d, 560.02e6)
	reload(t, d, config)
	awaitChannel(d, 560.02e6)
	d.Stop()
	noWrongBearing(t, d.Records())
	contains(t, d.Log(), "configuration reloaded", `"key":"source.center_hz","from":"433000000","to":"560000000","origin":"HTTP 127.0.0.1:`)
	if read(d.ConfigPath) != config {
		t.Error("the configuration was rewritten")
	}

	d = testrig.Start(t, config)
	awaitChannel(d, 560.02e6)
	contains(t, get(d, "/api/v1/control"), `"source.sim.gain_db":{"value":-6,"configured":0}`)
	command(t, d, http.MethodDelete, configRoute+"?key=source.center_hz&key=channel", "")
	awaitChannel(d, 433.02e6)
	reload(t, d, strings.NewReplacer("center_hz = 433e6", "center_hz = 560e6", "433.02e6", "560.02e6").Replace(config))
	awaitChannel(d, 560.02e6)
	contains(t, d.Log(), `"to":"560000000","origin":"SIGHUP"`)
	if gain := setting(t, d, "source.sim.gain_db"); gain != -6.0 {
		t.Errorf("the gain is %v after a reload", gain)
	}
	command(t, d, http.MethodDelete, configRoute, "")
	contains(t, get(d, "/api/v1/control"), `"differences":{}`)
	noWrongBearing(t, d.Records())
}

func TestAChannelIsAllThatRunRecordAndCheckNeed(t *testing.T) {
	t.Parallel()
	config := strings.NewReplacer("source.center_hz = 433e6", "", "offset_hz = 20e3", "frequency_hz = 433.02e6").Replace(fiveBands) + firstChannel
	d := testrig.Start(t, config)
	awaitChannel(d, 433.02e6)
	centerHz := setting(t, d, "source.center_hz").(float64)
	if offsetHz := math.Abs(centerHz - 433.02e6); offsetHz < 7.5e3 || offsetHz > 35e3 {
		t.Errorf("the centre is %.0f Hz", centerHz)
	}
	contains(t, testrig.MustRun(t, "check", "--config", d.ConfigPath).Stdout, fmt.Sprintf("%.3f", math.Floor(centerHz/1e3)/1e3))
	name := filepath.Join(t.TempDir(), "capture")
	testrig.MustRun(t, "record", "--config", d.ConfigPath, "--samples", "1000", "--out", name)
	contains(t, read(name+".sigmf-meta"), fmt.Sprintf("%.0f", centerHz))

	command(t, d, http.MethodPatch, configRoute, `{"channel": [{"frequency_hz": 560.02e6, "bandwidth_hz": 10e3}]}`)
	awaitChannel(d, 560.02e6)
}

func TestASweepOverFiveBandsFindsEachTransmitterOnce(t *testing.T) {
	t.Parallel()
	d := testrig.Start(t, fiveBands+"scan.bandwidth_hz = 5e3\nsweep = {start_hz = 433.0e6, stop_hz = 433.4e6, dwell_s = 0.3}")
	type sweep struct {
		CentersHz []float64 `json:"centers_hz"`
		Passes    int
	}
	var now sweep
	d.WaitFor("four passes", func() bool {
		now = decode[struct{ Sweep sweep }](t, get(d, "/api/v1/control")).Sweep
		return now.Passes >= 4
	})
	signals := decode[struct {
		Signals []struct{ Signal testrig.Record }
	}](t, get(d, "/api/v1/status")).Signals
	var azimuths []float64
	for _, s := range signals {
		azimuths = append(azimuths, azimuthOn(s.Signal.FrequencyHz))
		if testrig.ApartDeg(s.Signal.AzimuthDeg, azimuthOn(s.Signal.FrequencyHz)) > 2 {
			t.Errorf("%+v", s.Signal)
		}
	}
	identities := strings.Count(get(d, "/api/v1/history"), `"id"`)
	if len(now.CentersHz) != 5 || !slices.Equal(azimuths, []float64{10, 70, 130, 190, 250, 310}) || identities != 6 {
		t.Errorf("over %v: signals at %v, and %d identities so far", now.CentersHz, azimuths, identities)
	}

	command(t, d, http.MethodPatch, configRoute, `{"sweep": null}`)
	d.WaitFor("the configured centre", func() bool { return strings.Contains(get(d, "/api/v1/status"), `"center_hz":433000000`) })
	noWrongBearing(t, d.Records())
	if lines := strings.Count(d.Log(), "\n") - strings.Count(d.Log(), `"signal":`); lines > 20 {
		t.Errorf("twenty retunes left %d lines in the log", lines)
	}
}

func TestASweepOfChannelsUsesEachFrequencysCalibration(t *testing.T) {
	t.Parallel()
	// The simulator's cables are equal, so only the second of these spoils the fit.
	calibration := testrig.WriteFile(t, "cal.toml", `format_version = 2
frequencies = 2
frequency = [
  {frequency_hz = 433.02e6, gain_db = [0, 0, 0, 0, 0], phase_deg = [0, 0, 0, 0, 0], residual_deg = 0.1},
  {frequency_hz = 560.02e6, gain_db = [0, 0, 0, 0, 0], phase_deg = [0, 30, -30, 30, -30], residual_deg = 0.1},
]`)
	config := strings.Replace(fiveBands, "0.3}", "0.3, calibration = '"+calibration+"'}", 1)
	d := testrig.Start(t, config+"channel = [{frequency_hz = 433.02e6, bandwidth_hz = 10e3}, {frequency_hz = 560.02e6, bandwidth_hz = 10e3}]\n[sweep]\ndwell_s = 0.2")
	d.WaitFor("two passes", func() bool {
		return decode[struct{ Sweep struct{ Passes int } }](t, get(d, "/api/v1/control")).Sweep.Passes >= 2
	})
	d.Stop()
	windows := map[float64]int{}
	for _, r := range d.Records() {
		windows[r.FrequencyHz]++
		if (r.Fit > 0.97) != (r.FrequencyHz == 433.02e6) {
			t.Fatalf("%+v", r)
		}
	}
	if windows[433.02e6] < 10 || windows[560.02e6] < 10 || strings.Contains(d.Log(), "rests") {
		t.Errorf("windows by frequency: %v", windows)
	}
}

func TestAKillDuringChangesLeavesAStateThatOpens(t *testing.T) {
	t.Parallel()
	config := fiveBands + "http.state_file = '" + filepath.Join(t.TempDir(), "state.json") + "'\n"
	// Each start must find the last change that was confirmed, or the one that was under way.
	confirmed := 200
	for round := range 6 {
		d := testrig.Start(t, config)
		found := int(setting(t, d, "estimator.snapshots").(float64))
		if found != confirmed && found != confirmed+1 {
			t.Fatalf("round %d: %d snapshots, after %d were confirmed", round, found, confirmed)
		}
		url, progress := d.URL()+configRoute, make(chan int, 1<<16)
		go func() {
			defer close(progress)
			for next := found + 1; ; next++ {
				if status, _ := request(http.DefaultClient, http.MethodPatch, url, fmt.Sprintf(`{"estimator.snapshots": %d}`, next)); status != http.StatusOK {
					return
				}
				progress <- next
			}
		}()
		for confirmed = range progress {
			if confirmed == found+3+round {
				check(t, d.Process.Signal(syscall.SIGKILL))
			}
		}
		d.Wait()
	}
}

func TestTheRecordButtonSavesWhatReplaysAndKeepsToItsCap(t *testing.T) {
	t.Parallel()
	folder := filepath.Join(t.TempDir(), "new")
	d := testrig.Start(t, fiveBands+firstChannel+"recording = {max_mib = 3, folder = '"+folder+"'}")
	type recording struct {
		Path, Error string
		Active      bool
		Bytes       int
	}
	var now recording
	look := func() recording {
		now = decode[struct{ Recording recording }](t, get(d, "/api/v1/control")).Recording
		return now
	}
	command(t, d, http.MethodPost, "/api/v1/recording", "")
	d.WaitFor("a third of a second", func() bool { return look().Bytes > 300_000 })
	saved := decode[recording](t, command(t, d, http.MethodDelete, "/api/v1/recording", ""))
	replayed := testrig.Records(t, testrig.MustRun(t, "replay", saved.Path).Stdout)
	if saved.Active || len(replayed) < 10 || replayed[0].Status != "ok" || replayed[0].FrequencyHz != 433.02e6 {
		t.Fatalf("%+v replays as %+v", saved, replayed)
	}
	noWrongBearing(t, replayed)

	// Unless a slow machine has filled the folder already.
	request(http.DefaultClient, http.MethodPost, d.URL()+"/api/v1/recording", "")
	d.WaitFor("the cap", func() bool { return !look().Active })
	var total int64
	for _, entry := range must(os.ReadDir(folder))(t) {
		total += must(entry.Info())(t).Size()
	}
	status, answer := request(http.DefaultClient, http.MethodPost, d.URL()+"/api/v1/recording", "")
	if total > 3<<20 || total < 5<<19 || status != http.StatusConflict {
		t.Errorf("the folder holds %d bytes, and one more recording gets %d", total, status)
	}
	contains(t, answer, "recording.max_mib")
	testrig.MustRun(t, "replay", now.Path)
	d.Stop()
	for i, r := range d.Records() {
		if r.Window != int64(i) {
			t.Fatalf("record %d is of window %d", i, r.Window)
		}
	}
}
