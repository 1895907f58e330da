package live

import (
	"cmp"
	"encoding/json"
	"net/http"

	"github.com/ucad-dsp/ucad/internal/output/fixfile"
	"github.com/ucad-dsp/ucad/internal/web"
	"github.com/ucad-dsp/ucad/pkg/locate"
)

// heatCoverage is how much of the likelihood the map is sent.
const heatCoverage = 0.995

// Mount adds the routes of the fixes and the map.
func (s *Service) Mount(mux web.Mux) {
	mux.Handle("GET /api/v1/fixes", http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { writeJSON(w, s.Map().Fixes) }))
	for _, format := range fixfile.Formats()[1:] {
		mux.Handle("GET /api/v1/fixes."+format.Name, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", format.ContentType)
			_ = format.Write(w, s.Map()) // Only the client can fail.
		}))
	}
	mux.Handle("GET /api/v1/map", http.HandlerFunc(s.serveMap))
	mux.Handle("GET /tiles/{z}/{x}/{y}", http.HandlerFunc(s.serveTile))
}

func writeJSON(w http.ResponseWriter, value any) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(value) // Only the client can fail.
}

// mapView is what the page draws.
type mapView struct {
	Stations []station     `json:"stations"`
	Fixes    []fixfile.Fix `json:"fixes"`
	// Selected is the ID of the fix that the rest is about. A line is latitude, longitude,
	// bearing and belief; a cell is latitude, longitude, size in metres and probability.
	Selected    string       `json:"selected,omitempty"`
	Lines       [][4]float64 `json:"lines"`
	Cells       [][4]float64 `json:"cells"`
	TilesURL    string       `json:"tiles_url,omitempty"`
	Attribution string       `json:"attribution,omitempty"`
}

// serveMap selects the fix that ?fix= names, or else the bounded one with the most places.
func (s *Service) serveMap(w http.ResponseWriter, r *http.Request) {
	tiles := s.settings.Load().Map
	view := mapView{Stations: s.stationList(), Fixes: []fixfile.Fix{}, Lines: [][4]float64{}, Cells: [][4]float64{}, Attribution: tiles.Attribution}
	if tiles.TilesPath != "" {
		view.TilesURL = "tiles/{z}/{x}/{y}"
	}
	view.TilesURL = cmp.Or(tiles.TilesURL, view.TilesURL)
	var selected *locate.Fix
	wanted := r.URL.Query().Get("fix")
	for _, fixes := range s.current() {
		for i, described := range fixfile.Describe(fixes) {
			view.Fixes = append(view.Fixes, described)
			if selected == nil || described.ID == wanted || view.Selected != wanted && outranks(&fixes[i], selected) {
				selected, view.Selected = &fixes[i], described.ID
			}
		}
	}
	if selected != nil {
		view.addEvidence(selected)
	}
	writeJSON(w, view)
}

// outranks wants clearly more places, so that the choice does not flicker between two fixes.
func outranks(f, other *locate.Fix) bool {
	if f.Bounded != other.Bounded {
		return f.Bounded
	}
	return f.Places > 2*other.Places
}

func (v *mapView) addEvidence(f *locate.Fix) {
	round := fixfile.Round
	for _, l := range f.Lines() {
		v.Lines = append(v.Lines, [4]float64{round(l.LatitudeDeg, 7), round(l.LongitudeDeg, 7), round(l.BearingDeg, 2), round(l.Belief, 2)})
	}
	var held float64
	for _, c := range f.Likelihood() {
		if held > heatCoverage {
			break
		}
		held += c.Probability
		v.Cells = append(v.Cells, [4]float64{round(c.LatitudeDeg, 8), round(c.LongitudeDeg, 8), round(c.SizeM, 4), round(c.Probability, 8)})
	}
}
