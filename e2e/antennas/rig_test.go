// Package antennas_test calibrates real antennas, solved by nec2c, through the built binary.
package antennas_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/nec"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	snrDB, snapshots = 20, 200
	shotFrames       = 4000
	// designHz makes a wavelength one metre.
	designHz = array.SpeedOfLightMPerS
)

// station is dipoles behind receivers, which are equal until misalign.
type station struct {
	t       *testing.T
	rng     *rand.Rand
	dipoles nec.Dipoles
	// shape is the flags that describe the array.
	shape []string
	// gains hold at designHz, and delays are the cables' lengths in wavelengths there.
	gains  []complex128
	delays []float64
	format iq.Format
	out    string
}

func newStation(t *testing.T, dipoles nec.Dipoles, shape ...string) *station {
	t.Helper()
	elements := len(dipoles.Centres)
	return &station{
		t: t, rng: testrig.Rand(uint64(elements)), dipoles: dipoles, shape: shape, format: iq.CI16LE,
		gains: slices.Repeat([]complex128{1}, elements), delays: make([]float64, elements), out: filepath.Join(t.TempDir(), "cal.toml"),
	}
}

func newRing(t *testing.T, dipoles nec.Dipoles, radiusM float64) *station {
	t.Helper()
	return newStation(t, dipoles, "--radius-m", fmt.Sprint(radiusM))
}

// misalign gives each channel any phase, and up to 2 dB either way.
func (s *station) misalign() *station {
	for n := range s.gains {
		s.gains[n] = cmplx.Rect(math.Pow(10, (4*s.rng.Float64()-2)/20), 2*math.Pi*s.rng.Float64())
	}
	return s
}

func (s *station) frequencyRatio() float64 {
	if s.dipoles.FrequencyRatio == 0 {
		return 1
	}
	return s.dipoles.FrequencyRatio
}

// record writes one SigMF recording, with that many frames of each response in turn.
func (s *station) record(frames int, responses ...[]complex128) string {
	var samples []complex64
	for _, response := range responses {
		samples = append(samples, nec.Samples(s.rng, frames, nec.Source{Response: response, SNRDB: snrDB})...)
	}
	for i := range samples {
		n := i % len(s.gains)
		samples[i] *= complex64(s.gains[n] * cmplx.Rect(1, -2*math.Pi*s.delays[n]*s.frequencyRatio()))
	}
	meta, err := json.Marshal(map[string]any{
		"global":   map[string]any{"core:datatype": s.format, "core:version": "1.0.0", "core:sample_rate": 48000, "core:num_channels": len(s.gains)},
		"captures": []any{map[string]any{"core:sample_start": 0, "core:frequency": designHz * s.frequencyRatio(), "core:datetime": "2026-03-01T12:00:00Z"}},
	})
	if err != nil {
		s.t.Fatal(err)
	}
	path := testrig.WriteFile(s.t, "shot.sigmf-meta", meta)
	if err := os.WriteFile(dataOf(path), testrig.Encode(s.format, samples), 0o600); err != nil {
		s.t.Fatal(err)
	}
	return path
}

func dataOf(metaPath string) string { return strings.TrimSuffix(metaPath, "meta") + "data" }

// shots returns a recording for each azimuth on the horizon.
func (s *station) shots(azimuthsDeg ...float64) (paths []string) {
	var directions []array.Direction
	for _, azimuthDeg := range azimuthsDeg {
		directions = append(directions, array.Direction{AzimuthDeg: azimuthDeg})
	}
	for _, response := range s.dipoles.Responses(s.t, directions...) {
		paths = append(paths, s.record(shotFrames, response))
	}
	return paths
}

// known is shots, after the flag that names their azimuths.
func (s *station) known(azimuthsDeg ...float64) []string {
	list := strings.ReplaceAll(strings.Trim(fmt.Sprint(azimuthsDeg), "[]"), " ", ",")
	return append([]string{"--azimuth-deg", list}, s.shots(azimuthsDeg...)...)
}

func (s *station) run(command string, args ...string) testrig.Outcome {
	s.t.Helper()
	return testrig.Run(s.t, slices.Concat([]string{command}, s.shape, args)...)
}

// calibrate has to succeed.
func (s *station) calibrate(args ...string) testrig.Outcome {
	s.t.Helper()
	outcome := s.run("calibrate", append([]string{"--out", s.out}, args...)...)
	if outcome.Exit != 0 {
		s.t.Fatalf("exit %d: %s", outcome.Exit, outcome.Stderr)
	}
	return outcome
}

// score sums up the records of a sweep all round.
type score struct {
	rmsDeg, coverage, worstElevationDeg, leastFit float64
	notOK                                         int
}

func (s score) String() string {
	return fmt.Sprintf("%.4f° RMS, %.1f%% within 1.96 sigma, elevation within %.2f°, fit from %.4f, %d not ok", s.rmsDeg, 100*s.coverage, s.worstElevationDeg, s.leastFit, s.notOK)
}

// sweep replays one window from each of so many azimuths, none of them a whole degree.
func (s *station) sweep(windows int, elevationDeg float64, flags ...string) (result score) {
	s.t.Helper()
	directions := nec.Azimuths(windows, 0.37, elevationDeg)
	outcome := s.run("replay", append(flags, s.record(snapshots, s.dipoles.Responses(s.t, directions...)...))...)
	records := testrig.Records(s.t, outcome.Stdout)
	if len(records) != windows {
		s.t.Fatalf("%d records of %d windows: %s", len(records), windows, outcome.Stderr)
	}
	result.leastFit = 1
	for i, record := range records {
		errorDeg := testrig.ApartDeg(record.AzimuthDeg, directions[i].AzimuthDeg)
		result.rmsDeg += errorDeg * errorDeg / float64(windows)
		if errorDeg <= 1.96*record.AzimuthSigmaDeg {
			result.coverage += 1 / float64(windows)
		}
		if record.Status != "ok" {
			result.notOK++
		}
		result.worstElevationDeg = max(result.worstElevationDeg, math.Abs(record.ElevationDeg-elevationDeg))
		result.leastFit = min(result.leastFit, record.Fit)
	}
	result.rmsDeg = math.Sqrt(result.rmsDeg)
	return result
}

func (s *station) calibratedSweep(windows int, elevationDeg float64) score {
	s.t.Helper()
	return s.sweep(windows, elevationDeg, "--calibration", s.out)
}

// boundDeg is the ideal ring's, in closed form.
func boundDeg(elements int, radiusWavelengths float64) float64 {
	return 180 / math.Pi / (2 * math.Pi * radiusWavelengths * math.Sqrt(float64(elements*snapshots)*math.Pow(10, snrDB/10)))
}

func evenAzimuths(count int) (azimuthsDeg []float64) {
	for _, from := range nec.Azimuths(count, 0, 0) {
		azimuthsDeg = append(azimuthsDeg, from.AzimuthDeg)
	}
	return azimuthsDeg
}

func wantText(t *testing.T, text string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in:\n%s", want, text)
		}
	}
}

func wantNoWarning(t *testing.T, outcome testrig.Outcome) {
	t.Helper()
	if strings.Contains(outcome.Stderr, "warn") {
		t.Errorf("a needless warning: %s", outcome.Stderr)
	}
}
