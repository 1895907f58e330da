package eval

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"
)

// WriteCSV writes one row for each outcome. Cells that do not apply are empty.
func WriteCSV(to io.Writer, outcomes []Outcome) error {
	header := []string{"elements", "radius_wavelengths", "snapshots", "snr_db", "method", "detected", "ambiguous"}
	for _, angle := range []string{"azimuth", "elevation"} {
		header = append(header, angle+"_rms_deg", angle+"_bound_deg", angle+"_ratio", angle+"_bias_deg", angle+"_covered")
	}
	rows := [][]string{header}
	for _, o := range outcomes {
		row := append(o.settingCells(), cell("%.4f", o.Detected), cell("%.4f", o.Ambiguous))
		for _, a := range []Accuracy{o.Azimuth, o.Elevation} {
			row = append(row, cell("%.5g", a.RMSDeg), cell("%.5g", a.BoundDeg), cell("%.4f", a.Ratio()), cell("%.4g", a.BiasDeg), cell("%.4f", a.Covered))
		}
		rows = append(rows, row)
	}
	return csv.NewWriter(to).WriteAll(rows)
}

// WriteTable writes the outcomes for people.
func WriteTable(to io.Writer, title string, outcomes []Outcome) error {
	table := tabwriter.NewWriter(to, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintf(table, "%s; %d trials each. RMS errors in degrees.\n\n", title, outcomes[0].Trials)
	fmt.Fprintln(table, "N\tR/λ\tL\tSNR dB\tmethod\tdetected\tambiguous\tazimuth\t/bound\tin 95%\televation\t/bound\tin 95%\t")
	for _, o := range outcomes {
		row := append(o.settingCells(), cell("%.1f%%", 100*o.Detected), cell("%.1f%%", 100*o.Ambiguous))
		for _, a := range []Accuracy{o.Azimuth, o.Elevation} {
			row = append(row, cell("%.3g", a.RMSDeg), cell("%.2f", a.Ratio()), cell("%.1f%%", 100*a.Covered))
		}
		fmt.Fprintln(table, strings.Join(row, "\t")+"\t")
	}
	return table.Flush()
}

func (o *Outcome) settingCells() []string {
	return []string{strconv.Itoa(o.Estimator.Elements), cell("%.4g", o.circle().RadiusWavelengths), strconv.Itoa(o.Snapshots), cell("%g", o.SNRDB), string(o.Method)}
}

func cell(format string, value float64) string {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return ""
	}
	return fmt.Sprintf(format, value)
}
