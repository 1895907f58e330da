package config

import "fmt"

// Processing is the [processing] table.
type Processing struct {
	// Cores is the most that the pipeline keeps busy; 0 for all.
	Cores int `toml:"cores"`
}

func (p *Processing) validate() error {
	if p.Cores < 0 {
		return fmt.Errorf("processing.cores is %d; give a number of cores, or 0 for all", p.Cores)
	}
	return nil
}
