package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ucad-dsp/ucad/internal/command/check"
	"github.com/ucad-dsp/ucad/pkg/calibration"
)

func newCheckCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "check [flags] [CONFIG.toml] [RECORDING...]",
		Short:   "Validate a configuration, and describe what its array can do",
		Long:    "Validate a configuration, and describe what its array can do. No receiver is contacted.",
		Example: "  ucad check ucad.toml\n  ucad check --elements 5 --radius-m 0.21 --center-hz 433M --calibration cal.toml",
	}
	flags := newSettings(command).withEstimator().withDriver()
	command.RunE = func(_ *cobra.Command, paths []string) error {
		recordings, err := takeConfiguration(flags, paths)
		if err != nil {
			return err
		}
		cfg, err := flags.load(recordings...)
		if err != nil {
			return err
		}
		startLog(cfg)
		fmt.Println("The configuration is valid.")
		return failed(check.Write(os.Stdout, cfg))
	}
	return command
}

// takeConfiguration lets a TOML file among the arguments stand for --config, and returns the rest.
func takeConfiguration(flags *settings, paths []string) (recordings []string, err error) {
	for _, path := range paths {
		if !strings.EqualFold(filepath.Ext(path), ".toml") {
			recordings = append(recordings, path)
			continue
		}
		if _, err := calibration.ReadFile(path); err == nil {
			return nil, fmt.Errorf("%s is a calibration; check it with its array, as in `ucad check ucad.toml --calibration %s`", path, path)
		}
		if flags.path != "" {
			return nil, fmt.Errorf("%s and %s are both configurations; check one at a time", flags.path, path)
		}
		flags.path = path
	}
	return recordings, nil
}
