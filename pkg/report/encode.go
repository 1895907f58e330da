package report

import (
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
)

// CSVHeader names the columns of AppendCSV.
const CSVHeader = "window,sample,time,origin,frequency_hz,bandwidth_hz,status,azimuth_deg,elevation_deg,zenith_deg,bearing_deg," +
	"azimuth_sigma_deg,elevation_sigma_deg,snr_db,fit,rival_azimuth_deg,rival_elevation_deg,rival_bearing_deg,power_dbfs," +
	"reason,station,latitude_deg,longitude_deg,heading_deg,heading_sigma_deg,bearing_sigma_deg,position_stale,heading_unknown," +
	"other_azimuth_deg,other_elevation_deg,other_bearing_deg,other_azimuth_sigma_deg,other_elevation_sigma_deg,other_snr_db,other_echo\n"

// Units of the last digit that is written.
const (
	perDegree  = 1e6
	perDecibel = 1e2
	perHertz   = 1e3
	perRatio   = 1e4
	// perCoordinate resolves a centimetre.
	perCoordinate = 1e7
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
	l.word(`,"reason":"`, string(r.Reason))
	r.writePosition(l)
	r.writeOthers(l)
}

func (r *Record) writePosition(l *line) {
	at := &r.Position
	l.name(`,"station":"`, at.Known, r.Station)
	l.number(`,"latitude_deg":`, at.Known, at.LatitudeDeg, perCoordinate)
	l.number(`,"longitude_deg":`, at.Known, at.LongitudeDeg, perCoordinate)
	l.azimuth(`,"heading_deg":`, at.Known, array.WrapDeg(r.Mount.HeadingDeg))
	doubtful := at.HeadingSigmaDeg > 0
	l.number(`,"heading_sigma_deg":`, doubtful, at.HeadingSigmaDeg, perDegree)
	l.number(`,"bearing_sigma_deg":`, doubtful && r.Status.HasDirection(), r.BearingSigmaDeg(), perDegree)
	l.flag(`,"position_stale":`, at.Stale, true)
	l.flag(`,"heading_unknown":`, at.HeadingUnknown, true)
}

// writeOthers gives a row of CSV only the strongest of them.
func (r *Record) writeOthers(l *line) {
	found := r.Status.HasDirection() && r.OtherCount > 0
	if !l.json {
		r.writeOther(l, &r.Others[0], found)
		return
	}
	if !found {
		return
	}
	l.text = append(l.text, `,"others":[`...)
	for i := range r.OtherCount {
		start := len(l.text)
		r.writeOther(l, &r.Others[i], true)
		l.text[start] = '{' // In place of the first field's comma.
		l.text = append(l.text, "},"...)
	}
	l.text[len(l.text)-1] = ']'
}

func (r *Record) writeOther(l *line, other *doa.Source, present bool) {
	l.azimuth(`,"azimuth_deg":`, present, other.AzimuthDeg)
	l.number(`,"elevation_deg":`, present, other.ElevationDeg, perDegree)
	if l.json {
		l.number(`,"zenith_deg":`, present, 90-other.ElevationDeg, perDegree)
	}
	l.azimuth(`,"bearing_deg":`, present, r.Mount.BearingDeg(other.AzimuthDeg))
	l.number(`,"azimuth_sigma_deg":`, present, other.AzimuthSigmaDeg, perDegree)
	l.number(`,"elevation_sigma_deg":`, present, other.ElevationSigmaDeg, perDegree)
	l.number(`,"snr_db":`, present, other.SNRDB, perDecibel)
	l.flag(`,"echo":`, present, other.Echo)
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
	if l.field(jsonPrefix, value != "") {
		l.text = append(l.text, value...)
		l.closeQuote()
	}
}

// name is for a user's text. Control characters become spaces.
func (l *line) name(jsonPrefix string, present bool, value string) {
	if !l.field(jsonPrefix, present && value != "") {
		return
	}
	if !l.json {
		l.text = append(l.text, '"')
		if strings.IndexAny(value, "=+-@") == 0 {
			// A spreadsheet would run it as a formula.
			l.text = append(l.text, '\'')
		}
	}
	for _, r := range value {
		switch {
		case unicode.IsControl(r):
			r = ' '
		case l.json && (r == '"' || r == '\\'):
			l.text = append(l.text, '\\')
		case r == '"':
			l.text = append(l.text, '"')
		}
		l.text = utf8.AppendRune(l.text, r)
	}
	l.text = append(l.text, '"')
}

func (l *line) flag(jsonPrefix string, present, value bool) {
	if l.field(jsonPrefix, present) {
		l.text = strconv.AppendBool(l.text, value)
	}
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
