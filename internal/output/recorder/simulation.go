package recorder

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/ucad-dsp/ucad/internal/format/sigmf"
	"github.com/ucad-dsp/ucad/pkg/frontend/sim"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const simulationBlockBytes = 1 << 20

// Simulated plays a scene at full speed and without times, so that it repeats to the byte.
func Simulated(scene sim.Config) Source {
	return func(ctx context.Context, consume func(*iq.Block) error) error {
		scene.Paced = false
		source, err := sim.Open(ctx, scene)
		if err != nil {
			return err
		}
		defer func() { _ = source.Close() }()
		for buffer := make([]byte, 0, simulationBlockBytes); err == nil; {
			block := iq.Block{Data: buffer}
			if err = source.Read(&block); err == nil {
				err = consume(&block)
			}
		}
		if ctx.Err() != nil {
			return errors.New("interrupted before the end of the scene")
		}
		return err
	}
}

// Truth describes a scene. SigMF has no field for a direction that moves, so that is told in words.
func Truth(scene sim.Config) sigmf.Description {
	description := sigmf.Description{Text: fmt.Sprintf("Simulated with seed %d.", scene.Seed)}
	for i, emitter := range scene.Emitters {
		description.Text += fmt.Sprintf(" Emitter %d: %s, %g dB, ", i+1, emitter.Modulation, emitter.SNRDB)
		if place := emitter.Place; place != nil {
			description.Text += fmt.Sprintf("at latitude %g and longitude %g degrees.", place.LatitudeDeg, place.LongitudeDeg)
			continue
		}
		description.Text += fmt.Sprintf("azimuth %g and elevation %g degrees", emitter.AzimuthDeg, emitter.ElevationDeg)
		if emitter.AzimuthDegPerS != 0 || emitter.ElevationDegPerS != 0 {
			description.Text += fmt.Sprintf(", moving by %g and %g a second.", emitter.AzimuthDegPerS, emitter.ElevationDegPerS)
			continue
		}
		description.Text += "."
		if len(scene.Emitters) == 1 {
			description.Emitter = &emitter.Direction
		}
		centreHz, widthHz := cmp.Or(emitter.FrequencyHz, scene.Stream.CenterHz+emitter.OffsetHz), emitter.BandwidthHz
		if emitter.Modulation == sim.Gaussian && widthHz == 0 {
			widthHz = scene.Stream.SampleRateHz
		}
		description.Signals = append(description.Signals, sigmf.Signal{Direction: emitter.Direction, LowerHz: centreHz - widthHz/2, UpperHz: centreHz + widthHz/2})
	}
	return description
}
