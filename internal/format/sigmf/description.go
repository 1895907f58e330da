package sigmf

import (
	"encoding/json"
	"fmt"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	coreVersion    = "1.2.5"
	spatialVersion = "1.1.0"
	// extensionVersion is that of the ucad namespace. A new major number makes older readers refuse the file.
	extensionVersion = "1.1.0"
)

// Description is what a Writer stores beside the samples.
type Description struct {
	Recorder, Text string
	// RadiusM is 0 when unknown.
	RadiusM float64
	Mount   array.Mount
	// Emitter is the true direction of all that is recorded, if there is one.
	Emitter *array.Direction
	Signals []Signal
	// Settings are the configuration keys that a replay needs.
	Settings map[string]any
}

// Signal is the true direction of what lies between two frequencies.
type Signal struct {
	array.Direction
	LowerHz, UpperHz float64
}

// bearing is relative to the boresight, which ucad lays through element 0.
func (d *Description) bearing(direction array.Direction) *Bearing {
	return &Bearing{new(array.Mount{Clockwise: d.Mount.Clockwise}.BearingDeg(direction.AzimuthDeg)), direction.ElevationDeg}
}

// opening is the metadata up to its captures. They come last, so that the file grows at its end.
func (d *Description) opening(stream iq.Stream) ([]byte, error) {
	global, err := json.MarshalIndent(Global{
		Datatype: string(stream.Format), Version: coreVersion, SampleRateHz: stream.SampleRateHz, Channels: new(Count(stream.Channels)),
		Description: d.Text, Recorder: d.Recorder,
		Extensions: list[Extension]{{"spatial", spatialVersion, new(true)}, {"ucad", extensionVersion, new(true)}},
		Elements:   Count(stream.Channels), FirstElement: new(Count(0)), ClipLevel: stream.ClipLevel, Settings: d.Settings,
	}, "", "  ")
	if err != nil {
		return nil, err
	}
	annotations := []map[string]any{}
	for _, signal := range d.Signals {
		annotations = append(annotations, map[string]any{
			"core:sample_start": 0, "core:freq_lower_edge": signal.LowerHz, "core:freq_upper_edge": signal.UpperHz,
			"spatial:signal_bearing": d.bearing(signal.Direction),
		})
	}
	notes, err := json.MarshalIndent(annotations, "", "  ")
	return fmt.Appendf(nil, "{\"global\": %s,\n\"annotations\": %s,\n\"captures\": [", global, notes), err
}
