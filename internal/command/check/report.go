// Package check describes what an array can do, from its geometry and its calibration.
package check

import (
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/ucad-dsp/ucad/internal/antenna"
	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/internal/format/units"
	"github.com/ucad-dsp/ucad/internal/logging"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
)

// Write describes the configured source and array, for people.
func Write(to io.Writer, cfg *config.Config) error {
	table := tabwriter.NewWriter(to, 0, 0, 2, ' ', 0)
	r := reporter{table: table, config: cfg, antennas: cfg.Antennas(), centerHz: cfg.Source.CenterHz}
	r.radiusWavelengths = r.antennas.Circle(r.centerHz).RadiusWavelengths
	r.source()
	if r.radiusWavelengths == 0 {
		radiusM := r.antennas.Circle(array.SpeedOfLightMPerS).RadiusWavelengths
		r.row("array", "%d elements, radius %.4g m; pass --center-hz to see what it can do at a frequency", cfg.Array.Elements, radiusM)
		r.calibration()
		return table.Flush()
	}
	r.model = r.antennas.Model(r.centerHz)
	settings, err := r.antennas.Estimator(cfg.DOA(), r.centerHz)
	if err != nil {
		return err
	}
	estimator, err := doa.New(settings)
	if err != nil {
		return err
	}
	// The subset's pairs take no part in the search.
	settings.Refine = doa.RefinePairs
	search, err := doa.New(settings)
	if err != nil {
		return err
	}
	lobes := antenna.FindLobes(r.model.Positions, search.Pairs())
	r.array()
	r.calibration()
	r.method(estimator)
	r.frequencies(lobes)
	r.ambiguity(lobes)
	r.accuracy()
	return table.Flush()
}

type reporter struct {
	table    io.Writer
	config   *config.Config
	antennas antenna.Array
	centerHz float64
	// These two are the array at centerHz.
	radiusWavelengths float64
	model             *array.Model
}

func (r *reporter) row(label, format string, args ...any) {
	fmt.Fprintf(r.table, "%s\t%s\n", label, logging.Printable(fmt.Sprintf(format, args...)))
}

func (r *reporter) source() {
	s := &r.config.Source
	text := s.Driver
	if s.URI != "" {
		text += " " + s.URI
	}
	if s.CenterHz > 0 {
		text += ", centre " + units.FormatHertz(s.CenterHz)
	}
	if s.SampleRateHz > 0 {
		text += ", sampled at " + units.FormatHertz(s.SampleRateHz)
	}
	r.row("source", "%s", text)
	for _, channel := range r.config.Channels {
		r.row("channel", "%s, %s wide", units.FormatHertz(channel.FrequencyHz), units.FormatHertz(channel.BandwidthHz))
	}
	if scan := r.config.Scan; scan != nil {
		r.row("scan", "every signal, in channels %s wide", units.FormatHertz(scan.BandwidthHz))
	}
	window := fmt.Sprintf("%d snapshots", r.config.Estimator.Snapshots)
	duration := r.config.Stream().Duration(int64(r.config.Estimator.Snapshots))
	if duration > 0 && r.config.WholeBand() {
		window += fmt.Sprintf(" of the whole band, %v", duration)
	}
	r.row("window", "%s; noise gets a bearing in %g of windows", window, r.config.Estimator.FalseAlarm)
}

func (r *reporter) array() {
	radius := fmt.Sprintf("%.4g wavelengths", r.radiusWavelengths)
	if r.centerHz > 0 {
		radius += fmt.Sprintf(" (%.4g m)", r.radiusWavelengths*array.SpeedOfLightMPerS/r.centerHz)
	}
	elements, spacing, mount := len(r.model.Positions), antenna.Spacing(r.model.Positions), &r.config.Array
	if r.antennas.IsCircle() {
		r.row("array", "%d elements, radius %s, neighbours %.3g wavelengths apart", elements, radius, spacing)
		r.row("mounting", "order %s seen from above, element 0 at %g° on the compass", mount.Order, mount.HeadingDeg)
		return
	}
	shape := "at listed positions"
	if _, isLine := antenna.LineAzimuthDeg(r.model.Positions); isLine {
		shape = "in a line"
	}
	r.row("array", "%d elements %s, within %s of their middle, neighbours typically %.3g wavelengths apart", elements, shape, radius, spacing)
	r.row("mounting", "azimuth runs %s seen from above, x at %g° on the compass", mount.Order, mount.HeadingDeg)
}

func (r *reporter) calibration() {
	set := r.config.Calibration
	if set == nil {
		r.row("calibration", "none: the channels are taken to be in phase, and the antennas not to couple")
		return
	}
	r.row("calibration", "%d channels", set.Elements())
	for _, m := range set.Measurements() {
		text := m.Contents()
		if m.FrequencyHz > 0 {
			text = fmt.Sprintf("at %s: %s", units.FormatHertz(m.FrequencyHz), text)
		}
		switch {
		case m.Directions == 1:
			text += ", from 1 direction"
		case m.Directions > 1:
			text += fmt.Sprintf(", from %d directions", m.Directions)
		}
		if m.ResidualDeg > 0 {
			text += fmt.Sprintf(", good to %s° RMS", figure(m.ResidualDeg, 2))
		}
		r.row("", "%s", text)
	}
	frequenciesHz := []float64{r.centerHz}
	for _, channel := range r.config.Channels {
		frequenciesHz = append(frequenciesHz, channel.FrequencyHz)
	}
	for _, frequencyHz := range frequenciesHz {
		// A source that has yet to tell its frequency gives no cause for a warning.
		if warning := set.Warning(frequencyHz); warning != "" && (frequencyHz > 0 || !r.config.Source.TellsTuning) {
			r.row("", "WARNING: %s", warning)
			return
		}
	}
}

func (r *reporter) method(estimator *doa.Estimator) {
	elements := len(r.model.Positions)
	kernel, _ := isa.Choose(r.config.Estimator.Kernel) // The configuration has validated it.
	r.row("method", "%s", estimator.Method())
	r.row("pairs", "%d of %d, on the %s kernels", len(estimator.Pairs()), elements*(elements-1)/2, kernel)
	r.row("sensitivity", "half of the windows get a bearing at %.1f dB in each element", estimator.ThresholdDB(float64(r.config.Estimator.Snapshots)))
}
