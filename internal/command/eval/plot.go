package eval

import (
	"bytes"
	"fmt"
	"image/color"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	_ "gonum.org/v1/plot/vg/vgimg" // Registers PNG.
	_ "gonum.org/v1/plot/vg/vgsvg" // Registers SVG.
)

// PlotFormat is the image format that a file name asks for.
func PlotFormat(path string) (string, error) {
	format := strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
	if format != "png" && format != "svg" {
		return "", fmt.Errorf("cannot tell the image format of %s; end its name in .png or .svg", path)
	}
	return format, nil
}

// Plot draws the azimuth and elevation errors against SNR, side by side.
func Plot(format string, study *Study, outcomes []Outcome) ([]byte, error) {
	azimuth, err := panel(study, outcomes, "Azimuth", func(o *Outcome) float64 { return o.Azimuth.RMSDeg })
	if err != nil {
		return nil, err
	}
	elevation, err := panel(study, outcomes, "Elevation", func(o *Outcome) float64 { return o.Elevation.RMSDeg })
	if err != nil {
		return nil, err
	}
	image, err := draw.NewFormattedCanvas(12*vg.Inch, 5*vg.Inch, format)
	if err != nil {
		return nil, err
	}
	const margin = vg.Inch / 8
	tiles := draw.Tiles{Rows: 1, Cols: 2, PadX: 2 * margin, PadTop: margin, PadBottom: margin, PadLeft: margin, PadRight: margin}
	azimuth.Draw(tiles.At(draw.New(image), 0, 0))
	elevation.Draw(tiles.At(draw.New(image), 1, 0))
	var encoded bytes.Buffer
	_, err = image.WriteTo(&encoded)
	return encoded.Bytes(), err
}

func panel(study *Study, outcomes []Outcome, angle string, errorDeg func(*Outcome) float64) (*plot.Plot, error) {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = study.Title, "SNR per element, dB", angle+" RMS error, degrees"
	p.Legend.Top, p.Legend.Padding, p.Legend.TextStyle.Font.Size = true, vg.Points(3), vg.Points(11)
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 225}, color.Gray{Y: 225}
	p.Add(grid)
	var names []string
	curves := map[string]plotter.XYs{}
	for i := range outcomes {
		o := &outcomes[i]
		if value := errorDeg(o); value > 0 && !math.IsInf(value, 0) {
			name := curveName(o, len(study.Setups) > 1)
			if !slices.Contains(names, name) {
				names = append(names, name)
			}
			curves[name] = append(curves[name], plotter.XY{X: o.SNRDB, Y: value})
		}
	}
	for i, name := range names {
		line, points, err := plotter.NewLinePoints(curves[name])
		if err != nil {
			return nil, err
		}
		line.Width, line.Color = vg.Points(1.4), plotutil.DarkColors[i%len(plotutil.DarkColors)]
		points.Color, points.Shape = line.Color, plotutil.Shape(i)
		if strings.Contains(name, "bound") {
			line.Color, line.Width, line.Dashes, points.Radius = color.Black, vg.Points(1), []vg.Length{vg.Length(i), 2}, 0
		}
		p.Add(line, points)
		p.Legend.Add(name, line, points)
	}
	if len(names) > 0 {
		// Whole decades.
		p.Y.Scale, p.Y.Tick.Marker = plot.LogScale{}, plot.LogTicks{Prec: -1}
		p.Y.Min, p.Y.Max = math.Pow(10, math.Floor(math.Log10(p.Y.Min))), math.Pow(10, math.Ceil(math.Log10(p.Y.Max)))*1.001
	}
	return p, nil
}

func curveName(o *Outcome, withSetup bool) string {
	name := map[Method]string{
		"none": "none (Algorithm 1)", "subset": "subset (Algorithm 2)", "pairs": "pairs", "full": "full",
		PhaseLeastSquares: "phase least squares, 6 elements", SubsetBound: "bound, 6 elements", Bound: "bound, all elements",
	}[o.Method]
	if withSetup {
		return fmt.Sprintf("N = %d, L = %d, %s", o.Estimator.Elements, o.Snapshots, o.Method)
	}
	return name
}
