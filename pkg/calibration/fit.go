package calibration

import (
	"fmt"
	"time"

	"github.com/ucad-dsp/ucad/pkg/array"
)

const (
	// MaxShots is the most that one Fit takes.
	MaxShots = 360
	// hopelessResidual is phases that are 30° wrong, RMS.
	hopelessResidual = 0.25
	// A table must cut the residual to tableGain of itself, and is not worth having below minTableResidual.
	tableGain, minTableResidual = 0.7, 2e-6
)

// Shot is one transmitter, heard from one direction.
type Shot struct {
	// Name stands for the shot in messages.
	Name  string
	Front *Front
	// From is the transmitter's direction. Config.Blind ignores its azimuth, and Config.Common all of it.
	From array.Direction
	// Time is when it was captured; zero when unknown.
	Time time.Time
}

// Config says what is known of an array before it is calibrated.
type Config struct {
	// Circle is the array at the shots' frequency, unless Positions is set.
	Circle array.Circle
	// Positions are those of any other shape, in wavelengths, from any origin.
	Positions []array.Point
	// Aligned says that the receivers and their cables are equal.
	Aligned bool
	// Blind says that the azimuths are unknown. It implies Aligned.
	Blind bool
	// Common says that one signal was split to all inputs, in place of the antennas.
	Common bool
}

// Result is a calibration, and what is known of its worth.
type Result struct {
	Set *Set
	// Model is the calibrated array, with the errors predicted for new directions.
	// Where those are 0, the shots say nothing of other directions.
	Model *array.Model
	// UncalibratedDeg is the RMS error of azimuth that the array has without calibration.
	UncalibratedDeg float64
	// Errors has one entry for each shot, or none for a common signal.
	Errors []AzimuthError
	// LeftOut says that each AfterDeg is from a fit that had not seen its shot.
	LeftOut bool
	// Learnt and NotLearnt are phrases for people. Warnings need their attention.
	Learnt, NotLearnt, Warnings []string
}

// AzimuthError is the estimate less the truth for one shot, without and with the calibration.
type AzimuthError struct {
	// AzimuthDeg is the shot's own, or what a blind fit found.
	AzimuthDeg          float64
	BeforeDeg, AfterDeg float64
}

// Fit returns the richest model that the shots support: the channels' gains, then
// the antennas' coupling, then a table by direction. It refuses shots that show a
// wiring fault, or that no model explains, with an error that names the cause.
func Fit(config Config, shots []Shot) (*Result, error) {
	c, err := newCalibrator(config, shots)
	if err != nil {
		return nil, err
	}
	switch {
	case config.Common:
		c.fitCommon()
	case !c.config.Aligned && distinctDirections(c.raw) == 1:
		c.fitOneDirection()
	default:
		if err := c.fitDirections(); err != nil {
			return nil, err
		}
	}
	c.result.Set = &Set{version: formatVersion, entries: []entry{c.entry()}}
	if err := c.result.Set.entries[0].validate(); err != nil {
		return nil, fmt.Errorf("the recordings give no usable calibration: %w; check the directions and the array's size", err)
	}
	c.result.Model = c.result.Set.Model(c.geometry.positions, shots[0].Front.FrequencyHz)
	return &c.result, nil
}
