// Package iio_test runs the binary and the real libiio against boards on loopback.
package iio_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/iiod"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	elements, azimuthDeg = 4, 250
	// sceneFrames shares no factor with a buffer, so a repeated or missing buffer shows.
	sceneFrames, bufferFrames, snapshots = 10_007, 4096, 3000
)

// scene is a transmitter as 12-bit converters see it.
func scene() []byte {
	wave := testrig.Wave{Elements: elements, RadiusWavelengths: 0.3, AzimuthDeg: azimuthDeg, ElevationDeg: 20, SNRDB: 15}
	samples := wave.Samples(testrig.Rand(1), sceneFrames)
	for i := range samples {
		samples[i] /= 16
	}
	return testrig.Encode(iq.CI16LE, samples)
}

func settings(uri, more string) string {
	return fmt.Sprintf(`
array = {elements = %d, radius_wavelengths = 0.3}
estimator.snapshots = %d
[source]
driver = "iio"
uri = %q
center_hz = 915e6
stall_timeout_s = 1
phases_repeat = true
iio.buffer_frames = %d
%s`, elements, snapshots, uri, bufferFrames, more)
}

func serve(t *testing.T, overflows func(buffer int) bool) *iiod.Server {
	t.Helper()
	return iiod.Start(t, iiod.Board{Devices: iiod.FMCOMMS5(), Samples: scene(), Pause: 2 * time.Millisecond, Overflows: overflows})
}

// awaitBearings waits for more records. All so far must be right.
func awaitBearings(t *testing.T, daemon *testrig.Daemon, more int) {
	t.Helper()
	since, count := time.Now(), 0
	daemon.WaitFor("bearings", func() bool {
		count = 0
		for _, record := range daemon.Records() {
			if record.Status != "ok" || testrig.ApartDeg(record.AzimuthDeg, azimuthDeg) > 0.5 || record.FrequencyHz != 915e6 {
				t.Fatalf("got %+v", record)
			}
			if record.Time.After(since) {
				count++
			}
		}
		return count >= more
	})
}

// checkRecording records some laps of the scene, which must arrive bit for bit.
func checkRecording(t *testing.T, config string) {
	t.Helper()
	const frames = 5 * sceneFrames
	base := filepath.Join(t.TempDir(), "capture")
	testrig.MustRun(t, "record", "--config", testrig.WriteFile(t, "ucad.toml", config), "--samples", fmt.Sprint(frames), "--out", base)
	got, err := os.ReadFile(base + ".sigmf-data")
	if want := bytes.Repeat(scene(), 5); err != nil || !bytes.Equal(got, want) {
		t.Errorf("the %d bytes recorded are not the %d sent; error %v", len(got), len(want), err)
	}
}

func TestSamplesArriveBitForBit(t *testing.T) {
	checkRecording(t, settings(serve(t, nil).URI, ""))
}

func TestFaultsGiveNoWrongBearingAndPass(t *testing.T) {
	server := serve(t, nil)
	daemon := testrig.Start(t, settings(server.URI, ""))
	awaitBearings(t, daemon, 5)
	descriptors := func() int {
		entries, _ := os.ReadDir(fmt.Sprintf("/proc/%d/fd", daemon.Process.Pid))
		return len(entries)
	}
	before := descriptors()
	for name, fault := range iiod.Faults() {
		t.Log(name)
		streams := strings.Count(daemon.Log(), "source streaming")
		server.Spoil("READBUF", fault)
		daemon.WaitFor("recovery from "+name, func() bool { return strings.Count(daemon.Log(), "source streaming") > streams })
		awaitBearings(t, daemon, 5)
	}
	daemon.WaitFor("old connections to close", func() bool { return server.Connections() == 2 && descriptors() <= before })
	for _, want := range []string{"the board closed the connection", "source stalled", "garbage", "2147483647 bytes announced", "whole frames"} {
		if !strings.Contains(daemon.Log(), want) {
			t.Errorf("the log lacks %q", want)
		}
	}
	if exit := daemon.Stop(); exit != 0 {
		t.Errorf("exit %d", exit)
	}
}

func TestNoWindowSpansAnOverflow(t *testing.T) {
	// The flag rises at buffer 10. With four queued in the kernel and one in iiod, the break may lie anywhere up to 16.
	const firstSuspect, lastSuspect = 10 * bufferFrames, 16 * bufferFrames
	daemon := testrig.Start(t, settings(serve(t, func(buffer int) bool { return buffer == 10 }).URI, ""))
	daemon.WaitFor("30 records", func() bool { return len(daemon.Records()) >= 30 })
	for _, record := range daemon.Records() {
		if record.Sample+snapshots > firstSuspect && record.Sample < lastSuspect {
			t.Errorf("a window starts at sample %d", record.Sample)
		}
	}
	if lost := daemon.Metric("ucad_dropped_samples_total"); lost != lastSuspect-firstSuspect {
		t.Errorf("%v samples are counted as dropped", lost)
	}
}

func TestAMissingLibrarySaysWhatToInstall(t *testing.T) {
	daemon := testrig.Start(t, settings(serve(t, nil).URI, `iio.library = "libiio-absent.so.0"`))
	if exit := daemon.Wait(); exit != 1 || !strings.Contains(daemon.Log(), "apt install libiio0") {
		t.Errorf("exit %d", exit)
	}
}

// The examples name boards, so they are only checked.
func TestExamplesAreValid(t *testing.T) {
	for _, name := range []string{"fmcomms5", "adrv9009-zu11eg", "quad-mxfe"} {
		testrig.MustRun(t, "check", "--config", filepath.Join(testrig.Root(t), "configs", name+".toml"))
	}
}

func TestAttributesReachTheBoardAsSysfsWantsThem(t *testing.T) {
	server := serve(t, nil)
	var tables strings.Builder
	for _, value := range []string{"2.5e9", "-3", "true", `"alert"`} {
		fmt.Fprintf(&tables, "[[source.iio.attribute]]\ndevice = 'ad9361-phy'\nname = 'ensm_mode'\nvalue = %s\n", value)
	}
	awaitBearings(t, testrig.Start(t, settings(server.URI, tables.String())), 1)
	got := strings.ReplaceAll(strings.Join(server.Writes(), " "), "ad9361-phy ensm_mode=", "")
	if want := " 2500000000 -3 1 alert "; !strings.Contains(got, want) {
		t.Errorf("got %q, want %q in it", got, want)
	}
}
