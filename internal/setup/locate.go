package setup

import (
	"fmt"
	"path/filepath"
	"slices"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/format/overwrite"
)

// locatorListen is one above a station's port, so that both run on one machine.
const locatorListen = "127.0.0.1:9479"

// LoadLocator reads the settings of `ucad locate`, which reads those logs. Tables that only a station uses are left alone.
func LoadLocator(inputs Inputs, logs []string) (*config.Config, error) {
	given, err := readGiven(inputs)
	if err != nil {
		return nil, err
	}
	c, err := config.Decode(given)
	if err != nil {
		return nil, err
	}
	if !c.Given("http.listen") {
		c.HTTP.Listen = locatorListen
	}
	c.ReadFiles = slices.Clone(logs)
	if slices.Contains(logs, "-") {
		c.ReadFiles = append(c.ReadFiles, "/dev/stdin")
	}
	inputs.listReadFiles(c)
	inputs.completeHTTP(c)
	c.HTTP.Control, c.HTTP.StateFile = false, ""
	if err := inputs.PrepareLocating(c); err != nil {
		return nil, err
	}
	return c, c.ValidateLocator()
}

// PrepareLocating finds the files of [mqtt], [map] and [locate].
func (in Inputs) PrepareLocating(c *config.Config) error {
	for key, path := range map[string]*string{
		"mqtt.password_file": &c.MQTT.PasswordFile, "mqtt.ca_file": &c.MQTT.CAFile, "mqtt.cert_file": &c.MQTT.CertFile, "mqtt.key_file": &c.MQTT.KeyFile,
		"map.tiles_path": &c.Map.TilesPath,
	} {
		if *path != "" {
			*path = in.resolve(key, *path)
			c.ReadFiles = append(c.ReadFiles, *path)
		}
	}
	if c.Locate.StatePath == "" {
		return nil
	}
	c.Locate.StatePath = in.resolve("locate.state_path", c.Locate.StatePath)
	for _, other := range []string{c.Output.Path, c.HTTP.StateFile} {
		if filepath.Clean(other) == filepath.Clean(c.Locate.StatePath) {
			return fmt.Errorf("locate.state_path is %s, which ucad writes for another purpose; name another file", other)
		}
	}
	if err := overwrite.Check(c.Locate.StatePath, c.ReadFiles); err != nil {
		return fmt.Errorf("locate.state_path: %w", err)
	}
	return nil
}
