package web

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/ucad-dsp/ucad/internal/format/units"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

const (
	floorDBFS = -100
	// maxSigmaDeg is the widest error bar that is still worth a line on a map.
	maxSigmaDeg = 30
	// spectrumDepth bounds the peak of the exported spectrum, at 30 dB.
	spectrumDepth = 1e-3
	rasterHz      = 6250
)

// krakenBearing is one bearing in KrakenSDR's terms. Before the first signal its time and confidence are 0.
type krakenBearing struct {
	timeMs, frequencyHz, windowMs int64
	// clockwiseDeg runs from element 0, seen from above; the consumer adds headingDeg.
	clockwiseDeg, headingDeg       float64
	confidenceDB, powerDBFS, snrDB float64
	position                       iq.Position
}

// newKrakenBearing takes nil for no signal. The frequency that was asked for, if any, is given back.
func newKrakenBearing(now *report.Status, s *report.Signal, wantedHz float64) krakenBearing {
	b := krakenBearing{
		frequencyHz: int64(math.Round(cmp.Or(wantedHz, exportedHz(now, s)))),
		headingDeg:  array.WrapDeg(now.Station.Mount.HeadingDeg), position: now.Station.Position, powerDBFS: floorDBFS,
	}
	if s == nil {
		return b
	}
	r := &s.Pooled
	b.timeMs = r.Time.Add(r.Duration).UnixMilli()
	if r.Time.IsZero() {
		b.timeMs = r.Timing.Received.UnixMilli()
	}
	b.windowMs, b.headingDeg = r.Duration.Milliseconds(), array.WrapDeg(r.Mount.HeadingDeg)
	if r.Position.Known {
		b.position = r.Position
	}
	b.clockwiseDeg = array.WrapDeg(round(array.Mount{Clockwise: r.Mount.Clockwise}.BearingDeg(r.AzimuthDeg), 10))
	b.powerDBFS, b.snrDB = max(floorDBFS, r.PowerDBFS), r.SNRDB
	placed := !r.Position.Stale && !r.Position.HeadingUnknown
	if s.State == report.Present && r.Status == doa.OK && placed && r.BearingSigmaDeg() <= maxSigmaDeg {
		// KrakenSDR's measure is peak over mean of 360 bins: here, those of the error's normal density.
		b.confidenceDB = 10 * math.Log10(360/max(1, r.BearingSigmaDeg()*math.Sqrt(2*math.Pi)))
	}
	return b
}

// exportedHz puts a scanned signal on a raster, as DF Aggregator crosses only equal frequencies.
func exportedHz(now *report.Status, s *report.Signal) float64 {
	switch {
	case s == nil && len(now.Channels) > 0:
		return cmp.Or(now.Channels[0].FrequencyHz, now.Stream.CenterHz)
	case s == nil:
		return now.Stream.CenterHz
	case s.Origin != report.Scanned:
		return s.FrequencyHz
	}
	// The step is about half the signal's width, from the series that holds the usual channel plans.
	stepHz := rasterHz * math.Exp2(math.Round(math.Log2(s.BandwidthHz/2/rasterHz)))
	return math.Round(s.FrequencyHz/stepHz) * stepHz
}

// exportedName keeps unnamed stations apart, by the address under which the map program knows each.
func exportedName(now *report.Status, r *http.Request) string {
	if now.Station.Named {
		return now.Station.Name
	}
	return now.Station.Name + "@" + r.Host
}

// exported is the signals that the request is about, and the frequency that it names. It answers a bad request itself.
func exported(w http.ResponseWriter, r *http.Request, now *report.Status) (signals []report.Signal, wantedHz float64, ok bool) {
	query := r.URL.Query()
	if !query.Has("frequency_hz") {
		return now.Signals, 0, true
	}
	wantedHz, err := units.Hertz(query.Get("frequency_hz"))
	if err != nil || !(wantedHz > 0 && wantedHz < 1e15) {
		http.Error(w, "frequency_hz must be a frequency, such as 433.92e6 or 433.92MHz", http.StatusBadRequest)
		return nil, 0, false
	}
	elsewhere := func(s report.Signal) bool { return math.Abs(s.FrequencyHz-wantedHz) > s.BandwidthHz/2 }
	return slices.DeleteFunc(now.Signals, elsewhere), wantedHz, true
}

// krakenXML is what DF Aggregator polls. It reads TIME and CONF as integers, and gives up on a station at its first failure.
func (s Station) krakenXML(w http.ResponseWriter, r *http.Request) {
	now := s.Snapshot()
	signals, wantedHz, ok := exported(w, r, now)
	if !ok {
		return
	}
	b := newKrakenBearing(now, report.Lead(signals), wantedHz)
	overdrive := 0
	if slices.ContainsFunc(now.Elements, func(e report.Element) bool { return e.Health == report.Clipping }) {
		overdrive = 1
	}
	var name strings.Builder
	_ = xml.EscapeText(&name, []byte(exportedName(now, r))) // A Builder cannot fail.
	w.Header().Set("Content-Type", "application/xml; charset=utf-8")
	fmt.Fprintf(w, "<DATA><STATION_ID>%s</STATION_ID><TIME>%d</TIME><GPS_TIME>0</GPS_TIME><FREQUENCY>%s</FREQUENCY>", &name, b.timeMs, decimal(float64(b.frequencyHz)/1e6))
	fmt.Fprintf(w, "<LOCATION><LATITUDE>%s</LATITUDE><LONGITUDE>%s</LONGITUDE><HEADING>%s</HEADING><SPEED>%s</SPEED></LOCATION>",
		decimal(b.position.LatitudeDeg), decimal(b.position.LongitudeDeg), decimal(b.headingDeg), decimal(b.position.SpeedMPerS))
	fmt.Fprintf(w, "<DOA>%.1f</DOA><PWR>%.1f</PWR><CONF>%.0f</CONF>", array.WrapDeg(360-b.clockwiseDeg), b.powerDBFS-floorDBFS, 100*b.confidenceDB)
	fmt.Fprintf(w, "<LATENCY>%d</LATENCY><PROCESSING_TIME>0</PROCESSING_TIME><ADC_OVERDRIVE>%d</ADC_OVERDRIVE>", b.windowMs, overdrive)
	fmt.Fprintf(w, "<NUM_CORRELATED_SOURCES>0</NUM_CORRELATED_SOURCES><SNR_DB>%.1f</SNR_DB></DATA>\n", b.snrDB)
}

// krakenCSV is what the Kraken phone app polls: a line for each signal present, or else the last one heard.
func (s Station) krakenCSV(w http.ResponseWriter, r *http.Request) {
	now := s.Snapshot()
	signals, wantedHz, ok := exported(w, r, now)
	if !ok {
		return
	}
	// Whatever its name says, this is no HTML, and a browser must not take it for any.
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	name, lead := csvText(exportedName(now, r)), report.Lead(signals)
	if lead == nil {
		newKrakenBearing(now, nil, wantedHz).writeCSV(w, name, spectrumCells(&report.Likelihood{}, false))
	}
	for i := range signals {
		if signal := &signals[i]; signal.State == report.Present || signal == lead {
			newKrakenBearing(now, signal, wantedHz).writeCSV(w, name, spectrumCells(signal.PooledLikelihood(), signal.Pooled.Mount.Clockwise))
		}
	}
}

func (b krakenBearing) writeCSV(w io.Writer, name string, spectrum []byte) {
	fmt.Fprintf(w, "%d, %.1f, %.2f, %.1f, %d, UCA, %d, %s, %s, %s, %s, %s, GPS, R, R, R, R%s \n",
		b.timeMs, b.clockwiseDeg, b.confidenceDB, b.powerDBFS, b.frequencyHz, b.windowMs, name,
		decimal(b.position.LatitudeDeg), decimal(b.position.LongitudeDeg), decimal(b.headingDeg), decimal(b.headingDeg), spectrum)
}

// spectrumCells runs counter-clockwise from element 0, in decibels above its lowest
// point. It is 1/(1 − likelihood), as sharp as the MUSIC spectrum that the app expects.
func spectrumCells(likelihood *report.Likelihood, clockwise bool) (cells []byte) {
	lowest := float64(slices.Min(likelihood[:]))
	for angle := range likelihood {
		azimuth := angle
		if clockwise {
			azimuth = (360 - angle) % 360
		}
		levelDB := 10 * math.Log10((1+spectrumDepth-lowest)/(1+spectrumDepth-float64(likelihood[azimuth])))
		cells = strconv.AppendFloat(append(cells, ", "...), levelDB, 'f', 2, 64)
	}
	return cells
}

// csvText fits a name to a format that has no quoting, and keeps a spreadsheet from taking it for a formula.
func csvText(name string) string {
	words := strings.FieldsFunc(name, func(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) })
	text := strings.ReplaceAll(strings.Join(words, " "), `"`, "'")
	if strings.IndexAny(text, "=+-@") == 0 {
		return "'" + text
	}
	return text
}

func decimal(value float64) string { return strconv.FormatFloat(round(value, 1e7), 'f', -1, 64) }
