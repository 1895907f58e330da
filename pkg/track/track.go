package track

import (
	"math"
	"time"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/report"
)

const (
	// A direction belongs to a track within gateSigmas and sameDirectionDeg. Fading
	// alone moves a real bearing by a few degrees.
	gateSigmas       = 4
	sameDirectionDeg = 5
	// A silent source may move unseen, up to a limit that keeps two speakers apart.
	silentDegPerS = 1
	maxSilentDeg  = 15
	// Until youngWindows have shown its rate, a source may be turning at youngDegPerS.
	youngWindows = 3
	youngDegPerS = 100
	maxYoungDeg  = 10
	// While the receiver listens elsewhere, a source may keep up any rate that its windows allow.
	maxUnheardDeg = 25
	// levelWindows is the memory of the SNR, the fit and the elevation.
	levelWindows = 16
)

// detection is one direction of one record.
type detection struct {
	record *report.Record
	doa.Source
	// snr is SNRDB as a ratio.
	snr float64
	// rank is 0 for the record's own direction, and counts its others from 1.
	rank int
	// serial numbers the record, since its directions go to different tracks.
	serial uint64
	// pause is Config.Pause.
	pause time.Duration
}

func (d *detection) middle() time.Duration { return d.record.Elapsed + d.record.Duration/2 }

func (d *detection) hasRival() bool { return d.rank == 0 && d.record.Status == doa.Ambiguous }

// track is a signal, or detections that may become one.
type track struct {
	// id is empty until the evidence has proved a signal; present says that it was last reported found.
	id       string
	present  bool
	evidence evidence

	bearing bearingPool
	// bearingDeg and sigmaDeg are the pool's estimate.
	bearingDeg, sigmaDeg float64
	// snr is a ratio of powers, so that windows which a burst only grazes count for little.
	elevationDeg, snr, fit float64
	occupancy              occupancy
	hopping

	first       time.Duration
	firstSample int64
	windows     int64
	// detected is the end of the latest detection, believed or not.
	detected time.Duration
	serial   uint64
	// updated is the end of the latest window that Config.Updated was told of.
	updated time.Duration

	latest               report.Record
	likelihood           *report.Likelihood
	likelihoodAzimuthDeg float64
}

func newTrack(d *detection) track {
	t := track{first: d.record.Elapsed, firstSample: d.record.Sample}
	t.dwellStart = t.first
	return t
}

// last is the end of the latest window that was pooled.
func (t *track) last() time.Duration { return t.latest.End() }

func (t *track) snrDB() float64 { return 10 * math.Log10(t.snr) }

// gateDeg is how far from its prediction a direction of that error bar may lie.
func (t *track) gateDeg(at time.Duration, sigmaDeg float64) float64 {
	seconds := max(0, at-t.bearing.at).Seconds()
	gateDeg := sameDirectionDeg + gateSigmas*math.Sqrt(square(sigmaDeg)+square(t.sigmaDeg))
	gateDeg += min(maxSilentDeg, seconds*(silentDegPerS+math.Abs(t.bearing.turnDegPerS())))
	if t.bearing.count < youngWindows {
		gateDeg += min(maxYoungDeg, seconds*youngDegPerS)
	}
	return gateDeg
}

// missDeg is how far a compass bearing lies from the track's prediction.
func (t *track) missDeg(at time.Duration, bearingDeg float64) float64 {
	// A turn is not carried far into a silence.
	seconds := min(max(0, at-t.bearing.at), 3*minHold).Seconds()
	return math.Abs(array.DifferenceDeg(bearingDeg, t.bearingDeg+t.bearing.turnDegPerS()*seconds))
}

// match is how a detection fits a track.
type match struct {
	missDeg, gateDeg float64
	// byRival says that the rival of an ambiguous record fits, and byAzimuth
	// that the heading changed while the array stood still.
	byRival, byAzimuth bool
}

func (m match) fits() bool { return m.missDeg <= m.gateDeg }

func (t *track) match(d *detection) match {
	r, at := d.record, d.middle()
	m := match{
		missDeg: t.missDeg(at, r.Mount.BearingDeg(d.AzimuthDeg)),
		gateDeg: t.gateDeg(at, math.Sqrt(square(d.AzimuthSigmaDeg)+square(r.Position.HeadingSigmaDeg))),
	}
	unheard := min(max(0, at-t.bearing.at), d.pause)
	m.gateDeg += min(maxUnheardDeg, unheard.Seconds()*t.bearing.hiddenDegPerS())
	if !m.fits() && d.hasRival() {
		m.missDeg, m.byRival = t.missDeg(at, r.Mount.BearingDeg(r.Rival.AzimuthDeg)), true
	}
	if !m.fits() && r.Mount != t.latest.Mount {
		m.missDeg, m.byRival, m.byAzimuth = t.missDeg(at, t.latest.Mount.BearingDeg(d.AzimuthDeg)), false, true
	}
	return m
}

// agrees reports whether another track has the same direction.
func (t *track) agrees(other *track) bool {
	return t.missDeg(other.bearing.at, other.bearingDeg) <= t.gateDeg(other.bearing.at, other.sigmaDeg)
}

// pool takes in a detection. With restart, earlier bearings are forgotten.
func (t *track) pool(d *detection, byRival, restart bool) {
	r, direction := d.record, d.Direction
	if byRival {
		direction = r.Rival
	}
	// While a station turns, its bearings are too doubtful to outweigh earlier ones.
	sigmaDeg := math.Sqrt(square(d.AzimuthSigmaDeg) + square(max(0, r.Position.HeadingSigmaDeg-t.latest.Position.HeadingSigmaDeg)))
	if restart || t.windows == 0 {
		t.bearing = newBearingPool(d.middle(), r.Mount.BearingDeg(direction.AzimuthDeg), d.AzimuthSigmaDeg)
	} else {
		t.bearing.add(d.middle(), r.Mount.BearingDeg(direction.AzimuthDeg), sigmaDeg)
	}
	t.bearingDeg, t.sigmaDeg = t.bearing.estimate()

	gain := 1 / min(t.bearing.count, levelWindows)
	t.elevationDeg += gain * (direction.ElevationDeg - t.elevationDeg)
	t.snr += gain * (d.snr - t.snr)
	t.fit += gain * (r.Fit - t.fit)
	if r.Origin == report.Scanned {
		t.noteDwell(r)
		t.occupancy.add(occupancyOf(r.Band(), d.snr))
	}
	if t.windows == 0 || r.Window != t.latest.Window {
		t.windows++
	}
	t.keep(d, byRival)
}

// keep stores the record as this signal sees it.
func (t *track) keep(d *detection, byRival bool) {
	r := d.record
	t.latest = *r
	switch {
	case byRival:
		t.latest.Direction, t.latest.Rival = r.Rival, r.Direction
	case d.rank > 0:
		t.latest.Result = doa.Result{
			Status: doa.OK, Direction: d.Direction, SNRDB: d.SNRDB, Fit: r.Fit,
			AzimuthSigmaDeg: d.AzimuthSigmaDeg, ElevationSigmaDeg: d.ElevationSigmaDeg,
		}
	}
	if d.rank == 0 && r.Likelihood != nil {
		t.likelihood, t.likelihoodAzimuthDeg = r.Likelihood, r.AzimuthDeg
	}
}

// signal describes the track, but for its channel and state.
func (t *track) signal(now time.Duration) report.Signal {
	pooled := t.latest
	pooled.OtherCount, pooled.Likelihood = 0, nil
	pooled.AzimuthDeg = array.WrapDeg(t.bearingDeg - pooled.Mount.HeadingDeg)
	if !pooled.Mount.Clockwise {
		pooled.AzimuthDeg = array.WrapDeg(-pooled.AzimuthDeg)
	}
	pooled.AzimuthSigmaDeg, pooled.ElevationDeg, pooled.SNRDB, pooled.Fit = t.sigmaDeg, t.elevationDeg, t.snrDB(), t.fit
	if pooled.Origin == report.Scanned {
		band := t.occupancy.band()
		pooled.FrequencyHz, pooled.BandwidthHz = math.Round(band.CenterHz), math.Round(band.WidthHz)
	}
	return report.Signal{
		ID: t.id, Origin: pooled.Origin, FrequencyHz: pooled.FrequencyHz, BandwidthHz: pooled.BandwidthHz, Age: max(0, now-t.last()),
		FirstSample: t.firstSample, LastSample: t.latest.Sample + max(0, t.latest.Samples-1), Windows: t.windows,
		Pooled: pooled, Latest: t.latest, Likelihood: t.likelihood, LikelihoodAzimuthDeg: t.likelihoodAzimuthDeg,
	}
}
