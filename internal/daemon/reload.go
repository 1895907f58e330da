package daemon

import (
	"context"
	"fmt"
	"strings"

	systemd "github.com/coreos/go-systemd/v22/daemon"
	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/output"
	"github.com/ucad-dsp/ucad/internal/web"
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
		if err := d.reload(ctx); err != nil {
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

// reload reads every file anew: the configuration, the calibration, the token and the certificate.
func (d *Daemon) reload(ctx context.Context) error {
	loaded, err := d.load()
	if err != nil {
		return err
	}
	credentials, err := web.ReadCredentials(loaded.HTTP)
	if err != nil {
		return err
	}
	d.changing.Lock()
	defer d.changing.Unlock()
	destination, err := openOutput(loaded)
	if err != nil {
		return err
	}
	before := d.settings.Load()
	changes, _ := before.state.over(loaded)
	if err := d.apply(ctx, change{origin: "SIGHUP", loaded: loaded, changes: changes}); err != nil {
		destination.Close()
		if len(changes) > 0 {
			return fmt.Errorf("%w (with %s as changed over HTTP)", err, strings.Join(changes.Keys(), ", "))
		}
		return err
	}
	d.publisher.Redirect(destination)
	if d.server != nil {
		d.server.Use(credentials)
	}
	d.logWarnings(loaded.Warnings, d.settings.Load().warnings)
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
