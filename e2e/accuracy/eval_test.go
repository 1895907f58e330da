// Package accuracy_test holds the built binary to its accuracy targets.
package accuracy_test

import (
	"encoding/csv"
	"fmt"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

// row is one line of `ucad eval --csv`.
type row map[string]string

func (r row) number(column string) float64 {
	value, err := strconv.ParseFloat(r[column], 64)
	if err != nil {
		return math.NaN()
	}
	return value
}

// key is the method and the SNR, as in "pairs@10".
func (r row) key() string { return r["method"] + "@" + r["snr_db"] }

func (r row) within(t *testing.T, column string, low, high float64) {
	t.Helper()
	if value := r.number(column); !(value >= low && value <= high) {
		t.Errorf("N = %s, R = %s, %s: %s is %g, want %g to %g", r["elements"], r["radius_wavelengths"], r.key(), column, value, low, high)
	}
}

func evaluate(t *testing.T, format string, args ...any) (rows []row) {
	t.Helper()
	table, err := csv.NewReader(strings.NewReader(testrig.MustRun(t, strings.Fields("eval --csv "+fmt.Sprintf(format, args...))...).Stdout)).ReadAll()
	if err != nil || len(table) < 2 {
		t.Fatal(table, err)
	}
	for _, cells := range table[1:] {
		r := row{}
		for i, name := range table[0] {
			r[name] = cells[i]
		}
		rows = append(rows, r)
	}
	return rows
}

// The reference errors come from an independent NumPy model of the paper.
func TestFigureTwoMatchesTheReferenceModel(t *testing.T) {
	reference := map[string][3]float64{
		"none": {2.45, 1.08, 1.00}, "subset": {1.55, 0.383, 0.150}, "phase_ls": {1.74, 0.388, 0.151}, "bound_6": {1.52, 0.381, 0.152},
		"pairs": {0.395, 0.087, 0.034}, "full": {0.333, 0.085, 0.034}, "bound": {0.339, 0.085, 0.034},
	}
	plot := filepath.Join(t.TempDir(), "figure2.png")
	for i, r := range evaluate(t, "--preset figure2 --snr-db 0,12,20 --plot %s", plot) {
		want, tolerance := reference[r["method"]][i/len(reference)], 0.15
		if strings.HasPrefix(r["method"], "bound") {
			tolerance = 0.01
		}
		r.within(t, "azimuth_rms_deg", (1-tolerance)*want, (1+tolerance)*want)
	}
	text, _ := os.ReadFile(plot)
	if image, err := png.Decode(strings.NewReader(string(text))); err != nil || image.Bounds().Dx() < 800 {
		t.Error(err)
	}
}

// At high SNR, only the distance from 88° to the nearest element's angle is left.
func TestFigureThreeEndsAtTheQuantisationError(t *testing.T) {
	for _, r := range evaluate(t, "--preset figure3 --snr-db 40 --trials 20") {
		want := math.Abs(math.Remainder(88, 360/r.number("elements")))
		r.within(t, "azimuth_rms_deg", want-0.01, want+0.01)
	}
}

func TestAnyArrayIsNearTheBoundWithHonestErrorBars(t *testing.T) {
	limits := map[string]float64{"pairs@0": 1.35, "pairs@10": 1.1, "full@0": 1.2, "full@10": 1.1}
	for _, shape := range [][2]float64{{3, 0.28}, {4, 0.3}, {5, 0.42}, {7, 0.55}, {12, 0.96}, {13, 1.04}, {16, 0.25}, {17, 0.5}, {33, 2.6}, {128, 10.1}} {
		trials := max(1500, 40_000/int(shape[0]))
		for angle, elevations := range map[string]string{"azimuth": "0:55", "elevation": "20:70"} {
			for _, r := range evaluate(t, "--elements %g --radius-wavelengths %g --snr-db 0,10 --refine pairs,full --trials %d --elevation-deg %s", shape[0], shape[1], trials, elevations) {
				r.within(t, "detected", 1, 1)
				r.within(t, "ambiguous", 0, 0)
				r.within(t, angle+"_ratio", 0.9, limits[r.key()])
				r.within(t, "azimuth_covered", 0.92, 0.98)
				r.within(t, "elevation_covered", 0.92, 0.98)
			}
		}
	}
}

func TestFullStaysNearTheBoundFarBelowTheNoise(t *testing.T) {
	for _, r := range evaluate(t, "--snr-db=-15,-10 --refine full --trials 2000") {
		r.within(t, "detected", 0.99, 1)
		r.within(t, "azimuth_ratio", 0.9, map[string]float64{"-15": 1.3, "-10": 1.1}[r["snr_db"]])
	}
}

func TestUnequalNoiseCausesNoBias(t *testing.T) {
	const trials = 2000
	for _, array := range []string{"--elements 5 --radius-wavelengths 0.3", "--elements 40 --radius-wavelengths 0.25"} {
		for _, r := range evaluate(t, "%s --noise-spread-db 20 --azimuth-deg 110 --elevation-deg 46 --snr-db 5,15 --refine pairs,full --trials %d", array, trials) {
			for _, angle := range []string{"azimuth", "elevation"} {
				chance := 4 * r.number(angle+"_rms_deg") / math.Sqrt(trials)
				r.within(t, angle+"_bias_deg", -chance, chance)
				r.within(t, angle+"_covered", 0.92, 0.98)
			}
		}
	}
}

func TestThreeDeadElementsOfFortyCostLittle(t *testing.T) {
	const study = "--elements 40 --radius-wavelengths %g --snr-db 0,10,30 --refine pairs,full --dead %d"
	for _, radius := range []float64{0.25, 3} {
		whole := evaluate(t, study, radius, 0)
		for i, r := range evaluate(t, study, radius, 3) {
			limit := 1.3
			if r.key() == "pairs@0" {
				// Even with no dead element this is 1.22 times the bound.
				limit *= whole[i].number("azimuth_ratio")
			}
			r.within(t, "azimuth_ratio", 0.9, limit)
			r.within(t, "azimuth_covered", 0.92, 0.98)
		}
	}
}

func TestNoiseAloneGivesBearingsAtTheConfiguredRate(t *testing.T) {
	const study = "--elements %g --radius-wavelengths %g --snapshots %g --snr-db=-100,-99 --noise-spread-db 20 --refine pairs,full --set estimator.false_alarm=%g --trials %g"
	for _, c := range [][4]float64{{3, 0.25, 2, 0.01}, {5, 0.3, 1, 0.01}, {5, 0.3, 200, 0.001}, {8, 0.6, 50, 0.01}, {40, 0.25, 50, 0.01}, {40, 3, 50, 0.01}} {
		for _, r := range evaluate(t, study, c[0], c[1], c[2], c[3], 50/c[3]) {
			r.within(t, "detected", 0, 1.6*c[3])
			if c[2] == 200 {
				r.within(t, "detected", 0.5*c[3], 1)
			}
		}
	}
}

func TestTheSameSeedGivesTheSameTable(t *testing.T) {
	table := func(seed string) string {
		return testrig.MustRun(t, "eval", "--elements", "5", "--trials", "50", "--seed", seed).Stdout
	}
	if first := table("7"); first != table("7") || first == table("8") {
		t.Error(first)
	}
}
