package recordings

import (
	"bytes"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// contents is every file under the folder, to show that none has changed.
func (f folder) contents() []byte {
	var all []byte
	for _, pattern := range []string{"*.*", "*/*.*"} {
		for _, path := range must(filepath.Glob(f.path(pattern))) {
			all = append(append(all, path...), must(os.ReadFile(path))...)
		}
	}
	return all
}

func TestNoCommandWritesOverAFileThatItReads(t *testing.T) {
	f, samples := newFolder(t), scene(azimuthDeg, frames)
	f.sigmf("scene", meta(nil), samples)
	collection := f.krakenFolder("k", iq.CF32LE, samples)
	f.write("cal.toml", []byte(calibration))
	config := f.write("ucad.toml", []byte("[array]\nelements = 5\nradius_m = 0.21\ncalibration = 'cal.toml'\n[source]\ncenter_hz = 433e6"))
	err := errors.Join(os.Link(f.path("scene.sigmf-data"), f.path("hard.jsonl")), os.Symlink("ucad.toml", f.path("soft.sigmf-meta")), os.Symlink("cal.toml", f.path("plot.png")))
	if err != nil {
		t.Fatal(err)
	}
	before := f.contents()
	run := func(more ...string) []string { return append([]string{"run", "--listen", "127.0.0.1:0"}, more...) }
	for _, args := range [][]string{
		run("--driver", "file", "--uri", f.path("scene.sigmf-meta"), "--output", f.path("scene.sigmf-data")),
		run("--driver", "file", "--uri", f.path("scene"), "--output", f.path("scene.sigmf-meta")),
		run("--driver", "file", "--uri", f.path("scene"), "--output", f.path("hard.jsonl")),
		run("--driver", "file", "--uri", f.path("k/k_ch1"), "--output", collection),
		run("--config", config, "--output", config),
		run("--config", config, "--output", f.path("cal.toml")),
		{"record", "--driver", "file", "--uri", collection, "--force", "--out", f.path("k/k_ch0")},
		{"simulate", "--config", config, "--force", "--out", f.path("soft")},
		{"eval", "--config", config, "--plot", f.path("plot.png")},
	} {
		expectRefusal(t, "is being read by this command", args...)
	}
	for _, line := range []string{
		`"$0" replay scene >> scene.sigmf-data`,
		`"$0" record --driver file --uri - --format cf32_le --elements 5 --radius-wavelengths 0.3 --force --out scene < scene.sigmf-data`,
	} {
		shell := exec.Command("sh", "-c", line, testrig.Binary(t))
		shell.Dir = f.dir
		if output, _ := shell.CombinedOutput(); !bytes.Contains(output, []byte("is being read")) {
			t.Errorf("%s: %s", line, output)
		}
	}
	if !bytes.Equal(f.contents(), before) {
		t.Error("a file has changed")
	}
}

func TestReplacingARecordingKeepsItsSymbolicLinks(t *testing.T) {
	f := newFolder(t)
	target := f.write("disk/big.dat", []byte("stale"))
	if err := os.Symlink(target, f.path("x.sigmf-data")); err != nil {
		t.Fatal(err)
	}
	testrig.MustRun(t, "simulate", "--elements", "4", "--samples", "10", "--force", "--out", f.path("x"))
	if _, err := os.Readlink(f.path("x.sigmf-data")); err != nil || must(os.Stat(target)).Size() != 160 {
		t.Errorf("the link or its target is lost: %v", err)
	}
}

func TestUnitsServeInFlagsAndInTOML(t *testing.T) {
	f := newFolder(t)
	raw := []string{"--elements", "5", "--format", "cf32_le", "--order", "cw", "--snapshots", "20", f.write("raw.bin", floats(scene(azimuthDeg, 20*frames)))}
	want := replay(t, append(strings.Fields("--radius-m 0.21 --center-hz 433e6 --sample-rate-hz 2e5 --channel 433.01e6:12500"), raw...)...)
	config := f.write("ucad.toml", []byte(`
array.radius_m = "21 cm"
source = {center_hz = "433 MHz", sample_rate_hz = "200k"}
channel = [{frequency_hz = "433.01M", bandwidth_hz = "12.5kHz"}]`))
	for _, args := range [][]string{
		{"--config", config},
		{"--radius-m", "210mm", "--center-hz", "433 MHz", "--sample-rate-hz", "0.2MS/s", "--channel", "433.01MHz:12.5kHz"},
		{"--config", config, "--set", "source.center_hz=433MHz", "--set", "array.radius_m=21cm"},
	} {
		expectSameAngles(t, replay(t, append(args, raw...)...), want, 0)
	}
	expectRefusal(t, `write center_hz = "433.92M"`, "check", "--config", f.write("bare.toml", []byte("[source]\ncenter_hz = 433.92M # ISM")))
	expectRefusal(t, "comma", "check", "--center-hz", "433,92MHz")
}

func TestTextFromFilesCannotDriveTheTerminal(t *testing.T) {
	const hostile = "\x1b]0;title\a\x1b[2J\r\u009b"
	f, samples := newFolder(t), scene(azimuthDeg, frames)
	f.write(hostile+".sigmf-data", append(floats(samples), 0))
	warned := f.write(hostile+".sigmf-meta", meta(nil))
	for _, args := range [][]string{
		{"replay", f.path(hostile + "absent")},
		{"replay", f.sigmf("x", meta(object{"core:dataset": hostile}), samples)},
		{"replay", "--set", "log.format=json", warned},
		{"replay", "--set", "log.format=console", warned},
		{"check", warned},
		{"check", "--config", f.write("key.toml", []byte(`"\u001b]0;title" = 1`))},
		{"simulate", "--samples", "1", "--out", f.path(hostile + "new")},
	} {
		got := testrig.Run(t, args...)
		shown := got.Stdout + got.Stderr
		if !strings.Contains(shown, "]0;title") || strings.ContainsFunc(shown, func(r rune) bool { return unicode.IsControl(r) && r != '\n' }) {
			t.Errorf("%q shows %q", args, shown)
		}
	}
}

func TestOrdinaryOdditiesOfMetadataAreRead(t *testing.T) {
	f, samples := newFolder(t), scene(azimuthDeg, frames)
	f.write("foreign.dat", floats(samples))
	expectAzimuth(t, replay(t, f.write("only.sigmf-meta", meta(object{"core:metadata_only": true, "core:dataset": "foreign.dat"}))), 5, azimuthDeg)

	python := bytes.Replace(meta(object{"core:description": "NaN at 20\"C"}), []byte(`"annotations": []`), []byte("\"annotations\": [{\"my:snr\": [NaN, -Infinity], \"core:comment\": \"20\xb0C\"}]"), 1)
	expectAzimuth(t, replay(t, f.sigmf("python", python, samples)), 5, azimuthDeg)

	leap := replay(t, f.sigmf("leap", meta(nil, capture(0, object{"core:datetime": "2016-12-31T23:59:60.25Z"})), samples))
	if want := time.Date(2017, 1, 1, 0, 0, 0, 25e7, time.UTC); !leap[0].Time.Equal(want) {
		t.Errorf("a leap second is read as %v", leap[0].Time)
	}

	for _, geometry := range []any{geometry(0), nil} {
		got := testrig.Run(t, "replay", f.sigmf("noise", meta(nil, capture(0, object{"spatial:calibration": object{}, "spatial:element_geometry": geometry})), samples))
		if got.Stdout != "" || !strings.Contains(got.Stderr, "no samples fit for a bearing: the recording holds a calibration signal") {
			t.Errorf("%+v", got)
		}
	}
}

func TestMessagesShowValuesAsPeopleWriteThem(t *testing.T) {
	f := newFolder(t)
	testrig.MustRun(t, "simulate", "--elements", "5", "--channel", "2.4G:2k", "--samples", "10", "--out", f.path("x"))
	for want, args := range map[string][]string{
		"bandwidth_hz = 2000":  {"replay", "--channel", "2.4G:4k", f.path("x")},
		" MiB, and the limit":  {"check", "--elements", "1024", "--sample-rate-hz", "100M", "--channel", "2.4001G:100"},
		"100.01 wavelengths":   {"check", "--radius-wavelengths", "100.001"},
		"is 20000000.5; it":    {"check", "--snapshots", "20000000.5"},
		"at a rate of 2.4 MHz": {"replay", f.sigmf("a", meta(object{"core:num_channels": 1}), make([]complex64, 9)), f.sigmf("b", meta(object{"core:num_channels": 1, "core:sample_rate": 2e6}), make([]complex64, 9))},
	} {
		if got := testrig.Run(t, args...).Stderr; !strings.Contains(got, want) || strings.Contains(got, "map[") || strings.Contains(got, "e+0") {
			t.Errorf("want %q in %s", want, got)
		}
	}
}
