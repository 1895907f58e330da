package config

import (
	"errors"
	"fmt"
	"math"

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
	// MaxSources is nil to choose by the number of elements.
	MaxSources *int `toml:"max_sources"`
	// SectorDeg is empty, or the first and last azimuth of a sector.
	SectorDeg       []float64 `toml:"sector_deg"`
	MaxElevationDeg *float64  `toml:"max_elevation_deg"`
}

func defaultEstimator() Estimator {
	return Estimator{Snapshots: 200, Refine: doa.RefinePairs, FalseAlarm: 1e-3, Kernel: "auto"}
}

// DOA is an estimator's settings but for the array, which Antennas adds for each frequency.
func (c *Config) DOA() doa.Config {
	settings := doa.Config{
		MaxSources:      doa.AutoSources,
		MaxElevationDeg: c.Estimator.MaxElevationDeg,
		Refine:          c.Estimator.Refine,
		Subset:          c.Estimator.Subset,
		FalseAlarm:      c.Estimator.FalseAlarm,
		MinSNRDB:        c.Estimator.MinSNRDB,
		Conjugate:       c.Source.Conjugate,
		Kernel:          c.Estimator.Kernel,
	}
	if c.Estimator.MaxSources != nil {
		settings.MaxSources = *c.Estimator.MaxSources
	}
	if sector := c.Estimator.SectorDeg; len(sector) == 2 {
		settings.Sector = doa.Sector{FromDeg: sector[0], ToDeg: sector[1]}
	}
	return settings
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
	case e.MaxSources != nil && (*e.MaxSources < 1 || *e.MaxSources > doa.MaxSources):
		return fmt.Errorf("estimator.max_sources is %d; the limits are 1 to %d", *e.MaxSources, doa.MaxSources)
	case e.MaxElevationDeg != nil && !(*e.MaxElevationDeg >= 0 && *e.MaxElevationDeg <= 90):
		return fmt.Errorf("estimator.max_elevation_deg is %g; the limits are 0, for the horizon alone, to 90", *e.MaxElevationDeg)
	case len(e.SectorDeg) > 0 && !isSector(e.SectorDeg):
		return fmt.Errorf("estimator.sector_deg is %v; give two different azimuths from -360 to 360, the first and the last, as in [300, 60]", e.SectorDeg)
	}
	return nil
}

func isSector(endsDeg []float64) bool {
	return len(endsDeg) == 2 && endsDeg[0] != endsDeg[1] && math.Abs(endsDeg[0]) <= 360 && math.Abs(endsDeg[1]) <= 360
}
