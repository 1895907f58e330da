package calibrate

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"github.com/ucad-dsp/ucad/internal/format/units"
	"github.com/ucad-dsp/ucad/pkg/calibration"
)

const (
	maxChartRows = 18
	// The bars run on a logarithmic scale, from chartFloorDeg.
	chartFloorDeg, cellsPerDecade = 0.001, 8
)

// writeReport gives the gains, and then in words what the calibration holds and what it is worth.
func writeReport(to io.Writer, b *band) {
	result := b.result
	fmt.Fprintln(to, "element  gain dB  phase °")
	for n, gain := range result.Model.Gains {
		fmt.Fprintf(to, "%7d %8.2f %8.2f\n", n, 20*math.Log10(cmplx.Abs(gain)), cmplx.Phase(gain)*180/math.Pi)
	}
	source := "1 direction"
	switch {
	case len(result.Errors) == 0:
		source = "a common signal"
	case len(result.Errors) > 1:
		source = fmt.Sprintf("%d directions", len(result.Errors))
	}
	if b.frequencyHz > 0 {
		source += " at " + units.FormatHertz(b.frequencyHz)
	}
	writeList(to, "\nLearnt from "+source, result.Learnt)
	writeList(to, "Not learnt", result.NotLearnt)
	if model := result.Model; model.Residual > 0 {
		basis := "from the fit alone, as no known direction could be left out"
		if result.LeftOut {
			basis = "checked on directions left out of the fit"
		}
		fmt.Fprintf(to, "Predicted error of azimuth in new directions: %s RMS, against %s without calibration\n(%s). Error bars will be at least that wide.\n",
			degrees(model.ResidualDeg), degrees(result.UncalibratedDeg), basis)
	}
	if len(result.Errors) > 0 {
		writeChart(to, result)
	}
}

func writeList(to io.Writer, title string, items []string) {
	fmt.Fprintf(to, "%s:\n", title)
	for _, item := range items {
		fmt.Fprintf(to, "  - %s\n", item)
	}
}

func degrees(angleDeg float64) string {
	switch {
	case angleDeg < chartFloorDeg:
		return fmt.Sprintf("under %g°", chartFloorDeg)
	case angleDeg >= 10:
		return fmt.Sprintf("%.0f°", angleDeg)
	}
	return fmt.Sprintf("%.2g°", angleDeg)
}

func byAzimuth(errors []calibration.AzimuthError) []calibration.AzimuthError {
	return slices.SortedStableFunc(slices.Values(errors), func(a, b calibration.AzimuthError) int { return cmp.Compare(a.AzimuthDeg, b.AzimuthDeg) })
}

// writeChart draws each direction's error before and after. Of many neighbours it shows the one that is worst after.
func writeChart(to io.Writer, result *calibration.Result) {
	title := "on the recordings that were fitted, which flatters it"
	if result.LeftOut {
		title = "with each direction left out in turn"
	}
	perRow := (len(result.Errors) + maxChartRows - 1) / maxChartRows
	if perRow > 1 {
		title += fmt.Sprintf("; the worst of every %d", perRow)
	}
	fmt.Fprintf(to, "\nError of azimuth before (.) and after (#), %s:\n", title)
	fmt.Fprintf(to, "%8s %9s %9s  %-*s%-*s%-*s%-*s%-*s%s\n", "azimuth", "before", "after",
		cellsPerDecade-1, "", cellsPerDecade, "0.01°", cellsPerDecade, "0.1°", cellsPerDecade, "1°", cellsPerDecade, "10°", "100°")
	for neighbours := range slices.Chunk(byAzimuth(result.Errors), perRow) {
		worst := slices.MaxFunc(neighbours, func(a, b calibration.AzimuthError) int {
			return cmp.Compare(math.Abs(a.AfterDeg), math.Abs(b.AfterDeg))
		})
		fmt.Fprintf(to, "%7.1f° %+8.3f° %+8.3f°  %s\n", worst.AzimuthDeg, worst.BeforeDeg, worst.AfterDeg, bar(worst))
	}
}

func bar(e calibration.AzimuthError) string {
	cells := func(errorDeg float64) int {
		return int(math.Round(cellsPerDecade * math.Log10(max(1, math.Abs(errorDeg)/chartFloorDeg))))
	}
	before, after := cells(e.BeforeDeg), cells(e.AfterDeg)
	if after > before {
		return strings.Repeat("#", after) + " (was less)"
	}
	return strings.Repeat("#", after) + strings.Repeat(".", before-after)
}
