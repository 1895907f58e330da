//go:build cgo

package iio

import (
	"fmt"
	"math"
	"path"
	"strconv"
	"strings"

	"github.com/ucad-dsp/ucad/pkg/frontend/iio/internal/libiio"
)

// mxfePattern names the devices of an AD9081.
const mxfePattern = "axi-ad9081*"

// board is the devices of one context.
type board []*libiio.Device

// matching returns the devices whose name or id fits any of the patterns.
func (b board) matching(patterns ...string) (found board) {
	for _, device := range b {
		for _, pattern := range patterns {
			if matches(pattern, device.Name) || matches(pattern, device.ID) {
				found = append(found, device)
				break
			}
		}
	}
	return found
}

func matches(pattern, name string) bool {
	fits, _ := path.Match(pattern, name) // Validate has checked the pattern.
	return fits
}

func (b board) String() string {
	names := make([]string, len(b))
	for i, device := range b {
		names[i] = device.Name
	}
	return strings.Join(names, ", ")
}

// transceivers are the chips that ucad knows how to tune.
func (b board) transceivers() board { return b.matching("ad9361-phy*", "adrv9009-phy*") }

// attributes returns each existing attribute that a describes.
func (b board) attributes(a Attribute) (found []libiio.Attribute) {
	keep := func(attribute libiio.Attribute) {
		if attribute.Exists {
			found = append(found, attribute)
		}
	}
	for _, device := range b {
		switch {
		case a.Debug:
			keep(device.DebugAttribute(a.Name))
		case a.Channel == "":
			keep(device.Attribute(a.Name))
		default:
			for _, channel := range device.Channels {
				if channel.Output == a.Output && matches(a.Channel, channel.ID) {
					keep(channel.Attribute(a.Name))
				}
			}
		}
	}
	return found
}

// each calls do for every attribute that a describes. There must be one.
func (b board) each(a Attribute, do func(libiio.Attribute) error) error {
	found := b.attributes(a)
	if len(found) == 0 {
		return fmt.Errorf("no attribute %q on [%v]", strings.TrimSpace(a.Channel+" "+a.Name), b)
	}
	for _, attribute := range found {
		if err := do(attribute); err != nil {
			return err
		}
	}
	return nil
}

func (b board) write(a Attribute) error {
	return b.each(a, func(attribute libiio.Attribute) error { return attribute.Write(a.Value) })
}

// readHz returns the frequency on which all the attributes agree, or 0 if there are none.
func (b board) readHz(a Attribute) (hz float64, err error) {
	found := b.attributes(a)
	for i, attribute := range found {
		text, err := attribute.Read()
		if err != nil {
			return 0, err
		}
		value, err := strconv.ParseFloat(text, 64)
		switch {
		case err != nil || !(value > 0) || math.IsInf(value, 0):
			return 0, fmt.Errorf("%v is %.40q, not a frequency", attribute, text)
		case i > 0 && value != hz:
			return 0, fmt.Errorf("%v is %.0f but %v is %.0f, so their channels are not coherent", found[0], hz, attribute, value)
		}
		hz = value
	}
	return hz, nil
}

// readAll returns the values of all the attributes that a describes, with spaces between.
func (b board) readAll(a Attribute) (string, error) {
	var values []string
	for _, attribute := range b.attributes(a) {
		value, err := attribute.Read()
		if err != nil {
			return "", err
		}
		values = append(values, value)
	}
	return strings.Join(values, " "), nil
}
