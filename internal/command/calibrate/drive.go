package calibrate

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/position/geodesy"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/calibration"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// sectorDeg is narrow enough that a sector's mean wave is that of its mean azimuth.
	sectorDeg = 5
	sectors   = 360 / sectorDeg
	// maxHeadingSigmaDeg leaves out a course taken at a crawl, or in a sharp turn.
	maxHeadingSigmaDeg = 10
	// A sector is left out when over maxUnexplained of its signal is not one wave, or noise leaves maxNoise of it.
	maxUnexplained, maxNoise = 0.05, 0.01
)

// unfit is why a stretch of track gives no direction. It is empty for one that does.
type unfit string

const (
	noPosition unfit = "no position, or a stale one"
	noHeading  unfit = "no heading, or a doubtful one"
	tooNear    unfit = "the beacon nearer than --min-range-m"
)

// stretch is the track from one input frame to the next stretch.
type stretch struct {
	first      int64
	azimuthDeg float64
	unfit      unfit
}

// sector gathers the snapshots from one run of azimuths. Each weighs by its
// power in the mean azimuth, as it does in the wave that the probe finds.
type sector struct {
	probe                  *calibration.Probe
	energy, weightedSumDeg float64
}

// drive sorts the snapshots of a moving station by the beacon's azimuth.
type drive struct {
	config    *config.Config
	beacon    geodesy.Point
	minRangeM float64

	// track reaches back to the stretch of the last snapshots, which a channel's filter delays.
	track   []stretch
	sectors [sectors]sector
	// frames counts the input by why it was unfit.
	frames  map[unfit]int
	decoded []complex64
}

func newDrive(cfg *config.Config, beacon geodesy.Point, minRangeM float64) *drive {
	return &drive{config: cfg, beacon: beacon, minRangeM: minRangeM, frames: map[unfit]int{}}
}

// follow notes where the beacon is, as seen from the station during a block.
func (d *drive) follow(block *iq.Block) {
	next := stretch{first: block.First}
	at, mount := block.Position, d.config.Mount()
	if block.HasHeading {
		mount.HeadingDeg = block.HeadingDeg
	}
	bearingDeg, rangeM := geodesy.Point{LatitudeDeg: at.LatitudeDeg, LongitudeDeg: at.LongitudeDeg}.To(d.beacon)
	fixedHeading := d.config.Given("array.heading_deg") && at.SpeedMPerS == 0
	switch {
	case !at.Known || at.Stale:
		next.unfit = noPosition
	case !block.HasHeading && !fixedHeading || at.HeadingUnknown || at.HeadingSigmaDeg > maxHeadingSigmaDeg:
		next.unfit = noHeading
	case rangeM < d.minRangeM || rangeM == 0:
		next.unfit = tooNear
	default:
		next.azimuthDeg = mount.AzimuthDeg(bearingDeg)
	}
	d.frames[next.unfit] += block.Frames()
	d.track = append(d.track, next)
}

// azimuthDuring is the beacon's between two input frames, unless the track is unfit or swerves there.
func (d *drive) azimuthDuring(first, last int64) (azimuthDeg float64, known bool) {
	for len(d.track) > 1 && d.track[1].first <= first {
		d.track = d.track[1:]
	}
	start, turnDeg := d.track[0], 0.0
	for _, next := range d.track[1:] {
		if next.first > last {
			break
		}
		turnDeg = array.DifferenceDeg(next.azimuthDeg, start.azimuthDeg)
		if next.unfit != "" || math.Abs(turnDeg) > 2*sectorDeg {
			return 0, false
		}
	}
	return array.WrapDeg(start.azimuthDeg + turnDeg/2), start.unfit == ""
}

func (d *drive) add(from *snapshotReader, frames []byte, first, last int64) {
	azimuthDeg, known := d.azimuthDuring(first, last)
	if !known {
		return
	}
	format := from.stream.Format
	d.decoded = slices.Grow(d.decoded[:0], len(frames)/format.SampleBytes())[:len(frames)/format.SampleBytes()]
	format.Decode(d.decoded, frames)
	var energy float64
	for _, sample := range d.decoded {
		energy += float64(real(sample)*real(sample) + imag(sample)*imag(sample))
	}
	if math.IsNaN(energy) || math.IsInf(energy, 0) {
		return
	}
	s := &d.sectors[int(azimuthDeg/sectorDeg)]
	if s.probe == nil {
		s.probe = from.newProbe()
	}
	s.probe.Add(from.stream, frames)
	s.energy += energy
	s.weightedSumDeg += energy * azimuthDeg
}

// shots gives one for each sector that heard the beacon clearly, and says what was left out.
func (d *drive) shots(r recording, began time.Time, console Console) (shots []calibration.Shot, err error) {
	if d.frames[""] == 0 {
		return nil, fmt.Errorf("the recording's track gives no direction: %s; record with station.gpsd set, while moving round the beacon", d.describeUnfit())
	}
	visited := 0
	for _, s := range d.sectors {
		if s.probe == nil {
			continue
		}
		visited++
		front, err := s.probe.Finish()
		if err != nil || !isClear(front) {
			continue
		}
		from := array.Direction{AzimuthDeg: s.weightedSumDeg / s.energy, ElevationDeg: r.from.ElevationDeg}
		shots = append(shots, calibration.Shot{Name: fmt.Sprintf("%s at azimuth %.0f°", r.paths[0], from.AzimuthDeg), Front: front, From: from, Time: began})
	}
	if len(shots) == 0 {
		return nil, errors.New("the beacon was nowhere heard clearly, as one wave; name its frequency with --channel, or come nearer")
	}
	console.say("%s: the beacon passed through %d of %d sectors of %d°, and was clear in %d.", r.paths[0], visited, sectors, sectorDeg, len(shots))
	if unused := d.describeUnfit(); unused != "" {
		console.say("Left out: %s.", unused)
	}
	if visited > 2*len(shots) {
		console.say("warning: most sectors heard noise, echoes or another transmitter; check --channel, and choose open ground")
	}
	return shots, nil
}

func isClear(front *calibration.Front) bool {
	var power, noise float64
	heard := 0
	for n, response := range front.Response {
		power += real(response)*real(response) + imag(response)*imag(response)
		noise += front.Variance[n]
		if response != 0 {
			heard++
		}
	}
	return heard >= config.MinElements && front.Unexplained <= maxUnexplained && noise <= maxNoise*power
}

func (d *drive) describeUnfit() string {
	total := 0
	for _, frames := range d.frames {
		total += frames
	}
	if total == 0 {
		return "it holds no samples"
	}
	var parts []string
	for _, why := range []unfit{noPosition, noHeading, tooNear} {
		if d.frames[why] > 0 {
			parts = append(parts, fmt.Sprintf("%.0f%% of it has %s", math.Ceil(100*float64(d.frames[why])/float64(total)), why))
		}
	}
	return strings.Join(parts, "; ")
}
