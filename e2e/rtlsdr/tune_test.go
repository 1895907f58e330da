package rtlsdr_test

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/dongles"
)

func TestARetuneGivesRightBearingsAgainAndNeverAWrongOne(t *testing.T) {
	const offsetHz, otherHz, refusedHz = 300e3, 470e6, 480e6
	standIn, _ := plugIn(t, 8, transmitter(lowRateHz, offsetHz, 10e3, 75, 3))
	other := transmitter(lowRateHz, offsetHz, 10e3, 200, 3)
	other.Wave.RadiusWavelengths *= (otherHz + offsetHz) / (centerHz + offsetHz)
	standIn.SetAir(otherHz, other)
	standIn.Refuse(refusedHz)
	standIn.Set("noise-delay", "60")
	// The map puts the delays and phases to the test: it must leave the elements where they are.
	config := func(centerHz float64) string {
		return "http.control = true\n" + strings.Replace(settings(lowRateHz, fmt.Sprintf(
			"channel_map = [4, 3, 2, 1, 0]\nrtlsdr.serials = [1004, 1003, 1002, 1001, 1000]\n[estimator]\nsnapshots = 1000\n[[channel]]\nfrequency_hz = %v\nbandwidth_hz = 12500",
			centerHz+offsetHz)), "4.336e+08", fmt.Sprint(centerHz), 1)
	}
	tuneTo := func(centerHz float64) string {
		return fmt.Sprintf(`{"source.center_hz": %v, "channel": [{"frequency_hz": %v, "bandwidth_hz": 12500}]}`, centerHz, centerHz+offsetHz)
	}
	daemon := testrig.Start(t, config(centerHz), standIn.Env())
	daemon.AwaitRecords(3, "bearings", testrig.OKAt(centerHz+offsetHz))
	for _, step := range []struct {
		name     string
		change   func()
		centerHz float64
	}{
		{"SIGHUP", func() { daemon.ReloadWith(config(otherHz)) }, otherHz},
		{"PATCH", func() { daemon.Change(tuneTo(centerHz), "") }, centerHz},
		{"a refusal", func() { daemon.Change(tuneTo(refusedHz), "(serial 1004): tuning to 480 MHz") }, centerHz},
		{"a gain", func() { daemon.Change(`{"source.rtlsdr.gain_db": 20.7}`, "") }, centerHz},
	} {
		began := time.Now()
		step.change()
		changed := time.Now()
		isNew := func(r testrig.Record) bool { return testrig.OKAt(step.centerHz+offsetHz)(r) && r.Time.After(changed) }
		daemon.AwaitRecords(5, "bearings after "+step.name, isNew)
		records := daemon.Records()
		t.Logf("%s: the first window began after %v", step.name, records[slices.IndexFunc(records, isNew)].Time.Sub(began).Round(time.Millisecond))
	}
	daemon.ExpectOnly(1, map[float64]float64{centerHz + offsetHz: 75, otherHz + offsetHz: 200})
	stop(t, daemon, standIn)
}

func TestFaintNoiseIsCheckedWithoutSwitchingTheGain(t *testing.T) {
	standIn, config := wideband(t, "")
	standIn.Set("noise-db", "-28")
	daemon := testrig.Start(t, config, standIn.Env())
	awaitBearings(t, daemon, 75)
	before := len(standIn.Log())
	daemon.WaitFor("two checks", func() bool { return strings.Count(standIn.Log()[before:], "pin0 0") >= 2 })
	if log := standIn.Log(); !strings.Contains(log[:before], "gain 402") || strings.Contains(log[before:], "gain") && !strings.Contains(daemon.Log(), "aligning again") {
		t.Errorf("want a higher gain only while aligning, in\n%s", log)
	}
}

// BenchmarkChain reports the processor time of the daemon, stand-in included, that takes
// five dongles at 2.4 MS/s to one channel's bearings. UCAD_BINARY names another build to measure.
func BenchmarkChain(b *testing.B) {
	rng := testrig.Rand(3)
	standIn := dongles.Build(b, rng, dongles.Random(rng, 5), []dongles.Transmitter{transmitter(krakenRateHz, 320e3, 10e3, 60, 0)})
	daemon := testrig.Start(b, settings(krakenRateHz, "[estimator]\nsnapshots = 2000\n[[channel]]\nfrequency_hz = 433.92e6\nbandwidth_hz = 25000"), standIn.Env())
	daemon.AwaitRecords(10, "bearings", testrig.OKAt(433.92e6))
	busy, records := processorTime(b, daemon), len(daemon.Records())
	samples := daemon.Metric("ucad_received_samples_total")
	for b.Loop() {
		time.Sleep(10 * time.Second)
	}
	b.ReportMetric(100*float64(processorTime(b, daemon)-busy)/float64(b.Elapsed()), "%core")
	b.ReportMetric(float64(len(daemon.Records())-records)/b.Elapsed().Seconds(), "records/s")
	b.ReportMetric(100*(daemon.Metric("ucad_received_samples_total")-samples)/krakenRateHz/b.Elapsed().Seconds(), "%samples")
	daemon.ExpectOnly(1, map[float64]float64{433.92e6: 60})
}

func processorTime(b *testing.B, daemon *testrig.Daemon) (sum time.Duration) {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", daemon.Process.Pid))
	if err != nil {
		b.Fatal(err)
	}
	// User and system time, in ticks of 10 ms.
	for _, field := range strings.Fields(string(stat[slices.Index(stat, ')'):]))[12:14] {
		ticks, _ := strconv.Atoi(field)
		sum += time.Duration(ticks) * 10 * time.Millisecond
	}
	return sum
}
