package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/ucad-dsp/ucad/internal/command/locate"
	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/daemon"
	"github.com/ucad-dsp/ucad/internal/format/overwrite"
	"github.com/ucad-dsp/ucad/internal/logging"
	"github.com/ucad-dsp/ucad/internal/output/fixfile"
	"github.com/ucad-dsp/ucad/internal/setup"
	"github.com/ucad-dsp/ucad/internal/web"
)

const logFlushTime = 200 * time.Millisecond

func newLocateCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "locate [flags] [FILE...]",
		Short: "Turn bearings into places on the map, from files or live",
		Long: "Find transmitters from bearings taken at several places, and write one line of JSON for each.\n" +
			"A FILE is ucad's records, CSV with latitude_deg, longitude_deg and bearing_deg, a KrakenSDR log, or - for standard input.\n" +
			"With --station or --mqtt it runs live, and serves a map.",
		Example: "  ucad locate bearings.csv\n  ucad replay drive.sigmf-meta | ucad locate - --output fixes.kml\n" +
			"  ucad locate --station http://north:9478 --station http://kraken:8081\n  ucad locate --mqtt mqtt://broker --state evidence.state",
	}
	flags := newLocateSettings(command)
	formatName := command.Flags().String("format", "", "for files: jsonl, geojson, kml or cot (default by the ending of --output, or jsonl)")
	outputPath := command.Flags().StringP("output", "o", "", "for files: write the fixes to this `file`")
	command.RunE = func(command *cobra.Command, logs []string) error {
		cfg, err := setup.LoadLocator(setup.Inputs{Path: flags.path, Flags: flags.values}, logs)
		if err != nil {
			return err
		}
		if err := overwrite.CheckOpen("standard output", os.Stdout, cfg.ReadFiles); err != nil {
			return err
		}
		if len(logs) == 0 {
			if *formatName+*outputPath != "" {
				return errors.New("--format and --output are for files; a live locator serves /api/v1/fixes.geojson, .kml and .cot")
			}
			return locateLive(command.Context(), cfg)
		}
		for _, name := range []string{"station", "mqtt", "listen", "state", "cot"} {
			if command.Flags().Changed(name) {
				return fmt.Errorf("--%s is for a live locator; leave out either it or the files", name)
			}
		}
		return locateFiles(command.Context(), cfg, logs, *formatName, *outputPath)
	}
	return command
}

func newLocateSettings(command *cobra.Command) *settings {
	s := newFileSettings(command)
	s.add("site-error-deg", "locate.site_error_deg", numberValue, "typical error of a bearing at these sites (default: judged from the bearings)")
	s.add("max-age-s", "locate.max_age_s", numberValue, "age at which a bearing has faded; 0 is never (default 3600 live, never for files)")
	s.add("min-frequency-hz", "locate.min_frequency_hz", numberValue, "leave out lower frequencies")
	s.add("max-frequency-hz", "locate.max_frequency_hz", numberValue, "leave out this frequency and higher ones")
	s.addFunc("station", "URL", "a ucad or KrakenSDR station to follow; repeatable", func(address string) error {
		stations, _ := s.values["locate.stations"].([]any)
		s.values["locate.stations"] = append(stations, address)
		return nil
	})
	s.add("mqtt", "mqtt.url", textValue, "URL of the broker that stations publish to")
	s.add("listen", "http.listen", textValue, "HOST:PORT of the map, the API and the metrics (default 127.0.0.1:9479)")
	s.add("state", "locate.state_path", textValue, "file that keeps the evidence over a restart")
	s.add("cot", "locate.cot_url", textValue, "udp://HOST:PORT or tcp://HOST:PORT to send Cursor on Target to")
	s.addFunc("set", "key=value", "any configuration key, such as map.tiles_path=tiles.zip; repeatable", s.setAnyKey)
	return s
}

func locateFiles(ctx context.Context, cfg *config.Config, logs []string, formatName, outputPath string) error {
	formats := fixfile.Formats()
	named := func(name string) int {
		return slices.IndexFunc(formats, func(f fixfile.Format) bool { return strings.EqualFold(f.Name, name) })
	}
	format := max(0, named(strings.TrimPrefix(filepath.Ext(outputPath), ".")))
	if formatName != "" {
		format = named(formatName)
	}
	if format < 0 {
		return fmt.Errorf("--format is %q; use jsonl, geojson, kml or cot", formatName)
	}
	if err := overwrite.Check(outputPath, cfg.ReadFiles); err != nil {
		return fmt.Errorf("--output: %w", err)
	}
	if !cfg.Given("locate.max_age_s") {
		cfg.Locate.MaxAgeS = 0
	}
	fixes, err := locate.Files(ctx, logs, cfg.Locate, os.Stderr)
	if err != nil {
		return err
	}
	var text bytes.Buffer
	if err := formats[format].Write(&text, fixes); err != nil {
		return failed(err)
	}
	if outputPath != "" && outputPath != "-" {
		return failed(os.WriteFile(outputPath, text.Bytes(), 0o666))
	}
	_, err = text.WriteTo(os.Stdout)
	return failed(err)
}

func locateLive(ctx context.Context, cfg *config.Config) error {
	if len(cfg.Locate.Stations) == 0 && cfg.MQTT.URL == "" {
		return errors.New("name a file of bearings, or with --station or --mqtt where they come from; see `ucad locate --help`")
	}
	// A closed pipe is a failed write like any other.
	signal.Ignore(syscall.SIGPIPE)
	log, _, queue := logging.NewQueued(os.Stderr, cfg.Log.Level, cfg.Log.Format)
	defer func() {
		flushing, cancel := context.WithTimeout(context.Background(), logFlushTime)
		defer cancel()
		queue.Flush(flushing)
	}()
	locator, err := locate.NewLocator(cfg, log)
	if errors.Is(err, web.ErrListen) {
		return failed(err)
	} else if err != nil {
		return err
	}
	go daemon.TellSystemd(ctx, locator.Healthy, locator.Summary)
	return failed(locator.Run(ctx, os.Stdout))
}
