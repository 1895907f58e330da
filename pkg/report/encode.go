package report

import (
	"math"
	"strconv"
	"time"

	"github.com/ucad-dsp/ucad/pkg/doa"
)

// CSVHeader names the columns of AppendCSV.
const CSVHeader = "window,sample,time,origin,frequency_hz,bandwidth_hz,status,azimuth_deg,elevation_deg,zenith_deg,bearing_deg," +
	"azimuth_sigma_deg,elevation_sigma_deg,snr_db,fit,rival_azimuth_deg,rival_elevation_deg,rival_bearing_deg,power_dbfs\n"

// Units of the last digit that is written.
const (
	perDegree  = 1e6
	perDecibel = 1e2
	perHertz   = 1e3
	perRatio   = 1e4
)

// AppendJSON appends the record as one line of JSON, without allocating.
func (r *Record) AppendJSON(dst []byte) []byte {
	l := line{text: append(dst, `{"window":`...), json: true}
	r.write(&l)
	return append(l.text, '}', '\n')
}

// AppendCSV appends the record as one row, with empty cells for what it lacks.
func (r *Record) AppendCSV(dst []byte) []byte {
	l := line{text: dst}
	r.write(&l)
	return append(l.text, '\n')
}

func (r *Record) write(l *line) {
	l.text = strconv.AppendInt(l.text, r.Window, 10)
	l.field(`,"sample":`, true)
	l.text = strconv.AppendInt(l.text, r.Sample, 10)
	if l.field(`,"time":"`, !r.Time.IsZero()) {
		l.text = r.Time.UTC().AppendFormat(l.text, time.RFC3339Nano)
		l.closeQuote()
	}
	l.word(`,"origin":"`, string(r.Origin))
	l.number(`,"frequency_hz":`, r.FrequencyHz != 0, r.FrequencyHz, perHertz)
	l.number(`,"bandwidth_hz":`, r.BandwidthHz != 0, r.BandwidthHz, perHertz)
	l.word(`,"status":"`, string(r.Status))
	found, rivalled := r.Status.HasDirection(), r.Status == doa.Ambiguous
	l.azimuth(`,"azimuth_deg":`, found, r.AzimuthDeg)
	l.number(`,"elevation_deg":`, found, r.ElevationDeg, perDegree)
	l.number(`,"zenith_deg":`, found, 90-r.ElevationDeg, perDegree)
	l.azimuth(`,"bearing_deg":`, found, r.BearingDeg())
	l.number(`,"azimuth_sigma_deg":`, found, r.AzimuthSigmaDeg, perDegree)
	l.number(`,"elevation_sigma_deg":`, found, r.ElevationSigmaDeg, perDegree)
	l.number(`,"snr_db":`, found, r.SNRDB, perDecibel)
	l.number(`,"fit":`, found, r.Fit, perRatio)
	l.azimuth(`,"rival_azimuth_deg":`, rivalled, r.Rival.AzimuthDeg)
	l.number(`,"rival_elevation_deg":`, rivalled, r.Rival.ElevationDeg, perDegree)
	l.azimuth(`,"rival_bearing_deg":`, rivalled, r.Mount.BearingDeg(r.Rival.AzimuthDeg))
	l.number(`,"power_dbfs":`, r.Status != doa.BadInput, r.PowerDBFS, perDecibel)
}

// line writes the same fields as JSON or as CSV.
type line struct {
	text []byte
	json bool
}

// field begins a field and returns present.
func (l *line) field(jsonPrefix string, present bool) bool {
	if !l.json {
		l.text = append(l.text, ',')
	} else if present {
		l.text = append(l.text, jsonPrefix...)
	}
	return present
}

func (l *line) closeQuote() {
	if l.json {
		l.text = append(l.text, '"')
	}
}

// word is for our own constants, which need no escaping.
func (l *line) word(jsonPrefix, value string) {
	l.field(jsonPrefix, true)
	l.text = append(l.text, value...)
	l.closeQuote()
}

// azimuth never rounds up to 360.
func (l *line) azimuth(jsonPrefix string, present bool, valueDeg float64) {
	if valueDeg*perDegree+0.5 >= 360*perDegree {
		valueDeg = 0
	}
	l.number(jsonPrefix, present, valueDeg, perDegree)
}

// number writes fixed decimals without trailing zeros, at several times the speed of strconv.
func (l *line) number(jsonPrefix string, present bool, value float64, perUnit uint64) {
	if !l.field(jsonPrefix, present) {
		return
	}
	scaled := uint64(math.Abs(value)*float64(perUnit) + 0.5)
	var digits [24]byte
	start := len(digits)
	for unit := perUnit; unit > 1; unit, scaled = unit/10, scaled/10 {
		if digit := byte(scaled % 10); digit != 0 || start < len(digits) {
			start--
			digits[start] = '0' + digit
		}
	}
	if start < len(digits) {
		start--
		digits[start] = '.'
	}
	if value < 0 && (scaled > 0 || start < len(digits)) {
		l.text = append(l.text, '-')
	}
	l.text = append(strconv.AppendUint(l.text, scaled, 10), digits[start:]...)
}
