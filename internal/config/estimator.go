package config

import (
	"errors"
	"fmt"

	"github.com/ucad-dsp/ucad/pkg/doa"
)

const maxSnapshots = 1 << 24

// Estimator is the [estimator] table.
type Estimator struct {
	Snapshots  int        `toml:"snapshots"`
	Refine     doa.Refine `toml:"refine,lower"`
	Subset     []int      `toml:"subset"`
	FalseAlarm float64    `toml:"false_alarm"`
	MinSNRDB   *float64   `toml:"min_snr_db"`
	Kernel     string     `toml:"kernel,lower"`
}

func defaultEstimator() Estimator {
	return Estimator{Snapshots: 200, Refine: doa.RefinePairs, FalseAlarm: 1e-3, Kernel: "auto"}
}

// DOA is an estimator's settings but for the array, which Antennas adds for each frequency.
func (c *Config) DOA() doa.Config {
	return doa.Config{
		Refine:     c.Estimator.Refine,
		Subset:     c.Estimator.Subset,
		FalseAlarm: c.Estimator.FalseAlarm,
		MinSNRDB:   c.Estimator.MinSNRDB,
		Conjugate:  c.Source.Conjugate,
		Kernel:     c.Estimator.Kernel,
	}
}

func (c *Config) validateEstimator() error {
	e := &c.Estimator
	switch {
	case e.Snapshots < 1 || e.Snapshots > maxSnapshots:
		return fmt.Errorf("estimator.snapshots is %d; the limits are 1 to %d (2^24)", e.Snapshots, maxSnapshots)
	case e.FalseAlarm < 1e-15 || e.FalseAlarm > 0.5:
		return fmt.Errorf("estimator.false_alarm is %g; give a probability from 1e-15 to 0.5", e.FalseAlarm)
	case e.Snapshots == 1 && c.Source.RemoveDC:
		return errors.New("source.remove_dc leaves nothing of a single snapshot; raise estimator.snapshots")
	}
	return nil
}
