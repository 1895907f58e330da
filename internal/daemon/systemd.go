package daemon

import (
	"context"
	"os"
	"strings"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
)

const (
	// stuckAfter is far longer than any block takes.
	stuckAfter   = 10 * time.Second
	statusPeriod = 2 * time.Second
)

// notify does nothing outside systemd. A message that is lost shows as a time-out there.
func notify(message string) { _, _ = systemd.SdNotify(false, message) }

// healthy is false when the pipeline has samples and does not get through them.
// Waiting for a radio is healthy, and so is a recording's wait for a slow output.
func (d *Daemon) healthy() bool {
	return d.pipeline.Status().Busy < stuckAfter || d.publisher.Waiting()
}

// TellSystemd reports readiness whatever the source's state, then keeps the
// status line current and the watchdog fed, and last reports the stop.
func TellSystemd(ctx context.Context, healthy func() bool, statusText func() string) {
	if os.Getenv("NOTIFY_SOCKET") == "" {
		return
	}
	period := statusPeriod
	watchdog, _ := systemd.SdWatchdogEnabled(false) // A malformed setting is no watchdog.
	if watchdog > 0 {
		period = min(period, max(watchdog/3, time.Millisecond))
	}
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	notify(systemd.SdNotifyReady)
	for told := ""; ; {
		if status := strings.ReplaceAll(statusText(), "\n", " "); status != told {
			told = status
			notify("STATUS=" + status)
		}
		if watchdog > 0 && healthy() {
			notify(systemd.SdNotifyWatchdog)
		}
		select {
		case <-ctx.Done():
			notify(systemd.SdNotifyStopping)
			return
		case <-ticker.C:
		}
	}
}
