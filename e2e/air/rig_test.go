// Package air tests, through the built binary, that background noise and a
// receiver's artefacts give no bearings, and hide none.
package air

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/air"
	"github.com/ucad-dsp/ucad/internal/testrig/nec"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	centerHz = 146e6
	// rateHz holds 48 channels; windowFrames is 200 snapshots of one.
	rateHz       = 600e3
	windowFrames = 9600
	scanFlag     = "--scan=12.5k"
)

// band is five ideal elements behind 8-bit converters, for that many windows of a channel.
func band(windows int, transmitters ...air.Transmitter) air.Scene {
	return air.Scene{
		Stream:            iq.Stream{Format: iq.CU8, Channels: 5, CenterHz: centerHz, SampleRateHz: rateHz},
		RadiusWavelengths: 0.33, Frames: windows*windowFrames + 1000, Transmitters: transmitters,
	}
}

// coupled puts a scene on dipoles that nec2c has solved. Azimuths are rounded to 5°.
func coupled(t *testing.T, scene air.Scene) air.Scene {
	t.Helper()
	responses := nec.Ring(scene.Channels, scene.RadiusWavelengths).Responses(t, nec.Azimuths(72, 0, 0)...)
	scene.Response = func(azimuthDeg float64) []complex128 { return responses[(int(math.Round(azimuthDeg/5))+720)%72] }
	return scene
}

func channelFlag(offsetHz float64) string {
	return fmt.Sprintf("--channel=%.0f:%d", centerHz+offsetHz, air.ChannelHz)
}

// recording is a scene on disk.
type recording struct {
	air.Scene
	path string
}

func record(t *testing.T, scene air.Scene) recording {
	t.Helper()
	return recording{scene, testrig.WriteFile(t, "scene.iq", scene.Samples())}
}

func (r recording) run(t *testing.T, flags ...string) testrig.Outcome {
	t.Helper()
	return testrig.MustRun(t, append([]string{
		"replay", r.path, "--elements", fmt.Sprint(r.Channels), "--radius-wavelengths", fmt.Sprint(r.RadiusWavelengths),
		"--center-hz", fmt.Sprintf("%.0f", r.CenterHz), "--sample-rate-hz", fmt.Sprintf("%.0f", r.SampleRateHz), "--format", string(r.Format),
	}, flags...)...)
}

func (r recording) replay(t *testing.T, flags ...string) records {
	t.Helper()
	return testrig.Records(t, r.run(t, flags...).Stdout)
}

type records []testrig.Record

func (all records) where(keep func(testrig.Record) bool) records {
	return slices.DeleteFunc(slices.Clone(all), func(r testrig.Record) bool { return !keep(r) })
}

func (all records) of(origin string) records {
	return all.where(func(r testrig.Record) bool { return r.Origin == origin })
}

func (all records) at(offsetHz float64) records {
	return all.where(func(r testrig.Record) bool { return math.Abs(r.FrequencyHz-centerHz-offsetHz) < air.ChannelHz/2 })
}

func (all records) bearings() records { return all.where(testrig.Record.HasBearing) }

func (all records) because(reason string) records {
	return all.where(func(r testrig.Record) bool { return r.Status == "no_signal" && r.Reason == reason })
}

// near picks the bearings within a tolerance of an azimuth.
func (all records) near(azimuthDeg, toleranceDeg float64) records {
	return all.bearings().where(func(r testrig.Record) bool { return testrig.ApartDeg(r.AzimuthDeg, azimuthDeg) <= toleranceDeg })
}

// from is near for those that are ok.
func (all records) from(azimuthDeg, toleranceDeg float64) records {
	return all.near(azimuthDeg, toleranceDeg).where(func(r testrig.Record) bool { return r.Status == "ok" })
}

func (all records) withOthers() records {
	return all.where(func(r testrig.Record) bool { return len(r.Others) > 0 })
}

// String is short enough for a failure's message.
func (all records) String() string {
	text := fmt.Sprintf("%d records", len(all))
	for _, r := range all[:min(5, len(all))] {
		text += fmt.Sprintf("\n  %s %d: %+.0f Hz, %.0f wide, %s %s, %.1f° ± %.1f, %.1f dB, fit %.2f, %d others",
			r.Origin, r.Window, r.FrequencyHz-centerHz, r.BandwidthHz, r.Status, r.Reason, r.AzimuthDeg, r.AzimuthSigmaDeg, r.SNRDB, r.Fit, len(r.Others))
	}
	return text
}
