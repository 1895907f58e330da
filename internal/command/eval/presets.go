package eval

import (
	"fmt"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
)

// PresetNames is for help and error messages.
const PresetNames = "figure2, figure3, nonuniform or arrays"

// Study is what one table or plot shows: each setup at each SNR.
type Study struct {
	Title  string
	Setups []Scenario
	SNRsDB []float64
}

// Scenarios spells the study out.
func (s *Study) Scenarios(trials int, seed uint64) (scenarios []Scenario) {
	for _, scenario := range s.Setups {
		for _, snrDB := range s.SNRsDB {
			// Each gets noise of its own, so that their errors do not err together.
			scenario.SNRDB, scenario.Trials, scenario.Seed = snrDB, trials, seed<<20+uint64(len(scenarios))
			scenarios = append(scenarios, scenario)
		}
	}
	return scenarios
}

// Describe is a title that says what the setups have in common.
func (s *Study) Describe() string {
	first := &s.Setups[0]
	title := fmt.Sprintf("azimuth %v, elevation %v", first.AzimuthDeg, first.ElevationDeg)
	if len(s.Setups) == 1 {
		title = fmt.Sprintf("N = %d, R = %.3g λ, L = %d, %s", first.Estimator.Elements, first.circle().RadiusWavelengths, first.Snapshots, title)
	}
	if first.NoiseSpreadDB > 0 {
		title += fmt.Sprintf(", noise spread %g dB", first.NoiseSpreadDB)
	}
	if first.Dead > 0 {
		title += fmt.Sprintf(", %d dead", first.Dead)
	}
	if first.Antennas.Coupling != "" {
		title += fmt.Sprintf(", coupled %s", first.Antennas.Coupling)
	}
	if first.Antennas.Pattern != "" {
		title += fmt.Sprintf(", %s elements", first.Antennas.Pattern)
	}
	if first.EchoDB != nil {
		title += fmt.Sprintf(", echo at %g dB", *first.EchoDB)
	}
	if first.BackgroundDB != nil {
		title += fmt.Sprintf(", background at %g dB", *first.BackgroundDB)
	}
	return title
}

// AnyDirection is an array with sources from all round, up to 55° of
// elevation, or from as much of that as the estimator searches.
func AnyDirection(estimator doa.Config, snapshots int) Scenario {
	s := Scenario{Estimator: estimator, Snapshots: snapshots, AzimuthDeg: Range{0, 360}, ElevationDeg: Range{0, 55}, Methods: []Method{"pairs", "full", Bound}}
	if sector := estimator.Sector; sector.FromDeg != sector.ToDeg {
		s.AzimuthDeg = Range{sector.FromDeg, sector.FromDeg + 360 - array.WrapDeg(sector.FromDeg-sector.ToDeg)}
	}
	if highest := estimator.MaxElevationDeg; highest != nil {
		s.ElevationDeg.High = min(s.ElevationDeg.High, *highest)
	}
	return s
}

// Preset returns a named study.
func Preset(name string) (*Study, error) {
	// The paper has no detector, so ours is opened as far as it goes.
	paper := func(elements, snapshots int, azimuthDeg float64, methods ...Method) Scenario {
		return Scenario{
			Estimator: doa.Config{Circle: array.Circle{Elements: elements, RadiusWavelengths: 0.25}, FalseAlarm: 0.999},
			Snapshots: snapshots, AzimuthDeg: Range{azimuthDeg, azimuthDeg}, ElevationDeg: Range{46, 46}, Methods: methods,
		}
	}
	switch name {
	case "figure2":
		return &Study{
			Title:  "N = 120, R = λ/4, L = 200, azimuth 110°, elevation 46°",
			Setups: []Scenario{paper(120, 200, 110, "none", "subset", PhaseLeastSquares, SubsetBound, "pairs", "full", Bound)},
			SNRsDB: []float64{-15, -10, -5, 0, 4, 8, 12, 16, 20},
		}, nil
	case "figure3":
		return &Study{
			Title:  "Algorithm 1, R = λ/4, azimuth 88°, elevation 46°",
			Setups: []Scenario{paper(80, 100, 88, "none"), paper(80, 400, 88, "none"), paper(120, 100, 88, "none"), paper(120, 400, 88, "none"), paper(160, 100, 88, "none"), paper(160, 400, 88, "none")},
			SNRsDB: []float64{0, 5, 10, 15, 20, 25},
		}, nil
	case "nonuniform":
		setup := paper(120, 200, 110, "none", "subset", "pairs", "full", Bound)
		setup.NoiseSpreadDB = 20
		return &Study{Title: "N = 120, R = λ/4, L = 200, noise powers spread over 20 dB", Setups: []Scenario{setup}, SNRsDB: []float64{-10, -5, 0, 5, 10, 15, 20}}, nil
	case "arrays":
		study := &Study{Title: "L = 200, any azimuth, elevations 0° to 55°", SNRsDB: []float64{0, 10}}
		for _, circle := range []struct {
			elements int
			radius   float64
		}{{3, 0.25}, {4, 0.3}, {5, 0.42}, {8, 0.65}, {12, 0.96}, {13, 1.04}, {16, 1.28}, {33, 2.6}, {64, 5}, {120, 0.25}, {128, 10.1}} {
			setup := AnyDirection(doa.Config{Circle: array.Circle{Elements: circle.elements, RadiusWavelengths: circle.radius}}, 200)
			setup.Methods = []Method{"pairs", "full"}
			study.Setups = append(study.Setups, setup)
		}
		return study, nil
	}
	return nil, fmt.Errorf("no preset %q; use %s", name, PresetNames)
}
