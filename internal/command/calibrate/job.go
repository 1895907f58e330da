package calibrate

import (
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/antenna"
	"github.com/ucad-dsp/ucad/internal/command/eval"
	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/format/units"
	"github.com/ucad-dsp/ucad/internal/logging"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/calibration"
)

// sameFrequencyRatio is how far apart recordings may be, and still make one measurement.
const sameFrequencyRatio = 0.01

// Job is a calibration whose flags, settings and paths have been checked.
type Job struct {
	options    Options
	recordings []recording
	configs    []*config.Config
	// earlier is what the output file holds now, if it can be read.
	earlier    *calibration.Set
	plotFormat string
}

// Console is where a Job speaks.
type Console struct {
	// Report takes the results, and Messages the warnings and what was written.
	Report, Messages io.Writer
	Log              *zap.Logger
	// Progress shows a count rising to a total until stop is called.
	Progress func(description string, total int64, done func() int64) (stop func())
}

func (c Console) say(format string, args ...any) {
	fmt.Fprintln(c.Messages, logging.Printable(fmt.Sprintf(format, args...)))
}

// New checks all that can be checked without reading samples. Load gives the
// settings for one recording, without a calibration.
func New(options Options, paths []string, load func(recording ...string) (*config.Config, error)) (*Job, error) {
	if err := options.check(); err != nil {
		return nil, err
	}
	recordings, err := options.recordings(paths)
	if err != nil {
		return nil, err
	}
	j := &Job{options: options, recordings: recordings}
	if options.PlotPath != "" {
		if j.plotFormat, err = eval.PlotFormat(options.PlotPath); err != nil {
			return nil, fmt.Errorf("--plot: %w", err)
		}
	}
	var read []string
	for _, r := range recordings {
		cfg, err := load(r.paths...)
		if err != nil {
			return nil, err
		}
		if len(cfg.Channels) > 1 {
			return nil, fmt.Errorf("%d channels are configured; name the one with the known source with --channel FREQ:BW", len(cfg.Channels))
		}
		j.configs, read = append(j.configs, cfg), append(read, cfg.ReadFiles...)
	}
	return j, j.checkOutputs(read)
}

// Config is the first recording's settings, with the warnings of all of them, each once.
func (j *Job) Config() *config.Config {
	first := *j.configs[0]
	first.Warnings = nil
	for _, cfg := range j.configs {
		for _, warning := range cfg.Warnings {
			if !slices.Contains(first.Warnings, warning) {
				first.Warnings = append(first.Warnings, warning)
			}
		}
	}
	return &first
}

// band is the shots at one frequency, and what came of them.
type band struct {
	frequencyHz float64
	antennas    antenna.Array
	shots       []calibration.Shot
	result      *calibration.Result
}

// Run measures, fits, saves and reports. It writes nothing unless every frequency succeeds.
func (j *Job) Run(ctx context.Context, console Console) error {
	bands, err := j.measureAll(ctx, console)
	if err != nil {
		return err
	}
	var set *calibration.Set
	if j.options.Add {
		set = j.earlier
	}
	for _, b := range bands {
		if err := j.fit(b); err != nil {
			if len(bands) > 1 {
				err = fmt.Errorf("at %s, %w", units.FormatHertz(b.frequencyHz), err)
			}
			return err
		}
		if set, err = set.Add(b.result.Set); err != nil {
			return fmt.Errorf("%w; set source.center_hz, or write another file", err)
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	backupPath, err := set.Save(j.options.OutPath)
	if err != nil {
		return err
	}
	for i, b := range bands {
		if i > 0 {
			fmt.Fprintln(console.Report)
		}
		writeReport(console.Report, b)
		for _, warning := range b.result.Warnings {
			console.say("warning: %s", warning)
		}
	}
	j.sayWritten(console, set, backupPath)
	return j.savePlot(bands)
}

// measureAll gathers the recordings' shots by frequency.
func (j *Job) measureAll(ctx context.Context, console Console) (bands []*band, err error) {
	for i, r := range j.recordings {
		shots, err := j.measure(ctx, j.configs[i], r, console)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", r.paths[0], err)
		}
		frequencyHz, antennas := shots[0].Front.FrequencyHz, j.antennas(i)
		at := slices.IndexFunc(bands, func(b *band) bool { return math.Abs(frequencyHz-b.frequencyHz) <= sameFrequencyRatio*b.frequencyHz })
		if at < 0 {
			at, bands = len(bands), append(bands, &band{frequencyHz: frequencyHz, antennas: antennas})
		}
		if !j.options.Common && !sameShape(j.antennas(0).Positions(frequencyHz), antennas.Positions(frequencyHz)) {
			return nil, fmt.Errorf("%s and %s describe different arrays; give the right one with --config, or with flags", j.recordings[0].paths[0], r.paths[0])
		}
		bands[at].shots = append(bands[at].shots, shots...)
	}
	return bands, nil
}

// antennas is a recording's array. A radius in wavelengths that the user gave holds at the first recording's centre.
func (j *Job) antennas(recording int) antenna.Array {
	if j.configs[recording].Given("array.radius_wavelengths") {
		recording = 0
	}
	return j.configs[recording].Antennas()
}

func sameShape(a, b []array.Point) bool {
	tolerance := 2 * sameFrequencyRatio * array.Radius(a)
	return slices.EqualFunc(a, b, func(p, q array.Point) bool { return p.Distance(q) <= tolerance })
}

func (j *Job) fit(b *band) (err error) {
	settings := calibration.Config{Circle: b.antennas.Circle(b.frequencyHz), Aligned: j.options.Aligned, Blind: j.options.Blind, Common: j.options.Common}
	if !b.antennas.IsCircle() {
		settings.Positions = b.antennas.Positions(b.frequencyHz)
	}
	b.result, err = calibration.Fit(settings, b.shots)
	return err
}

func (j *Job) sayWritten(console Console, set *calibration.Set, backupPath string) {
	measurements := set.Measurements()
	for i, m := range measurements[1:] {
		if warning := set.Warning((measurements[i].FrequencyHz + m.FrequencyHz) / 2); warning != "" {
			console.say("warning: %s", warning)
		}
	}
	if backupPath != "" {
		console.say("The earlier calibration is kept as %s", backupPath)
	}
	lost := slices.ContainsFunc(j.earlier.Measurements(), func(m calibration.Measurement) bool { return m.FrequencyHz > 0 && set.Warning(m.FrequencyHz) != "" })
	if lost && !j.options.Add {
		console.say("It was for another frequency; --add keeps several in one file.")
	}
	holding := ""
	if len(measurements) > 1 {
		holding = fmt.Sprintf(", with %d frequencies from %s to %s", len(measurements),
			units.FormatHertz(measurements[0].FrequencyHz), units.FormatHertz(measurements[len(measurements)-1].FrequencyHz))
	}
	console.say("Wrote %s%s. To use it, set calibration = %q under [array].", j.options.OutPath, holding, j.options.OutPath)
}

func (j *Job) savePlot(bands []*band) error {
	if j.plotFormat == "" {
		return nil
	}
	image, err := plotErrors(j.plotFormat, bands)
	if err != nil {
		return fmt.Errorf("--plot: %w", err)
	}
	return os.WriteFile(j.options.PlotPath, image, 0o644)
}
