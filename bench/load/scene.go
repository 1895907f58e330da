package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// scene is what the daemon is sent, and how its records are judged.
type scene struct {
	frameBytes int64
	// loop is sent over and over.
	loop []byte
	// config ends within [source].
	config string
	// check takes each record.
	check func(*record)
}

type record struct {
	Origin      string  `json:"origin"`
	Window      int64   `json:"window"`
	Sample      int64   `json:"sample"`
	FrequencyHz float64 `json:"frequency_hz"`
	Status      string  `json:"status"`
	AzimuthDeg  float64 `json:"azimuth_deg"`
}

func readRecords(output io.Reader, check func(*record)) error {
	lines := bufio.NewScanner(output)
	lines.Buffer(make([]byte, 1<<20), 1<<20)
	for lines.Scan() {
		var r record
		if err := json.Unmarshal(lines.Bytes(), &r); err != nil {
			return err
		}
		check(&r)
	}
	return lines.Err()
}

// On the whole band, the source jumps to a new azimuth with every segment. A record is therefore
// right only if its sample index is, and if its window spans no gap.
const (
	elements          = 120
	radiusWavelengths = 0.25
	snapshots         = 200
	segmentFrames     = 20 * snapshots
	segments          = 7
	// toleranceDeg is about nine standard deviations.
	toleranceDeg = 1
)

func azimuthAt(frame int64) float64 { return float64(10 + 50*(frame/segmentFrames%segments)) }

func (t *trial) wholeBand(kernel string, found *tally) *scene {
	var data []byte
	rng := testrig.Rand(1)
	for segment := range int64(segments) {
		wave := testrig.Wave{Elements: elements, RadiusWavelengths: radiusWavelengths, AzimuthDeg: azimuthAt(segment * segmentFrames), ElevationDeg: 46, SNRDB: 10}
		data = append(data, testrig.Encode(iq.CI16LE, wave.Samples(rng, segmentFrames))...)
	}
	return &scene{
		frameBytes: 4 * elements, loop: data, check: found.check,
		config: fmt.Sprintf("[array]\nelements = %d\nradius_wavelengths = %g\n[estimator]\nsnapshots = %d\nkernel = %q\n[source]\nformat = \"ci16_le\"\ncenter_hz = 2.4e9\nsample_rate_hz = %f\n",
			elements, radiusWavelengths, snapshots, kernel, t.rateHz),
	}
}

// tally checks records against the scene.
type tally struct {
	records, wrong      int64
	gaps, skippedFrames int64
	// next is where the next window should start.
	next int64
}

func (t *tally) check(r *record) {
	t.records++
	if r.Sample > t.next {
		t.gaps, t.skippedFrames = t.gaps+1, t.skippedFrames+r.Sample-t.next
	}
	// After a gap, some windows hold the source's own jump and have no one right answer.
	trueDeg := azimuthAt(r.Sample)
	holdsJump := azimuthAt(r.Sample+snapshots-1) != trueDeg
	if r.Sample < t.next || !holdsJump && !r.isRight(trueDeg) {
		t.wrong++
	}
	t.next = r.Sample + snapshots
}

func (r *record) isRight(trueDeg float64) bool {
	return r.Status == "ok" && testrig.ApartDeg(r.AzimuthDeg, trueDeg) <= toleranceDeg
}
