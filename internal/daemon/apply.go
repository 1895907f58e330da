package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/format/overwrite"
	"github.com/ucad-dsp/ucad/internal/setup"
	"github.com/ucad-dsp/ucad/internal/source"
	"github.com/ucad-dsp/ucad/internal/web"
	"github.com/ucad-dsp/ucad/pkg/frontend"
)

// tuneTime bounds the wait for a source to begin a retune. A Heimdall's calibration can hold it up for 15 s.
const tuneTime = 20 * time.Second

// change is a request for other settings.
type change struct {
	// origin is for the log, such as "SIGHUP" or "HTTP 192.0.2.7:50312".
	origin  string
	loaded  *config.Config
	changes config.Changes
	// namesCenter makes the receiver go to the centre, even if the settings had it there already.
	namesCenter bool
}

// apply is the one way to change a running daemon. It applies all of a change, or
// none: whatever can fail comes before the first step that cannot be undone.
// The caller holds d.changing.
func (d *Daemon) apply(ctx context.Context, c change) error {
	before := d.settings.Load()
	next, err := d.resolve(before, c)
	if err != nil {
		return err
	}
	draft, err := draftIfChanged(before, next)
	if err != nil {
		return web.Conflict(fmt.Errorf(`cannot keep the change: %w; let ucad write there, or set http.state_file to another path, or to "" to keep nothing`, err))
	}
	defer draft.Discard()
	to, back := d.tunings(before.running, next.running, next.sweep, c.namesCenter)
	if err := d.tune(ctx, to); err != nil {
		return web.Conflict(fmt.Errorf("the receiver keeps its tuning: %w", err))
	}
	if err := d.pipeline.Apply(next.pipeline()); err != nil {
		return errors.Join(err, d.tune(ctx, back))
	}
	if err := draft.Commit(); err != nil {
		d.log.Error("the change is in force, but will not outlast a restart", zap.Error(err), zap.String("remedy", "check http.state_file and its disk"))
	}
	if !d.sweeper.follows(next.sweep) {
		d.sweeper.begin(next.sweep)
	}
	d.adopt(next)
	d.logChanges(c.origin, before.running, next.running)
	d.logWarnings(next.warnings, before.warnings)
	return nil
}

// resolve works out the settings that a change asks for.
func (d *Daemon) resolve(before *settings, c change) (*settings, error) {
	running := setup.Running{ReferenceHz: before.running.ReferenceHz}
	if before.fitted {
		running.Config = before.running
	}
	if c.loaded.Array.RadiusWavelengths != before.loaded.Array.RadiusWavelengths {
		// The antennas keep their size through a retune, but a new radius is meant at the file's centre.
		running.ReferenceHz = 0
	}
	if first := d.firstStream.Load(); first != nil {
		running.Stream = d.pipeline.Status().Stream
		running.ReferenceHz = cmp.Or(running.ReferenceHz, setup.ReferenceHz(c.loaded), first.CenterHz)
	}
	next, err := newSettings(c.loaded, c.changes, running)
	if err != nil {
		return nil, err
	}
	if keys := needRestart(before.running, next.running); len(keys) > 0 {
		return nil, fmt.Errorf("%s cannot change while ucad runs; restart it, or undo that change", strings.Join(keys, ", "))
	}
	return next, d.locating.check(next.running)
}

func draftIfChanged(before, next *settings) (overwrite.Draft, error) {
	path := statePath(next.running)
	if path == "" || sameJSON(before.state.Changes, next.state.Changes) {
		return overwrite.Draft{}, nil
	}
	return draftState(path, next.state)
}

// statePath is empty for a read-only station, which runs on its configuration alone.
func statePath(cfg *config.Config) string {
	if !cfg.HTTP.Control {
		return ""
	}
	return cfg.HTTP.StateFile
}

// tunings are what the receiver has to change, and what would undo that.
func (d *Daemon) tunings(before, next *config.Config, plan sweepPlan, namesCenter bool) (to, back frontend.Tuning) {
	to, back = source.Tuning(next), source.Tuning(before)
	if v := d.sweeper.visit.Load(); v != nil {
		back.CenterHz = v.centerHz()
	}
	sweepGoesOn := plan.passes != nil && d.sweeper.follows(plan)
	tunedElsewhere := namesCenter && next.Source.TellsTuning && d.pipeline.Status().Stream.CenterHz != to.CenterHz
	if sweepGoesOn || (to.CenterHz == back.CenterHz && !tunedElsewhere) {
		to.CenterHz, back.CenterHz = 0, 0
	}
	if reflect.DeepEqual(to.GainDB, back.GainDB) {
		to.GainDB, back.GainDB = nil, nil
	}
	return to, back
}

func (d *Daemon) tune(ctx context.Context, to frontend.Tuning) error {
	if to == (frontend.Tuning{}) {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, tuneTime)
	defer cancel()
	return d.source.Tune(ctx, to)
}

// adopt hands new settings to the parts that cannot refuse them.
func (d *Daemon) adopt(next *settings) {
	d.source.Configure(next.running)
	d.publisher.Configure(next.output())
	d.locating.apply(next.running)
	d.settings.Store(next)
	d.config.Store(next.running)
	_ = d.level.UnmarshalText([]byte(next.running.Log.Level)) // The configuration has validated it.
}

// logChanges gives each key that has changed a line.
func (d *Daemon) logChanges(origin string, before, next *config.Config) {
	from, to := web.PublicSettings(before), web.PublicSettings(next)
	for _, key := range differingKeys(before, next) {
		d.audit("setting changed", origin, zap.String("key", key), zap.ByteString("from", compactJSON(from[key])), zap.ByteString("to", compactJSON(to[key])))
	}
}

// audit logs what somebody has done to the station, whatever log.level is.
func (d *Daemon) audit(message, origin string, fields ...zap.Field) {
	entry := zapcore.Entry{Time: time.Now(), Level: zap.InfoLevel, Message: message}
	_ = d.log.Core().Write(entry, append(fields, zap.String("origin", origin))) // The queue counts the lines that it loses.
}

func (d *Daemon) logWarnings(warnings, logged []string) {
	for _, warning := range warnings {
		if !slices.Contains(logged, warning) {
			d.log.Warn(warning)
		}
	}
}
