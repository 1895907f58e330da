package calibrate

import (
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/format/tomlkeys"
	"github.com/ucad-dsp/ucad/internal/position/geodesy"
	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/calibration"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func TestOnlySoundTrackGivesAnAzimuth(t *testing.T) {
	cfg, err := config.Decode(tomlkeys.Tree{})
	if err != nil {
		t.Fatal(err)
	}
	// The beacon lies due north, and the elements run counter-clockwise, so its azimuth is the heading.
	d := newDrive(cfg, geodesy.Point{LatitudeDeg: 0.01}, 20)
	changes := []func(*iq.Block){
		func(b *iq.Block) { b.HeadingDeg = 358 },
		func(b *iq.Block) { b.HeadingDeg = 4 },
		func(b *iq.Block) { b.HeadingDeg = 90 },
		func(b *iq.Block) { b.Position.Stale = true },
		func(b *iq.Block) { b.Position.HeadingUnknown = true },
		func(b *iq.Block) { b.Position.HeadingSigmaDeg = 30 },
		func(b *iq.Block) { b.HasHeading = false },
		func(b *iq.Block) { b.Position.LatitudeDeg = 0.0099 },
	}
	for i, change := range changes {
		block := iq.Block{Stream: iq.Stream{Format: iq.CI8, Channels: 1}, Data: make([]byte, 20), First: int64(10 * i), HasHeading: true, Position: iq.Position{Known: true}}
		change(&block)
		d.follow(&block)
	}
	const unknown = -1
	for _, c := range [][3]float64{{0, 9, 358}, {5, 15, 1}, {15, 25, unknown}, {20, 29, 90}, {25, 35, unknown}, {30, 39, unknown}, {40, 49, unknown}, {50, 59, unknown}, {60, 69, unknown}, {70, 79, unknown}} {
		azimuthDeg, known := d.azimuthDuring(int64(c[0]), int64(c[1]))
		if known != (c[2] != unknown) || known && testrig.ApartDeg(azimuthDeg, c[2]) > 1e-6 {
			t.Errorf("%v: %g, %t", c, azimuthDeg, known)
		}
	}
	if got := d.describeUnfit(); !strings.Contains(got, "13% of it has no position") || !strings.Contains(got, "38% of it has no heading") {
		t.Error(got)
	}
}

func TestBarsAreLogarithmicAndShowALoss(t *testing.T) {
	for want, e := range map[string]calibration.AzimuthError{
		"########........":            {BeforeDeg: -0.1, AfterDeg: 0.01},
		"################ (was less)": {BeforeDeg: 0, AfterDeg: -0.1},
	} {
		if got := bar(e); got != want {
			t.Errorf("%+v: %q", e, got)
		}
	}
}
