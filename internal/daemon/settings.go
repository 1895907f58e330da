package daemon

import (
	"reflect"
	"slices"
	"strings"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/output"
	"github.com/ucad-dsp/ucad/internal/pipeline"
	"github.com/ucad-dsp/ucad/internal/setup"
	"github.com/ucad-dsp/ucad/internal/source"
)

// settings are what a station runs on. They are replaced as a whole.
type settings struct {
	// loaded comes from the file and the flags. running is that with the state's changes laid over it.
	loaded, running *config.Config
	state           state
	sweep           sweepPlan
	// fitted says that running has taken the receiver's own centre and rate into account.
	fitted bool
	// warnings hold for as long as these settings do.
	warnings []string
}

func newSettings(loaded *config.Config, changes config.Changes, running setup.Running) (*settings, error) {
	cfg, err := setup.Change(loaded, changes, running)
	if err != nil {
		return nil, err
	}
	passes, err := setup.SweepPasses(cfg, running.RateHz(cfg))
	if err != nil {
		return nil, err
	}
	return &settings{
		loaded: loaded, running: cfg, state: newState(loaded, cfg, changes), warnings: cfg.Warnings,
		fitted: !cfg.Source.TellsTuning || !cfg.Source.Tunable || running.Stream.SampleRateHz > 0,
		sweep:  newSweepPlan(cfg, passes),
	}, nil
}

// pipeline spares the log the news that a sweep has left a channel.
func (s *settings) pipeline() pipeline.Settings {
	settings := setup.Pipeline(s.running)
	settings.MayRest = s.running.Sweep != nil
	return settings
}

// output keeps a sweep's signals present from one visit to the next.
func (s *settings) output() output.Settings {
	settings := setup.Output(s.running)
	settings.Tracking.Pause += s.sweep.longestPass(s.running.Source.Traits)
	return settings
}

// needRestart names the keys that differ and cannot be applied live.
func needRestart(running, next *config.Config) []string {
	live := append(source.TunableKeys(running), "source.remove_dc", "source.phases_repeat")
	if !running.Source.Synthetic {
		// The simulator has built its samples on it.
		live = append(live, "source.conjugate")
	}
	return slices.DeleteFunc(differingKeys(running, next), func(key string) bool {
		table, _, _ := strings.Cut(key, ".")
		fixed := slices.Contains([]string{"source", "http", "processing"}, table) ||
			slices.Contains([]string{"array.elements", "log.format", "map.tiles_url", "locate.state_path"}, key)
		// A driver derives some of its keys from others, such as from the window's length.
		derived := table == "source" && !running.Given(key) && !next.Given(key) && strings.Count(key, ".") > 1
		return !fixed || derived || slices.Contains(live, key)
	})
}

func differingKeys(a, b *config.Config) []string {
	before, after := a.Dotted(), b.Dotted()
	return slices.DeleteFunc(config.Changes(after).Keys(), func(key string) bool { return reflect.DeepEqual(before[key], after[key]) })
}
