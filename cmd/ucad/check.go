package main

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/ucad-dsp/ucad/internal/command/check"
)

func newCheckCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "check [flags] [RECORDING...]",
		Short:   "Validate a configuration, and describe what its array can do",
		Long:    "Validate a configuration, and describe what its array can do. No receiver is contacted.",
		Example: "  ucad check --config ucad.toml\n  ucad check --elements 5 --radius-m 0.21 --center-hz 433M",
	}
	flags := newSettings(command).withEstimator()
	command.RunE = func(_ *cobra.Command, recordings []string) error {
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
