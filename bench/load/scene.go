package main

import (
	"bufio"
	"encoding/json"
	"io"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// The source jumps to a new azimuth with every segment. A record is therefore
// right only if its sample index is, and if its window spans no gap.
const (
	elements          = 120
	radiusWavelengths = 0.25
	snapshots         = 200
	frameBytes        = 4 * elements
	segmentFrames     = 20 * snapshots
	segments          = 7
	// toleranceDeg is about nine standard deviations.
	toleranceDeg = 1
)

func azimuthAt(frame int64) float64 { return float64(10 + 50*(frame/segmentFrames%segments)) }

// loop is the samples that are sent over and over.
func loop() (data []byte) {
	rng := testrig.Rand(1)
	for segment := range int64(segments) {
		wave := testrig.Wave{Elements: elements, RadiusWavelengths: radiusWavelengths, AzimuthDeg: azimuthAt(segment * segmentFrames), ElevationDeg: 46, SNRDB: 10}
		data = append(data, testrig.Encode(iq.CI16LE, wave.Samples(rng, segmentFrames))...)
	}
	return data
}

// tally checks records against the scene.
type tally struct {
	records, wrong      int64
	gaps, skippedFrames int64
}

func (t *tally) read(output io.Reader) error {
	var next int64
	lines := bufio.NewScanner(output)
	lines.Buffer(make([]byte, 1<<20), 1<<20)
	for lines.Scan() {
		var record struct {
			Sample     int64   `json:"sample"`
			Status     string  `json:"status"`
			AzimuthDeg float64 `json:"azimuth_deg"`
		}
		if err := json.Unmarshal(lines.Bytes(), &record); err != nil {
			return err
		}
		t.records++
		if record.Sample > next {
			t.gaps, t.skippedFrames = t.gaps+1, t.skippedFrames+record.Sample-next
		}
		// After a gap, some windows hold the source's own jump and have no one right answer.
		trueDeg := azimuthAt(record.Sample)
		holdsJump := azimuthAt(record.Sample+snapshots-1) != trueDeg
		if record.Sample < next || !holdsJump && (record.Status != "ok" || testrig.ApartDeg(record.AzimuthDeg, trueDeg) > toleranceDeg) {
			t.wrong++
		}
		next = record.Sample + snapshots
	}
	return lines.Err()
}
