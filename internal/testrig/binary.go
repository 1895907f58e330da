package testrig

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// Patience bounds every wait in a test. It detects hangs; it is no speed target.
const Patience = 2 * time.Minute

// Binary builds ucad, if it is out of date, and returns its path.
// `make test` builds it once and names it in UCAD_BINARY.
func Binary(t testing.TB) string {
	t.Helper()
	if path := os.Getenv("UCAD_BINARY"); path != "" {
		return path
	}
	dir := filepath.Join(Root(t), "build", "test")
	if err := os.MkdirAll(dir, 0o750); err != nil {
		t.Fatal(err)
	}
	// Packages are tested in parallel, and share the one binary.
	lock, err := os.Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = lock.Close() }()
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(dir, "ucad")
	build := exec.Command("go", "build", "-o", path, "./cmd/ucad")
	build.Dir = Root(t)
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("building ucad: %v\n%s", err, output)
	}
	// Later tests in this process need not ask the build again.
	if err := os.Setenv("UCAD_BINARY", path); err != nil {
		t.Fatal(err)
	}
	return path
}

// Outcome is what a finished command left behind.
type Outcome struct {
	Stdout, Stderr string
	Exit           int
}

// Run runs ucad to its end.
func Run(t testing.TB, args ...string) Outcome {
	t.Helper()
	return RunWithInput(t, nil, args...)
}

// RunWithInput is Run with bytes on standard input.
func RunWithInput(t testing.TB, stdin []byte, args ...string) Outcome {
	t.Helper()
	binary := Binary(t)
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	defer cancel()
	var stdout, stderr strings.Builder
	command := exec.CommandContext(ctx, binary, args...)
	command.Stdin, command.Stdout, command.Stderr = bytes.NewReader(stdin), &stdout, &stderr
	var exit *exec.ExitError
	if err := command.Run(); err != nil && !errors.As(err, &exit) {
		t.Fatal(err)
	}
	if strings.Contains(stderr.String(), "goroutine ") {
		t.Fatalf("ucad %v crashed:\n%s", args, &stderr)
	}
	return Outcome{Stdout: stdout.String(), Stderr: stderr.String(), Exit: command.ProcessState.ExitCode()}
}

// MustRun is Run for a command that has to succeed.
func MustRun(t testing.TB, args ...string) Outcome {
	t.Helper()
	outcome := Run(t, args...)
	if outcome.Exit != 0 {
		t.Fatalf("ucad %v: exit %d\n%s", args, outcome.Exit, outcome.Stderr)
	}
	return outcome
}

// Record is a line of output as a user's program reads it.
type Record struct {
	Window            int64     `json:"window"`
	Sample            int64     `json:"sample"`
	Time              time.Time `json:"time"`
	Origin            string    `json:"origin"`
	FrequencyHz       float64   `json:"frequency_hz"`
	BandwidthHz       float64   `json:"bandwidth_hz"`
	Status            string    `json:"status"`
	AzimuthDeg        float64   `json:"azimuth_deg"`
	ElevationDeg      float64   `json:"elevation_deg"`
	ZenithDeg         float64   `json:"zenith_deg"`
	BearingDeg        float64   `json:"bearing_deg"`
	AzimuthSigmaDeg   float64   `json:"azimuth_sigma_deg"`
	ElevationSigmaDeg float64   `json:"elevation_sigma_deg"`
	SNRDB             float64   `json:"snr_db"`
	Fit               float64   `json:"fit"`
	PowerDBFS         float64   `json:"power_dbfs"`
	RivalAzimuthDeg   float64   `json:"rival_azimuth_deg"`
	RivalElevationDeg float64   `json:"rival_elevation_deg"`
	Reason            string    `json:"reason"`
	// Others have only the angles, their sigmas, the SNR and Echo.
	Others          []Record `json:"others"`
	Echo            bool     `json:"echo"`
	Station         string   `json:"station"`
	LatitudeDeg     float64  `json:"latitude_deg"`
	LongitudeDeg    float64  `json:"longitude_deg"`
	HeadingDeg      float64  `json:"heading_deg"`
	HeadingSigmaDeg float64  `json:"heading_sigma_deg"`
	BearingSigmaDeg float64  `json:"bearing_sigma_deg"`
	PositionStale   bool     `json:"position_stale"`
	HeadingUnknown  bool     `json:"heading_unknown"`
}

// HasBearing reports whether the record carries angles.
func (r Record) HasBearing() bool { return r.Status == "ok" || r.Status == "ambiguous" }

// Records parses every whole line of JSON Lines.
func Records(t testing.TB, lines string) []Record {
	t.Helper()
	var records []Record
	for line := range strings.Lines(lines[:strings.LastIndexByte(lines, '\n')+1]) {
		var record Record
		if err := json.Unmarshal([]byte(line), &record); err != nil {
			t.Fatalf("%v in %s", err, line)
		}
		records = append(records, record)
	}
	return records
}
