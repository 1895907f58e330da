package daemon

import (
	"context"
	"fmt"
	"reflect"
	"strings"

	systemd "github.com/coreos/go-systemd/v22/daemon"
	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/output"
	"github.com/ucad-dsp/ucad/internal/setup"
)

func (d *Daemon) reloadOnHangup(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-d.hangups:
		}
		notify(systemd.SdNotifyReloading + "\n" + systemd.SdNotifyMonotonicUsec())
		reloads := *d.reloads.Load()
		if err := d.reload(); err != nil {
			reloads.Refused, reloads.Failure = reloads.Refused+1, err.Error()
			d.reloads.Store(&reloads)
			d.reopenOutput()
			d.log.Error("reload refused, so the running settings stay", zap.Error(err))
		} else {
			reloads.Applied, reloads.Failure = reloads.Applied+1, ""
			d.reloads.Store(&reloads)
			d.log.Info("configuration reloaded")
		}
		notify(systemd.SdNotifyReady)
	}
}

func (d *Daemon) reload() error {
	next, err := d.load()
	if err != nil {
		return err
	}
	return d.apply(next)
}

// apply is the one way to change a running daemon. It applies all of the new settings, or none.
func (d *Daemon) apply(next *config.Config) error {
	if keys := needRestart(d.config.Load(), next); len(keys) > 0 {
		return fmt.Errorf("%s cannot change while ucad runs; restart it, or undo that change", strings.Join(keys, ", "))
	}
	destination, err := openOutput(next)
	if err != nil {
		return err
	}
	if err := d.pipeline.Apply(setup.Pipeline(next)); err != nil {
		destination.Close()
		return err
	}
	d.publisher.Configure(setup.Output(next))
	d.publisher.Redirect(destination)
	d.config.Store(next)
	_ = d.level.UnmarshalText([]byte(next.Log.Level)) // The configuration has validated it.
	d.logWarnings(next)
	return nil
}

// reopenOutput lets a file be rotated whatever the state of the configuration.
func (d *Daemon) reopenOutput() {
	destination, err := output.Open(d.config.Load().Output.Path)
	if err != nil {
		d.log.Error("cannot reopen the output, so records go to the old file", zap.Error(err))
		return
	}
	d.publisher.Redirect(destination)
}

// needRestart names the keys that differ and cannot be applied live.
func needRestart(running, next *config.Config) []string {
	type fixed struct {
		Elements int           `toml:"array.elements"`
		Source   config.Source `toml:"source"`
		HTTP     config.HTTP   `toml:"http"`
		Format   string        `toml:"log.format"`
	}
	of := func(c *config.Config) reflect.Value {
		f := fixed{c.Array.Elements, c.Source, c.HTTP, c.Log.Format}
		// The pipeline applies these two. The simulator has also built its samples on the first.
		f.Source.RemoveDC, f.Source.Conjugate = false, c.Source.Conjugate && c.Source.Synthetic
		return reflect.ValueOf(f)
	}
	return differingKeys("", of(running), of(next))
}

func differingKeys(prefix string, a, b reflect.Value) (keys []string) {
	for i := range a.NumField() {
		name, _, _ := strings.Cut(a.Type().Field(i).Tag.Get("toml"), ",")
		switch {
		case name == "":
		case a.Field(i).Kind() == reflect.Struct:
			keys = append(keys, differingKeys(prefix+name+".", a.Field(i), b.Field(i))...)
		case !reflect.DeepEqual(a.Field(i).Interface(), b.Field(i).Interface()):
			keys = append(keys, prefix+name)
		}
	}
	return keys
}
