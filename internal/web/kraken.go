package web

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/ucad-dsp/ucad/internal/station"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/report"
	"github.com/ucad-dsp/ucad/pkg/track"
)

const (
	floorDBFS = -100
	// maxSigmaDeg is the widest error bar that is still worth a line on a map.
	maxSigmaDeg = 30
	// spectrumDepth bounds the peak of the exported spectrum, at 30 dB.
	spectrumDepth = 1e-3
)

// fix is one bearing in KrakenSDR's terms. Before the first signal its time and confidence are 0.
type fix struct {
	timeMs, frequencyHz, windowMs int64
	// clockwiseDeg runs from element 0, seen from above; the consumer adds headingDeg.
	clockwiseDeg, headingDeg       float64
	confidenceDB, powerDBFS, snrDB float64
	latitudeDeg, longitudeDeg      float64
}

func newFix(now *station.Snapshot, s *track.Signal) fix {
	f := fix{frequencyHz: int64(math.Round(cmp.Or(s.FrequencyHz, now.Stream.CenterHz))), headingDeg: array.WrapDeg(now.Config.Array.HeadingDeg), powerDBFS: floorDBFS}
	if at := now.Config.Station; at.LatitudeDeg != nil {
		f.latitudeDeg, f.longitudeDeg = *at.LatitudeDeg, *at.LongitudeDeg
	}
	if !s.HasBearing() {
		return f
	}
	r := &s.Bearing
	if f.timeMs = r.Time.UnixMilli(); r.Time.IsZero() {
		f.timeMs = s.BearingAt().UnixMilli()
	}
	f.windowMs, f.headingDeg = s.Window.Milliseconds(), array.WrapDeg(r.Mount.HeadingDeg)
	f.clockwiseDeg = array.WrapDeg(round(array.Mount{Clockwise: r.Mount.Clockwise}.BearingDeg(r.AzimuthDeg), 10))
	f.powerDBFS, f.snrDB = max(floorDBFS, r.PowerDBFS), r.SNRDB
	if r.Status == doa.OK && r.AzimuthSigmaDeg <= maxSigmaDeg {
		// KrakenSDR's measure is peak over mean of 360 bins: here, those of the error's normal density.
		f.confidenceDB = 10 * math.Log10(360/max(1, r.AzimuthSigmaDeg*math.Sqrt(2*math.Pi)))
	}
	return f
}

// exported is the signals that the request is about. It answers a bad request itself.
func exported(w http.ResponseWriter, r *http.Request, now *station.Snapshot) (signals []track.Signal, ok bool) {
	signals = now.Signals
	var wantedHz float64
	if query := r.URL.Query(); query.Has("frequency_hz") {
		var err error
		if wantedHz, err = strconv.ParseFloat(query.Get("frequency_hz"), 64); err != nil || !(wantedHz > 0 && wantedHz < 1e15) {
			http.Error(w, "frequency_hz must be a frequency in hertz, such as 433.92e6", http.StatusBadRequest)
			return nil, false
		}
		signals = slices.DeleteFunc(signals, func(s track.Signal) bool { return math.Abs(s.FrequencyHz-wantedHz) > s.BandwidthHz/2 })
	}
	if len(signals) == 0 {
		signals = []track.Signal{{FrequencyHz: wantedHz}}
	}
	return signals, true
}

// krakenXML is what DF Aggregator polls. It reads TIME and CONF as integers, and gives up on a station at its first failure.
func (s Station) krakenXML(w http.ResponseWriter, r *http.Request) {
	now := s.Snapshot()
	signals, ok := exported(w, r, now)
	if !ok {
		return
	}
	f := newFix(now, track.Lead(signals))
	overdrive := 0
	if slices.ContainsFunc(now.Elements, func(e report.Element) bool { return e.Health == report.Clipping }) {
		overdrive = 1
	}
	var name strings.Builder
	_ = xml.EscapeText(&name, []byte(now.Name())) // A Builder cannot fail.
	w.Header().Set("Content-Type", "application/xml; charset=utf-8")
	fmt.Fprintf(w, "<DATA><STATION_ID>%s</STATION_ID><TIME>%d</TIME><GPS_TIME>0</GPS_TIME><FREQUENCY>%s</FREQUENCY>", &name, f.timeMs, decimal(float64(f.frequencyHz)/1e6))
	fmt.Fprintf(w, "<LOCATION><LATITUDE>%s</LATITUDE><LONGITUDE>%s</LONGITUDE><HEADING>%s</HEADING><SPEED>0</SPEED></LOCATION>",
		decimal(f.latitudeDeg), decimal(f.longitudeDeg), decimal(f.headingDeg))
	fmt.Fprintf(w, "<DOA>%.1f</DOA><PWR>%.1f</PWR><CONF>%.0f</CONF>", array.WrapDeg(360-f.clockwiseDeg), f.powerDBFS-floorDBFS, 100*f.confidenceDB)
	fmt.Fprintf(w, "<LATENCY>%d</LATENCY><PROCESSING_TIME>0</PROCESSING_TIME><ADC_OVERDRIVE>%d</ADC_OVERDRIVE>", f.windowMs, overdrive)
	fmt.Fprintf(w, "<NUM_CORRELATED_SOURCES>1</NUM_CORRELATED_SOURCES><SNR_DB>%.1f</SNR_DB></DATA>\n", f.snrDB)
}

// krakenCSV is what the Kraken phone app polls: a line for each signal present, or else the last one heard.
func (s Station) krakenCSV(w http.ResponseWriter, r *http.Request) {
	now := s.Snapshot()
	signals, ok := exported(w, r, now)
	if !ok {
		return
	}
	// Whatever its name says, this is no HTML, and a browser must not take it for any.
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	lead := track.Lead(signals)
	for i := range signals {
		signal := &signals[i]
		if signal.State != track.Present && signal != lead {
			continue
		}
		f := newFix(now, signal)
		fmt.Fprintf(w, "%d, %.1f, %.2f, %.1f, %d, UCA, %d, %s, %s, %s, %s, %s, GPS, R, R, R, R%s \n",
			f.timeMs, f.clockwiseDeg, f.confidenceDB, f.powerDBFS, f.frequencyHz, f.windowMs, csvText(now.Name()),
			decimal(f.latitudeDeg), decimal(f.longitudeDeg), decimal(f.headingDeg), decimal(f.headingDeg), spectrumCells(signal))
	}
}

// spectrumCells runs counter-clockwise from element 0, in decibels above its lowest
// point. It is 1/(1 − likelihood), as sharp as the MUSIC spectrum that the app expects.
func spectrumCells(s *track.Signal) (cells []byte) {
	likelihood := cmp.Or(s.Likelihood(), &report.Likelihood{})
	lowest := float64(slices.Min(likelihood[:]))
	for angle := range likelihood {
		azimuth := angle
		if s.Bearing.Mount.Clockwise {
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
