// Package sigmf reads and writes the Signal Metadata Format: recordings,
// collections, archives and the spatial extension.
package sigmf

import (
	"errors"
	"fmt"
	"path"
	"strings"
)

// The file name extensions of SigMF.
const (
	MetaExt       = ".sigmf-meta"
	DataExt       = ".sigmf-data"
	CollectionExt = ".sigmf-collection"
	ArchiveExt    = ".sigmf"
)

// MaxMetadataBytes bounds the metadata of a recording, or of a whole collection.
const MaxMetadataBytes = 64 << 20

// Meta is a metadata file, without its annotations.
type Meta struct {
	Global   *Global       `json:"global"`
	Captures list[Capture] `json:"captures"`
}

// Global is what holds for a whole recording.
type Global struct {
	Datatype      string          `json:"core:datatype"`
	Version       string          `json:"core:version"`
	SampleRateHz  float64         `json:"core:sample_rate,omitzero"`
	Channels      *Count          `json:"core:num_channels,omitzero"`
	Offset        Count           `json:"core:offset,omitzero"`
	Dataset       string          `json:"core:dataset,omitzero"`
	TrailingBytes Count           `json:"core:trailing_bytes,omitzero"`
	MetadataOnly  bool            `json:"core:metadata_only,omitzero"`
	Collection    string          `json:"core:collection,omitzero"`
	Description   string          `json:"core:description,omitzero"`
	Recorder      string          `json:"core:recorder,omitzero"`
	Geolocation   *Geolocation    `json:"core:geolocation,omitzero"`
	Extensions    list[Extension] `json:"core:extensions,omitzero"`
	Elements      Count           `json:"spatial:num_elements,omitzero"`
	FirstElement  *Count          `json:"spatial:channel_index,omitzero"`
	ClipLevel     float64         `json:"ucad:clip_level,omitzero"`
	Settings      settings        `json:"ucad:settings,omitzero"`
}

// Extension declares a namespace.
type Extension struct {
	Name     string `json:"name"`
	Version  string `json:"version"`
	Optional *bool  `json:"optional"`
}

// Capture describes the samples from Start up to the next capture.
type Capture struct {
	Start              Count       `json:"core:sample_start"`
	GlobalIndex        *Count      `json:"core:global_index,omitzero"`
	HeaderBytes        Count       `json:"core:header_bytes,omitzero"`
	FrequencyHz        float64     `json:"core:frequency,omitzero"`
	Datetime           string      `json:"core:datetime,omitzero"`
	Gap                bool        `json:"ucad:gap,omitzero"`
	ApertureAzimuthDeg *float64    `json:"spatial:aperture_azimuth,omitzero"`
	Aperture           *Bearing    `json:"spatial:aperture_bearing,omitzero"`
	RollDeg            float64     `json:"spatial:aperture_rotation,omitzero"`
	Emitter            *Bearing    `json:"spatial:emitter_bearing,omitzero"`
	PhaseOffsetDeg     float64     `json:"spatial:phase_offset,omitzero"`
	Calibration        *struct{}   `json:"spatial:calibration,omitzero"`
	Geometry           list[Point] `json:"spatial:element_geometry,omitzero"`
	KrakenPhaseState   *Count      `json:"krakensdr:phase_state,omitzero"`
	Uncalibrated       bool        `json:"ucad:uncalibrated,omitzero"`
	KrakenNoise        bool        `json:"krakensdr:noise_source,omitzero"`
	Track
}

// Bearing is a direction. Its azimuth runs clockwise.
type Bearing struct {
	AzimuthDeg   *float64 `json:"azimuth,omitzero"`
	ElevationDeg float64  `json:"elevation"`
}

// Collection ties recordings together.
type Collection struct {
	Version    string          `json:"core:version"`
	Extensions list[Extension] `json:"core:extensions"`
	Streams    list[Stream]    `json:"core:streams"`
	Geometry   list[Point]     `json:"spatial:element_geometry"`
}

// ParseMeta reads a metadata file and checks what every reader relies on.
func ParseMeta(text []byte) (*Meta, error) {
	var meta Meta
	if err := decode(text, &meta); err != nil {
		return nil, err
	}
	global := meta.Global
	switch {
	case global == nil:
		return nil, errors.New(`no "global" object; check that this is SigMF metadata`)
	case global.MetadataOnly && global.Dataset == "": // The schema has it ignored beside a dataset.
		return nil, errors.New("core:metadata_only says that it comes without samples; fetch the dataset and remove that field")
	case global.SampleRateHz < 0:
		return nil, fmt.Errorf("core:sample_rate is %g; make it positive or leave it out", global.SampleRateHz)
	case global.Dataset != "" && (strings.ContainsAny(global.Dataset, `/\`) || global.Dataset == ".."):
		return nil, fmt.Errorf("core:dataset %q leaves the recording's folder; put the dataset beside the metadata and give its bare name", global.Dataset)
	}
	for i, capture := range meta.Captures {
		if i > 0 && capture.Start < meta.Captures[i-1].Start {
			return nil, fmt.Errorf("captures[%d] starts before the capture above it; sort the captures by core:sample_start", i)
		}
	}
	return &meta, checkVersions(global.Version, global.Extensions)
}

// ParseCollection reads a collection file.
func ParseCollection(text []byte) (*Collection, error) {
	var file struct {
		Collection *Collection `json:"collection"`
	}
	if err := decode(text, &file); err != nil {
		return nil, err
	}
	if file.Collection == nil || len(file.Collection.Streams) == 0 {
		return nil, errors.New(`no "collection" object with core:streams; list the recordings there, one for each channel`)
	}
	return file.Collection, checkVersions(file.Collection.Version, file.Collection.Extensions)
}

func checkVersions(core string, extensions []Extension) error {
	if major(core) > 1 {
		return fmt.Errorf("core:version is %q, and ucad reads SigMF up to 1.x; convert the recording or update ucad", core)
	}
	for _, extension := range extensions {
		switch strings.ToLower(strings.TrimSpace(extension.Name)) {
		case "spatial", "krakensdr":
		case "ucad":
			if major(extension.Version) > major(extensionVersion) {
				return fmt.Errorf("its ucad extension has version %q, which is newer than this program; update ucad", extension.Version)
			}
		default:
			if extension.Optional != nil && !*extension.Optional {
				return fmt.Errorf(`it requires the extension %q, which ucad does not know; if the samples can be read without it, set its "optional" to true`, extension.Name)
			}
		}
	}
	return nil
}

// major is the first number of a version, or 0.
func major(version string) (number int) {
	_, _ = fmt.Sscanf(strings.TrimLeft(version, " vV"), "%d", &number)
	return number
}

// Boresight is the compass bearing of the aperture's +x axis, if the capture gives one.
func (c *Capture) Boresight() (azimuthDeg float64, known bool) {
	switch {
	case c.Aperture != nil && c.Aperture.AzimuthDeg != nil:
		return *c.Aperture.AzimuthDeg, true
	case c.ApertureAzimuthDeg != nil:
		return *c.ApertureAzimuthDeg, true
	}
	return 0, false
}

// Tilted reports whether the aperture's x-y plane leaves the horizontal.
func (c *Capture) Tilted() bool {
	return c.RollDeg != 0 || c.Aperture != nil && c.Aperture.ElevationDeg != 0
}

// Stem is a recording's name without the extension of its metadata or its samples.
func Stem(name string) string {
	if ext := path.Ext(name); strings.EqualFold(ext, MetaExt) || strings.EqualFold(ext, DataExt) {
		return strings.TrimSuffix(name, ext)
	}
	return name
}
