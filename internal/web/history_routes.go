package web

import (
	"encoding/csv"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/ucad-dsp/ucad/pkg/doa"
)

const (
	// chartPoints of each signal are enough for a chart as wide as a screen.
	chartPoints = 900
	// Each reader holds a copy of the history.
	maxHistoryReaders = 4
)

type historyJSON struct {
	Time    time.Time    `json:"time"`
	Signals []*trailJSON `json:"signals"`
}

// trailJSON is one signal's points, as lists of equal length.
type trailJSON struct {
	ID              string    `json:"id"`
	FrequencyHz     float64   `json:"frequency_hz"`
	AgeS            []float64 `json:"age_s"`
	BearingDeg      []float64 `json:"bearing_deg"`
	BearingSigmaDeg []float64 `json:"bearing_sigma_deg"`
	Ambiguous       []bool    `json:"ambiguous"`
}

// historyRoutes serve a BearingHistory to a few readers at a time.
type historyRoutes struct {
	history *BearingHistory
	readers chan struct{}
}

// serve gives write the span that a request asks for.
func (h historyRoutes) serve(write func(w http.ResponseWriter, points []point, now time.Time, span time.Duration)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		seconds, err := wholeNumber(r, "span_s", uint64(historySpan.Seconds()), uint64(historySpan.Seconds()))
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		select {
		case h.readers <- struct{}{}:
			defer func() { <-h.readers }()
		case <-r.Context().Done():
			return
		}
		now, span := time.Now(), time.Duration(seconds)*time.Second
		write(w, h.history.since(now.Add(-span)), now, span)
	}
}

func writeTrails(w http.ResponseWriter, points []point, now time.Time, span time.Duration) {
	if spacing := span / chartPoints; spacing > time.Second {
		points = thinned(points, spacing.Milliseconds())
	}
	answer := historyJSON{Time: now.UTC(), Signals: []*trailJSON{}}
	trails := map[string]*trailJSON{}
	for _, p := range points {
		trail := trails[p.id]
		if trail == nil {
			trail = &trailJSON{ID: p.id}
			trails[p.id], answer.Signals = trail, append(answer.Signals, trail)
		}
		trail.FrequencyHz = round(p.frequencyHz, 1)
		trail.AgeS = append(trail.AgeS, float64(now.UnixMilli()-p.heardMs)/1e3)
		trail.BearingDeg = append(trail.BearingDeg, roundBearing(p.bearingDeg))
		trail.BearingSigmaDeg = append(trail.BearingSigmaDeg, round(float64(p.sigmaDeg), 1e3))
		trail.Ambiguous = append(trail.Ambiguous, p.ambiguous)
	}
	writeJSON(w, answer)
}

// writeCSV names its columns as records do, so that `ucad locate` reads them.
func writeCSV(w http.ResponseWriter, points []point, now time.Time, _ time.Duration) {
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition", fmt.Sprintf(`attachment; filename="bearings-%s.csv"`, now.UTC().Format("20060102T150405Z")))
	fmt.Fprintln(w, "time,id,frequency_hz,bandwidth_hz,status,bearing_deg,bearing_sigma_deg,rival_bearing_deg,elevation_deg,snr_db,station,latitude_deg,longitude_deg")
	rows := csv.NewWriter(w)
	defer rows.Flush()
	for i := range points {
		if rows.Write(points[i].cells()) != nil {
			return
		}
	}
}

func (p *point) cells() []string {
	cell := func(present bool, value, perUnit float64) string {
		if !present {
			return ""
		}
		return strconv.FormatFloat(round(value, perUnit), 'f', -1, 64)
	}
	status, station := doa.OK, p.station
	if p.ambiguous {
		status = doa.Ambiguous
	}
	if strings.IndexAny(station, "=+-@") == 0 {
		// A spreadsheet would run it as a formula.
		station = "'" + station
	}
	return []string{
		time.UnixMilli(p.capturedMs).UTC().Format("2006-01-02T15:04:05.000Z"), p.id,
		cell(p.frequencyHz != 0, p.frequencyHz, 1), cell(p.bandwidthHz != 0, float64(p.bandwidthHz), 1), string(status),
		cell(true, roundBearing(p.bearingDeg), 1e3), cell(true, float64(p.sigmaDeg), 1e4), cell(p.ambiguous, roundBearing(p.rivalDeg), 1e3),
		cell(true, float64(p.elevationDeg), 100), cell(true, float64(p.snrDB), 10),
		station, cell(p.placed, p.latitudeDeg, 1e7), cell(p.placed, p.longitudeDeg, 1e7),
	}
}

// roundBearing never rounds up to 360.
func roundBearing(bearingDeg float32) float64 {
	if rounded := round(float64(bearingDeg), 1e3); rounded < 360 {
		return rounded
	}
	return 0
}
