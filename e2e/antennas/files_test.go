package antennas_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/nec"
)

func read(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func TestARecordingCarriesItsCalibration(t *testing.T) {
	s := newRing(t, nec.RingBesidePole(5, 0.33), 0.33).misalign()
	s.calibrate(s.known(evenAzimuths(24)...)...)
	wantText(t, read(t, s.out), "format_version = 2", "table = [", `measured = "2026-03-01T12:00:00Z"`)
	original, copied := s.shots(77)[0], filepath.Join(t.TempDir(), "copy")
	if got := s.run("record", "--driver", "file", "--uri", original, "--calibration", s.out, "--out", copied); got.Exit != 0 {
		t.Fatal(got.Stderr)
	}
	want := s.run("replay", "--calibration", s.out, original).Stdout
	if got := testrig.MustRun(t, "replay", copied+".sigmf-meta").Stdout; got != want || testrig.ApartDeg(testrig.Records(t, got)[0].AzimuthDeg, 77) > 0.5 {
		t.Errorf("the copy gives\n%.400s\nand the original\n%.400s", got, want)
	}
}

func TestACalibrationThatDoesNotBelongIsNamed(t *testing.T) {
	s := newRing(t, nec.Ring(5, 0.3), 0.3)
	s.calibrate(append(s.known(20), "--aligned")...)
	text, center := read(t, s.out), fmt.Sprint(designHz)
	for want, args := range map[string][]string{
		"has 5 channels and the array 8":            {"--elements", "8", "--radius-m", "0.3", "--calibration", s.out},
		"for an array with a radius of 0.3 m":       {"--elements", "5", "--radius-m", "0.21", "--calibration", s.out},
		"another shape, whose element":              {"--set", "array.positions_m=[[0.3,0],[0,0.3],[-0.3,0],[0,-0.3],[0,0]]", "--calibration", s.out},
		"damaged: [[frequency]] 1: residual_deg":    {"--elements", "5", "--calibration", testrig.WriteFile(t, "cut.toml", strings.Split(text, "ring_coupling")[0])},
		"the calibration is damaged: line":          {"--elements", "5", "--calibration", testrig.WriteFile(t, "torn.toml", text[:strings.Index(text, "phase_deg")+20])},
		"is a calibration; check it with its array": {s.out},
	} {
		if got := testrig.Run(t, append([]string{"check", "--center-hz", center}, args...)...); got.Exit != 2 || !strings.Contains(got.Stderr, want) {
			t.Errorf("want %q, got exit %d: %s", want, got.Exit, got.Stderr)
		}
	}
	wantText(t, s.run("check", "--elements", "5", "--center-hz", "433M", "--calibration", s.out).Stdout, "WARNING: the calibration was measured at 299.792458 MHz and is used at 433 MHz")
	s.shape = []string{"--radius-m", "0.25"}
	wantText(t, s.run("calibrate", append(s.known(20), "--aligned", "--add", "--out", s.out)...).Stderr, "--add: ", "radius of 0.3 m")
}

func TestOutGoesThroughALinkAndNeverOverAnInput(t *testing.T) {
	s := newRing(t, nec.Ring(5, 0.3), 0.3)
	args := append(s.known(20), "--aligned")
	meta, folder := args[2], t.TempDir()
	in := func(name string) string { return filepath.Join(folder, name) }
	// A configuration that a careless reader would take for a calibration.
	configuration := testrig.WriteFile(t, "ucad.toml", "[station]\nname = '''\nformat_version'''\n")
	err := errors.Join(os.Symlink("real.toml", in("link.toml")), os.Link(dataOf(meta), in("hard.toml")), os.Symlink(meta, in("soft.toml")),
		os.Link(dataOf(meta), in("other.toml.bak")), os.Symlink(dataOf(meta), in("plot.png")), os.WriteFile(in("notes.txt"), []byte("notes"), 0o600))
	if err != nil {
		t.Fatal(err)
	}
	for range 2 {
		if got := s.run("calibrate", append(args, "--out", in("link.toml"))...); got.Exit != 0 {
			t.Fatal(got.Stderr)
		}
		if target, _ := os.Readlink(in("link.toml")); target != "real.toml" || !strings.Contains(read(t, in("real.toml")), "ring_coupling") {
			t.Errorf("the link points to %q", target)
		}
		// A damaged calibration may be replaced.
		if err := os.WriteFile(in("real.toml"), []byte("format_version = 2\n[[freq"), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	before := read(t, meta) + read(t, dataOf(meta))
	for _, c := range [][]string{
		{"being read", "--out", meta},
		{"being read", "--out", in("hard.toml")},
		{"being read", "--out", in("soft.toml")},
		{"being read", "--out", in("other.toml")},
		{"being read", "--out", configuration, "--config", configuration},
		{"being read", "--out", s.out, "--plot", in("plot.png")},
		{"is no calibration", "--out", in("notes.txt")},
		{"--add: ", "--out", in("real.toml"), "--add"},
		{"create the folder", "--out", in("absent/cal.toml")},
		{"with one of --azimuth-deg", "--out", s.out, "--blind"},
	} {
		if got := s.run("calibrate", append(args, c[1:]...)...); got.Exit != 2 || !strings.Contains(got.Stderr, c[0]) {
			t.Errorf("%v: exit %d, %s", c, got.Exit, got.Stderr)
		}
	}
	if read(t, meta)+read(t, dataOf(meta)) != before {
		t.Error("the recording was changed")
	}
}
