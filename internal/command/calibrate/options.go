// Package calibrate is `ucad calibrate`: it measures recordings, fits a
// calibration to them, saves it, and says what it is worth.
package calibrate

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ucad-dsp/ucad/internal/position/geodesy"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/calibration"
)

// Options are the command's flags.
type Options struct {
	OutPath, PlotPath string
	// Add keeps the other frequencies of the file at OutPath.
	Add bool

	// Exactly one of these four says where the signal came from.
	AzimuthsDeg   []float64
	Common, Blind bool
	Beacon        *geodesy.Point

	// ElevationsDeg has one entry, or one for each recording.
	ElevationsDeg []float64
	Aligned       bool
	// MinRangeM leaves out the part of a track that is nearer to the beacon.
	MinRangeM float64
}

// ParseBeacon reads a latitude and a longitude in degrees, as in 52.1,-0.35.
func ParseBeacon(text string) (*geodesy.Point, error) {
	latitude, longitude, _ := strings.Cut(text, ",")
	latitudeDeg, latitudeErr := strconv.ParseFloat(strings.TrimSpace(latitude), 64)
	longitudeDeg, longitudeErr := strconv.ParseFloat(strings.TrimSpace(longitude), 64)
	beacon := &geodesy.Point{LatitudeDeg: latitudeDeg, LongitudeDeg: longitudeDeg}
	if latitudeErr != nil || longitudeErr != nil || !beacon.Valid() {
		return nil, fmt.Errorf("%q is not a latitude and a longitude in degrees, as in 52.1004,-0.3521", text)
	}
	return beacon, nil
}

func (o *Options) check() error {
	ways := 0
	for _, chosen := range []bool{len(o.AzimuthsDeg) > 0, o.Common, o.Blind, o.Beacon != nil} {
		if chosen {
			ways++
		}
	}
	switch {
	case ways != 1:
		return errors.New("say where the signal came from, with one of --azimuth-deg, --beacon, --blind and --common")
	case o.Common && o.Aligned:
		return errors.New("--common measures how the channels differ, and --aligned says that they do not; keep one")
	case !(o.MinRangeM >= 0):
		return fmt.Errorf("--min-range-m is %g; it must be 0 or more", o.MinRangeM)
	case o.OutPath == "":
		return errors.New("name the file to write with --out")
	}
	return nil
}

// recording is the files of one recording, and where its transmitter was, as far as the flags say.
type recording struct {
	paths []string
	from  array.Direction
}

// recordings shares the files out. With azimuths, or a common signal, a recording may be one file for each channel.
func (o *Options) recordings(paths []string) (recordings []recording, err error) {
	count := len(paths)
	switch {
	case o.Common:
		count = 1
	case len(o.AzimuthsDeg) > 0:
		count = len(o.AzimuthsDeg)
	}
	switch {
	case len(paths)%count != 0:
		return nil, fmt.Errorf("%d azimuths for %d files; give one azimuth for each recording", count, len(paths))
	case len(o.ElevationsDeg) != 1 && len(o.ElevationsDeg) != count:
		return nil, fmt.Errorf("%d elevations for %d recordings; give one for all, or one for each", len(o.ElevationsDeg), count)
	case count > maxRecordings:
		return nil, fmt.Errorf("there are %d recordings, and the limit is %d", count, maxRecordings)
	}
	for files := range slices.Chunk(paths, len(paths)/count) {
		i := len(recordings)
		from := array.Direction{ElevationDeg: o.ElevationsDeg[i%len(o.ElevationsDeg)]}
		if len(o.AzimuthsDeg) > 0 {
			from.AzimuthDeg = o.AzimuthsDeg[i]
		}
		if !(math.Abs(from.AzimuthDeg) <= 360 && from.ElevationDeg >= 0 && from.ElevationDeg <= 90) {
			return nil, fmt.Errorf("azimuth %g°, elevation %g° is no direction; azimuths go up to 360°, and elevations from 0° to 90°", from.AzimuthDeg, from.ElevationDeg)
		}
		recordings = append(recordings, recording{paths: files, from: from})
	}
	return recordings, nil
}

// maxRecordings allows the most directions at each of a few frequencies.
const maxRecordings = 8 * calibration.MaxShots
