package calibrate

import (
	"bytes"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"

	"github.com/ucad-dsp/ucad/internal/format/units"
)

// plotErrors draws the size of each direction's error, before and after, as a PNG or SVG image.
func plotErrors(format string, bands []*band) ([]byte, error) {
	p := plot.New()
	p.Title.Text = "Error of azimuth before and after calibration"
	p.X.Label.Text, p.Y.Label.Text = "Azimuth (degrees)", "Error (degrees)"
	p.Y.Scale, p.Y.Tick.Marker = plot.LogScale{}, plot.LogTicks{Prec: -1}
	p.Legend.Top = true
	p.Add(plotter.NewGrid())
	var series []any
	for _, b := range bands {
		var before, after plotter.XYs
		for _, e := range byAzimuth(b.result.Errors) {
			before = append(before, plotter.XY{X: e.AzimuthDeg, Y: max(chartFloorDeg, math.Abs(e.BeforeDeg))})
			after = append(after, plotter.XY{X: e.AzimuthDeg, Y: max(chartFloorDeg, math.Abs(e.AfterDeg))})
		}
		at, afterName := "", "after, as fitted"
		if len(bands) > 1 {
			at = ", " + units.FormatHertz(b.frequencyHz)
		}
		if b.result.LeftOut {
			afterName = "after, left out of the fit"
		}
		series = append(series, "before"+at, before, afterName+at, after)
	}
	if err := plotutil.AddLinePoints(p, series...); err != nil {
		return nil, err
	}
	// The top decade leaves room for the legend.
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = 0, 360, chartFloorDeg, 10*p.Y.Max
	image, err := p.WriterTo(8*vg.Inch, 4.5*vg.Inch, format)
	if err != nil {
		return nil, err
	}
	var encoded bytes.Buffer
	_, err = image.WriteTo(&encoded)
	return encoded.Bytes(), err
}
