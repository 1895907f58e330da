package daemon

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/source"
	"github.com/ucad-dsp/ucad/internal/web"
)

// control is what the API can ask of the daemon. A change runs on ctx and not on
// its request's, so that a client that hangs up leaves nothing half done.
func (d *Daemon) control(ctx context.Context) web.Control {
	return web.Control{
		Config: d.config.Load,
		Status: d.controlStatus,
		Change: func(request map[string]any, origin string) error { return d.patch(ctx, request, origin) },
		Revert: func(keys []string, origin string) error { return d.revert(ctx, keys, origin) },
		Record: func(on bool, origin string) error { return d.record(ctx, on, origin) },
	}
}

func changeableKeys(cfg *config.Config) []string {
	return append(source.TunableKeys(cfg), config.LiveKeys()...)
}

func (d *Daemon) controlStatus() web.ControlStatus {
	now := d.settings.Load()
	cfg := now.running
	return web.ControlStatus{
		Enabled: cfg.HTTP.Control, NeedsToken: cfg.HTTP.TokenFile != "", Keys: changeableKeys(cfg),
		StateFile: statePath(cfg), Differences: now.state.Changes, Warnings: append([]string{}, now.warnings...),
		Sweep: d.sweeper.status(), Recording: d.recordings.status(cfg),
	}
}

func (d *Daemon) patch(ctx context.Context, request map[string]any, origin string) error {
	d.changing.Lock()
	defer d.changing.Unlock()
	now := d.settings.Load()
	asked, err := now.running.ParseChanges(request, changeableKeys(now.running))
	if err != nil {
		return err
	}
	sweep, namesSweep := asked["sweep"]
	sweeps := sweep != nil || (!namesSweep && now.running.Sweep != nil)
	namesCenter := asked[config.CenterKey] != nil
	if namesCenter && sweeps {
		return web.Conflict(errors.New(`the sweep sets the centre; send "sweep": null along with source.center_hz to stop it`))
	}
	changes, _ := now.state.over(now.loaded)
	maps.Copy(changes, asked)
	err = d.apply(ctx, change{origin: origin, loaded: now.loaded, changes: changes, namesCenter: namesCenter})
	if err != nil {
		d.log.Warn("change refused, so the running settings stay", zap.Error(err), zap.String("origin", origin))
	}
	return err
}

// revert goes back to the configuration: for some keys, or for all if none is named.
func (d *Daemon) revert(ctx context.Context, keys []string, origin string) error {
	d.changing.Lock()
	defer d.changing.Unlock()
	now := d.settings.Load()
	allowed := changeableKeys(now.running)
	for _, key := range keys {
		if !slices.Contains(allowed, key) {
			return fmt.Errorf("%.80q cannot have been changed; name one of %s", key, strings.Join(allowed, ", "))
		}
	}
	changes, _ := now.state.over(now.loaded)
	maps.DeleteFunc(changes, func(key string, _ any) bool { return len(keys) == 0 || slices.Contains(keys, key) })
	return d.apply(ctx, change{origin: origin, loaded: now.loaded, changes: changes})
}

func (d *Daemon) record(ctx context.Context, on bool, origin string) error {
	cfg := d.config.Load()
	if !on {
		if d.recordings.status(cfg).Active {
			d.audit("recording stopped", origin)
		}
		ctx, cancel := context.WithTimeout(ctx, lingerTime)
		defer cancel()
		d.recordings.stop(ctx)
		return nil
	}
	if err := d.recordings.start(cfg); err != nil {
		return web.Conflict(err)
	}
	d.audit("recording started", origin, zap.String("path", d.recordings.status(cfg).Path))
	return nil
}

// steer makes the changes that the station needs by itself: the sweep's, and
// those that had to wait for the receiver to tell its centre and rate.
func (d *Daemon) steer(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-d.streamKnown:
			d.fitStream(ctx)
		case <-d.sweeper.due:
			d.changing.Lock()
			d.sweeper.advance(ctx, d.tune, d.log)
			d.changing.Unlock()
		}
	}
}

func (d *Daemon) fitStream(ctx context.Context) {
	d.changing.Lock()
	defer d.changing.Unlock()
	now := d.settings.Load()
	if now.fitted {
		return
	}
	changes, _ := now.state.over(now.loaded)
	if err := d.apply(ctx, change{origin: "the receiver's band", loaded: now.loaded, changes: changes}); err != nil && ctx.Err() == nil {
		d.log.Error("cannot tune for the channels or the sweep", zap.Error(err))
		// Later changes must not fail for the same reason.
		left := *now
		left.fitted, left.warnings = true, append(slices.Clip(now.warnings), err.Error())
		d.settings.Store(&left)
	}
}
