package sigmf

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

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
	// PositionsM, if any, replace the circle. Their y points to azimuth 90°.
	PositionsM [][3]float64
	Mount      array.Mount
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

// points are the elements' places. SigMF's y points left, which is azimuth 90° only counter-clockwise.
func (d *Description) points(elements int) []Point {
	if len(d.PositionsM) == 0 {
		return Circle{RadiusM: d.RadiusM, Clockwise: d.Mount.Clockwise}.Points(elements)
	}
	points := make([]Point, len(d.PositionsM))
	for n, at := range d.PositionsM {
		if d.Mount.Clockwise {
			at[1] = 0 - at[1] // Unlike -at[1], this keeps 0 from becoming -0.
		}
		points[n].XYZ = at[:]
	}
	return points
}

// opening is the metadata up to its captures. They come last, so that the file grows at its end.
func (d *Description) opening(stream iq.Stream) ([]byte, error) {
	global, err := json.MarshalIndent(Global{
		Datatype: string(stream.Format), Version: coreVersion, SampleRateHz: stream.SampleRateHz, Channels: new(Count(stream.Channels)),
		Description: d.Text, Recorder: d.Recorder,
		Extensions: list[Extension]{{"spatial", spatialVersion, new(true)}, {"ucad", extensionVersion, new(true)}},
		Elements:   Count(stream.Channels), FirstElement: new(Count(0)), ClipLevel: stream.ClipLevel,
	}, "", "  ")
	if err != nil {
		return nil, err
	}
	settings, err := d.settingsText()
	if err != nil {
		return nil, err
	}
	global = fmt.Appendf(bytes.TrimSuffix(global, []byte("\n}")), ",\n  \"ucad:settings\": %s\n}", settings)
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

// settingsText has one line for each key, as indenting would treble a calibration.
func (d *Description) settingsText() (string, error) {
	var lines []string
	for _, key := range slices.Sorted(maps.Keys(d.Settings)) {
		value, err := json.Marshal(d.Settings[key])
		if err != nil {
			return "", err
		}
		lines = append(lines, fmt.Sprintf("\n    %q: %s", key, value))
	}
	text := "{" + strings.Join(lines, ",") + "\n  }"
	if len(text) > maxSettingsBytes {
		return "", fmt.Errorf(`the calibration is larger than the %d MiB that a recording can hold; record with --calibration ""`, maxSettingsBytes>>20)
	}
	return text, nil
}
