// Package check describes what an array can do, from its geometry and its calibration.
package check

import (
	"fmt"
	"io"
	"math"
	"text/tabwriter"

	"github.com/ucad-dsp/ucad/internal/antenna"
	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
)

// Write describes the configured source and array, for people.
func Write(to io.Writer, cfg *config.Config) error {
	table := tabwriter.NewWriter(to, 0, 0, 2, ' ', 0)
	r := reporter{table: table, config: cfg, centerHz: cfg.Source.CenterHz, circle: cfg.Antennas().Circle(cfg.Source.CenterHz)}
	r.source()
	if r.circle.RadiusWavelengths == 0 {
		r.row("array", "%d elements, radius %.4g m; pass --center-hz to see what it can do at a frequency", cfg.Array.Elements, cfg.Array.RadiusM)
		return table.Flush()
	}
	settings, err := cfg.Antennas().Estimator(cfg.DOA(), r.centerHz)
	if err != nil {
		return err
	}
	estimator, err := doa.New(settings)
	if err != nil {
		return err
	}
	r.array(estimator)
	// The subset's pairs take no part in the search.
	settings.Refine = doa.RefinePairs
	if estimator, err = doa.New(settings); err != nil {
		return err
	}
	r.frequencies(antenna.FindLobes(cfg.Antennas().Positions(r.centerHz), estimator.Pairs()))
	r.accuracy()
	return table.Flush()
}

type reporter struct {
	table    io.Writer
	config   *config.Config
	circle   array.Circle
	centerHz float64
}

func (r *reporter) row(label, format string, args ...any) {
	fmt.Fprintf(r.table, label+"\t"+format+"\n", args...)
}

func (r *reporter) source() {
	s := &r.config.Source
	text := s.Driver
	if s.URI != "" {
		text += " " + s.URI
	}
	if s.CenterHz > 0 {
		text += ", centre " + hertz(s.CenterHz, 9)
	}
	if s.SampleRateHz > 0 {
		text += ", sampled at " + hertz(s.SampleRateHz, 9)
	}
	r.row("source", "%s", text)
	for _, channel := range r.config.Channels {
		r.row("channel", "%s, %s wide", hertz(channel.FrequencyHz, 9), hertz(channel.BandwidthHz, 6))
	}
	if scan := r.config.Scan; scan != nil {
		r.row("scan", "every signal, in channels %s wide", hertz(scan.BandwidthHz, 6))
	}
	window := fmt.Sprintf("%d snapshots", r.config.Estimator.Snapshots)
	if duration := r.config.Stream().Duration(int64(r.config.Estimator.Snapshots)); duration > 0 && r.config.WholeBand() {
		window += fmt.Sprintf(" of the whole band, %v", duration)
	}
	r.row("window", "%s; noise gets a bearing in %g of windows", window, r.config.Estimator.FalseAlarm)
}

func (r *reporter) array(estimator *doa.Estimator) {
	n := r.circle.Elements
	radius := fmt.Sprintf("%.4g wavelengths", r.circle.RadiusWavelengths)
	if r.centerHz > 0 {
		radius += fmt.Sprintf(" (%.4g m)", r.circle.RadiusWavelengths*array.SpeedOfLightMPerS/r.centerHz)
	}
	r.row("array", "%d elements, radius %s, neighbours %.3g wavelengths apart", n, radius, r.circle.ChordWavelengths(1))
	r.row("mounting", "order %s seen from above, element 0 at %g° on the compass", r.config.Array.Order, r.config.Array.HeadingDeg)
	switch calibration := r.config.Calibration; {
	case calibration == nil:
		r.row("calibration", "none: the channels are taken to be in phase")
	case calibration.Warning(r.centerHz) != "":
		r.row("calibration", "WARNING: %s", calibration.Warning(r.centerHz))
	default:
		r.row("calibration", "%d channels", calibration.Elements())
	}
	kernel, _ := isa.Choose(r.config.Estimator.Kernel) // The configuration has validated it.
	r.row("method", "%s", estimator.Method())
	r.row("pairs", "%d of %d, on the %s kernels", len(estimator.Pairs()), n*(n-1)/2, kernel)
}

func (r *reporter) frequencies(lobes antenna.Lobes) {
	// Beyond the search's reach, half a wavelength between neighbours is still safe.
	highest, qualifier := lobes.UnambiguousScale, ""
	if !lobes.Twinned {
		highest, qualifier = max(highest, 0.5/r.circle.ChordWavelengths(1)), "at least "
	}
	// Random phase errors of σ move the azimuth by σ/(ζ·√(N/2)).
	lowest := 1 / (2 * 2 * math.Pi * r.circle.RadiusWavelengths * math.Sqrt(float64(r.circle.Elements)/2))
	r.row("frequencies", "unambiguous up to %s%s", qualifier, r.scaled(highest))
	if lobes.SafeScale > 0 && lobes.SafeScale < 0.8*highest {
		r.row("", "above %s, side lobes pass %.0f%%, and weak signals or poor calibration will be ambiguous", r.scaled(lobes.SafeScale), 100*antenna.SafeFraction)
	}
	r.row("", "below %s, 1° of phase error in the channels costs over 2° of azimuth", r.scaled(lowest))
	switch {
	case lobes.Twinned && highest <= 1:
		r.row("ambiguity", "WARNING: a wrong direction scores up to %.0f%% of the right one, so some bearings will be ambiguous; use a smaller radius or more elements", 100*lobes.Highest)
	case lobes.UnambiguousScale < 1:
		r.row("ambiguity", "too large an array to survey whole; no twin within %.2g of the sky's width", lobes.UnambiguousScale)
	default:
		r.row("ambiguity", "none: a wrong direction scores at most %.0f%% of the right one", 100*lobes.Highest)
	}
}

// scaled names a multiple of the centre frequency.
func (r *reporter) scaled(scale float64) string {
	radius := fmt.Sprintf("a radius of %.3g wavelengths", scale*r.circle.RadiusWavelengths)
	if r.centerHz == 0 {
		return radius
	}
	return fmt.Sprintf("%s (%s)", hertz(scale*r.centerHz, 3), radius)
}

func (r *reporter) accuracy() {
	r.row("best accuracy", "the Cramér-Rao bound, one standard deviation for each window:")
	for _, snrDB := range []float64{0, 10, 20} {
		horizonDeg, _ := r.circle.Bound(0, r.config.Estimator.Snapshots, snrDB)
		azimuthDeg, elevationDeg := r.circle.Bound(45, r.config.Estimator.Snapshots, snrDB)
		r.row("", "at %2.0f dB: azimuth %.3g° on the horizon; azimuth %.3g° and elevation %.3g° at 45° up", snrDB, horizonDeg, azimuthDeg, elevationDeg)
	}
}

func hertz(valueHz float64, digits int) string {
	prefixes := []string{"", "k", "M", "G", "T"}
	for len(prefixes) > 1 && valueHz >= 999.5 {
		valueHz, prefixes = valueHz/1000, prefixes[1:]
	}
	return fmt.Sprintf("%.*g %sHz", digits, valueHz, prefixes[0])
}
