package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/pkg/frontend"
)

const centerKey = "source.center_hz"

// TunableKeys are the keys that Tune changes while the configured source runs.
func TunableKeys(c *config.Config) []string {
	d, _ := findDriver(c.Source.Driver) // Validate has accepted it.
	if d.tuning == nil {
		return nil
	}
	return []string{centerKey, d.gainKey}
}

// Tuning is what the settings ask of the receiver.
func Tuning(c *config.Config) frontend.Tuning {
	d, _ := findDriver(c.Source.Driver) // Validate has accepted it.
	if d.tuning == nil {
		return frontend.Tuning{}
	}
	return d.tuning(c)
}

// tuneRequest passes from Tune to the goroutine that reads the source.
type tuneRequest struct {
	to     frontend.Tuning
	result chan error
}

// Tune retunes the running source between two reads, and returns once it has.
// After an error the old tuning still runs. A source that is down takes the new
// tuning when it is back. Ctx bounds only the wait for the change to begin.
func (a *Acquirer) Tune(ctx context.Context, to frontend.Tuning) error {
	if !a.settings.Tunable {
		return a.cannotTune()
	}
	request := tuneRequest{to: to, result: make(chan error, 1)}
	select {
	case a.tuneRequests <- request:
		return <-request.result
	case <-a.ended:
		return errors.New("the source has ended, so it cannot be tuned")
	case <-ctx.Done():
		return fmt.Errorf("the source is %s and did not take the new tuning in time: %w", a.Status().State, ctx.Err())
	}
}

func (a *Acquirer) cannotTune() error {
	return fmt.Errorf("the %s driver cannot tune its source; change the frequency and gain where the samples come from", a.settings.Driver)
}

// retune carries out a request on an open source.
func (a *Acquirer) retune(source frontend.Source, to frontend.Tuning) error {
	tuner, is := source.(frontend.Tuner)
	if !is {
		return a.cannotTune()
	}
	if err := tuner.Tune(to); err != nil {
		return err
	}
	a.keepTuning(to)
	a.settling.Store(true)
	return nil
}

// keepTuning makes a tuning that of every later connection.
func (a *Acquirer) keepTuning(to frontend.Tuning) {
	a.tuning.CenterHz = cmp.Or(to.CenterHz, a.tuning.CenterHz)
	if to.GainDB != nil {
		a.tuning.GainDB = new(*to.GainDB)
	}
}
