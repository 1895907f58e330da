// Package estimator_test holds the built binary to its targets on real
// antennas, irregular arrays and shared channels.
package estimator_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/nec"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const snapshots = 200

func ringFlags(elements int, radiusWavelengths float64) []string {
	return strings.Fields(fmt.Sprintf("--elements %d --radius-wavelengths %g", elements, radiusWavelengths))
}

// replay runs raw samples through the binary.
func replay(t *testing.T, format iq.Format, samples []complex64, flags ...string) []testrig.Record {
	t.Helper()
	path := testrig.WriteFile(t, "capture.iq", testrig.Encode(format, samples))
	return testrig.Records(t, testrig.MustRun(t, append([]string{"replay", path, "--format", string(format)}, flags...)...).Stdout)
}

// windows joins count windows, each of the sources that scene gives for it.
func windows(rng *rand.Rand, count int, scene func(window int) []nec.Source) (samples []complex64) {
	for window := range count {
		samples = append(samples, nec.Samples(rng, snapshots, scene(window)...)...)
	}
	return samples
}

func ideal(elements int, radiusWavelengths, azimuthDeg float64) []complex128 {
	return testrig.Wave{Elements: elements, RadiusWavelengths: radiusWavelengths, AzimuthDeg: azimuthDeg}.Response()
}

// apart draws count sets of azimuths that are at least 30° from each other.
func apart(rng *rand.Rand, count, sources int) [][]float64 {
	sets := make([][]float64, count)
	for i := range sets {
		for len(sets[i]) < sources {
			next := 360 * rng.Float64()
			if !slices.ContainsFunc(sets[i], func(other float64) bool { return testrig.ApartDeg(next, other) < 30 }) {
				sets[i] = append(sets[i], next)
			}
		}
	}
	return sets
}

// missDeg is how far the nearest direction of an ok record is from an azimuth; 180° for any other record.
func missDeg(record testrig.Record, azimuthDeg float64) float64 {
	if record.Status != "ok" {
		return 180
	}
	miss := testrig.ApartDeg(record.AzimuthDeg, azimuthDeg)
	for _, other := range record.Others {
		miss = min(miss, testrig.ApartDeg(other.AzimuthDeg, azimuthDeg))
	}
	return miss
}

func ninetieth(values []float64) float64 {
	return slices.Sorted(slices.Values(values))[len(values)*9/10]
}

// onSkyDeg is the angle between a record's direction and another.
func onSkyDeg(record testrig.Record, to array.Direction) float64 {
	const radiansPerDegree = math.Pi / 180
	sin1, cos1 := math.Sincos(record.ElevationDeg * radiansPerDegree)
	sin2, cos2 := math.Sincos(to.ElevationDeg * radiansPerDegree)
	return math.Acos(min(1, sin1*sin2+cos1*cos2*math.Cos((record.AzimuthDeg-to.AzimuthDeg)*radiansPerDegree))) / radiansPerDegree
}

// calibrated returns the flags of a nec2c ring after `ucad calibrate` on three directions at 20 dB.
func calibrated(t *testing.T, rng *rand.Rand, elements int, radiusWavelengths float64) []string {
	t.Helper()
	flags, path := ringFlags(elements, radiusWavelengths), filepath.Join(t.TempDir(), "calibration.toml")
	args := append([]string{"calibrate", "--out", path, "--azimuth-deg", "20,130,255", "--format", "cf32_le"}, flags...)
	directions := []array.Direction{{AzimuthDeg: 20}, {AzimuthDeg: 130}, {AzimuthDeg: 255}}
	for _, response := range nec.Ring(elements, radiusWavelengths).Responses(t, directions...) {
		samples := nec.Samples(rng, 50*snapshots, nec.Source{Response: response, SNRDB: 20})
		args = append(args, testrig.WriteFile(t, "direction.iq", testrig.Encode(iq.CF32LE, samples)))
	}
	testrig.MustRun(t, args...)
	return append(flags, "--set", "array.calibration="+path)
}
