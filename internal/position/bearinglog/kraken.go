package bearinglog

import (
	"encoding/xml"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/ucad-dsp/ucad/internal/position/geodesy"
)

// The fields of a line of DOA_value.html, and of KrakenSDR's log.
const (
	timeField, angleField, confidenceField          = 0, 1, 2
	frequencyField, arrayField, stationField        = 4, 5, 7
	latitudeField, longitudeField                   = 8, 9
	gpsHeadingField, compassField, headingFromField = 10, 11, 12
	spectrumField                                   = 17

	// peakDB is how close to the spectrum's top an angle is when it is a peak.
	peakDB = 0.5
)

func isKrakenLine(fields []string) bool {
	return len(fields) > headingFromField && slices.Contains([]string{"UCA", "ULA", "CUSTOM"}, strings.ToUpper(trim(fields[arrayField])))
}

func holdsKrakenLine(text string) bool {
	for line := range strings.Lines(text) {
		if isKrakenLine(strings.Split(line, ",")) {
			return true
		}
	}
	return false
}

// ParseKrakenLine reads a line of DOA_value.html. Its angle runs clockwise from antenna 0.
func ParseKrakenLine(line string) (*Entry, error) {
	fields := strings.Split(line, ",")
	if !isKrakenLine(fields) {
		if len(fields) > headingFromField && !strings.ContainsAny(fields[timeField], "0123456789") {
			return &Entry{}, nil // A header.
		}
		return nil, errors.New("it is not a line of KrakenSDR's, which has UCA, ULA or Custom as the sixth of at least 13 fields")
	}
	var problem error
	number := func(field int) float64 {
		value, valid := decimal(trim(fields[field]))
		if !valid {
			problem = fmt.Errorf("field %d is %.40q, and not a number", field+1, trim(fields[field]))
		}
		return value
	}
	headingField := gpsHeadingField
	if strings.EqualFold(trim(fields[headingFromField]), "compass") {
		headingField = compassField
	}
	k := krakenBearing{
		station: unguarded(trim(fields[stationField])), timeMs: number(timeField), frequencyHz: number(frequencyField), confidence: number(confidenceField),
		latitudeDeg: number(latitudeField), longitudeDeg: number(longitudeField), headingDeg: number(headingField), clockwiseDeg: number(angleField),
	}
	if problem != nil {
		return nil, problem
	}
	isPeak := peaksOf(fields)
	// Until July 2024 the angle ran the other way, as the spectrum still does.
	old := time.UnixMilli(int64(k.timeMs)).Before(time.Date(2024, time.August, 1, 0, 0, 0, 0, time.UTC))
	if old && !isPeak(k.clockwiseDeg) && isPeak(-k.clockwiseDeg) {
		k.clockwiseDeg = -k.clockwiseDeg
	}
	e := k.entry()
	if strings.EqualFold(trim(fields[arrayField]), "ULA") && e.BearingDeg != nil {
		// A line of antennas cannot tell its two sides apart. The spectrum shows which way it lies.
		for _, mirrorDeg := range []float64{-k.clockwiseDeg, 180 - k.clockwiseDeg} {
			if isPeak(mirrorDeg) {
				e.Status, e.RivalBearingDeg = "ambiguous", new(geodesy.WrapDeg(k.headingDeg+mirrorDeg))
			}
		}
	}
	return e, nil
}

// peaksOf tells of a clockwise angle whether the line's spectrum, if it has one, peaks there.
func peaksOf(fields []string) func(clockwiseDeg float64) bool {
	var spectrum []float64
	for _, field := range fields[min(len(fields), spectrumField):] {
		if level, valid := decimal(strings.TrimSpace(field)); valid {
			spectrum = append(spectrum, level)
		}
	}
	return func(clockwiseDeg float64) bool {
		return len(spectrum) == 360 && spectrum[int(math.Round(geodesy.WrapDeg(-clockwiseDeg)))%360] >= slices.Max(spectrum)-peakDB
	}
}

// ParseKrakenXML reads doa.xml. Its angle runs counter-clockwise from antenna 0.
func ParseKrakenXML(text []byte) (*Entry, error) {
	var data struct {
		XMLName      xml.Name `xml:"DATA"`
		Station      string   `xml:"STATION_ID"`
		TimeMs       float64  `xml:"TIME"`
		FrequencyMHz float64  `xml:"FREQUENCY"`
		LatitudeDeg  float64  `xml:"LOCATION>LATITUDE"`
		LongitudeDeg float64  `xml:"LOCATION>LONGITUDE"`
		HeadingDeg   float64  `xml:"LOCATION>HEADING"`
		AngleDeg     *float64 `xml:"DOA"`
		Confidence   float64  `xml:"CONF"`
	}
	if err := xml.Unmarshal(text, &data); err != nil {
		return nil, fmt.Errorf("not KrakenSDR's doa.xml: %w", err)
	}
	if data.AngleDeg == nil {
		return nil, errors.New("not KrakenSDR's doa.xml: it has no DOA")
	}
	k := krakenBearing{
		station: data.Station, timeMs: data.TimeMs, frequencyHz: math.Round(data.FrequencyMHz * 1e6), confidence: data.Confidence,
		latitudeDeg: data.LatitudeDeg, longitudeDeg: data.LongitudeDeg, headingDeg: data.HeadingDeg, clockwiseDeg: -*data.AngleDeg,
	}
	return k.entry(), nil
}

type krakenBearing struct {
	station                                             string
	timeMs, frequencyHz, confidence                     float64
	latitudeDeg, longitudeDeg, headingDeg, clockwiseDeg float64
}

func (k *krakenBearing) entry() *Entry {
	e := &Entry{Station: k.station, FrequencyHz: k.frequencyHz, HeadingDeg: &k.headingDeg}
	if k.timeMs > 0 && k.timeMs < year9000Ms {
		e.Time.Time = time.UnixMilli(int64(k.timeMs)).UTC()
	}
	// A station without a position reports 0, 0, and ucad's export gives what is unfit for a fix no confidence.
	if k.latitudeDeg != 0 || k.longitudeDeg != 0 {
		e.LatitudeDeg, e.LongitudeDeg = &k.latitudeDeg, &k.longitudeDeg
	}
	if k.confidence > 0 {
		e.BearingDeg = new(geodesy.WrapDeg(k.headingDeg + k.clockwiseDeg))
	}
	return e
}
