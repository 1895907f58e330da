// Package iiod plays a board on the network for the real libiio, faults included.
package iiod

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Device is a part of a board.
type Device struct {
	Name string
	// Elements are the ids of the scan elements in frame order, all stored in Format.
	Elements []string
	Format   string
	// Attributes are keyed as on the wire: "NAME", "DEBUG NAME", "INPUT CHANNEL NAME" or "OUTPUT CHANNEL NAME".
	Attributes map[string]string
}

const registers = "DEBUG direct_reg_access"

// Converter is a streaming device with an overflow flag.
func Converter(name, format string, elements []string) Device {
	return Device{Name: name, Format: format, Elements: elements, Attributes: map[string]string{registers: ""}}
}

// Numbered names scan elements as the AD9361 does.
func Numbered(receivers int) (ids []string) {
	for k := range 2 * receivers {
		ids = append(ids, fmt.Sprint("voltage", k))
	}
	return ids
}

// Suffixed names scan elements as the ADRV9009 and the AD9081 do.
func Suffixed(receivers int) (ids []string) {
	for k := range receivers {
		ids = append(ids, fmt.Sprintf("voltage%d_i", k), fmt.Sprintf("voltage%d_q", k))
	}
	return ids
}

// Transceiver is the control device of an AD9361 or an ADRV9009.
func Transceiver(name string) Device {
	attributes := map[string]string{
		registers: "", "ensm_mode": "fdd", "multichip_sync": "",
		"OUTPUT altvoltage0 frequency": "2400000000", "OUTPUT voltage0 hardwaregain": "-10.000000 dB",
	}
	for _, input := range []string{"INPUT voltage0 ", "INPUT voltage1 "} {
		attributes[input+"sampling_frequency"], attributes[input+"rf_bandwidth"] = "30720000", "18000000"
		attributes[input+"gain_control_mode"], attributes[input+"hardwaregain"] = "slow_attack", "71.000000 dB"
	}
	return Device{Name: name, Attributes: attributes}
}

// FMCOMMS5 has four receivers.
func FMCOMMS5() []Device {
	return []Device{Transceiver("ad9361-phy"), Transceiver("ad9361-phy-B"), Converter("cf-ad9361-A", "le:S12/16>>0", Numbered(4))}
}

// describe is the XML of a context.
func describe(devices []Device) string {
	var xml strings.Builder
	xml.WriteString(`<?xml version="1.0" encoding="utf-8"?><!DOCTYPE context [` +
		`<!ELEMENT context (device)*><!ELEMENT device (channel|attribute|debug-attribute)*>` +
		`<!ELEMENT channel (scan-element?,attribute*)><!ELEMENT attribute EMPTY><!ELEMENT debug-attribute EMPTY><!ELEMENT scan-element EMPTY>` +
		`<!ATTLIST context name CDATA #REQUIRED><!ATTLIST device id CDATA #REQUIRED name CDATA #IMPLIED>` +
		`<!ATTLIST channel id CDATA #REQUIRED type CDATA #REQUIRED><!ATTLIST scan-element index CDATA #REQUIRED format CDATA #REQUIRED>` +
		`<!ATTLIST attribute name CDATA #REQUIRED><!ATTLIST debug-attribute name CDATA #REQUIRED>]><context name="network">`)
	for i, device := range devices {
		fmt.Fprintf(&xml, `<device id="iio:device%d" name="%s">`, i, device.Name)
		channels := map[[2]string]string{}
		for index, id := range device.Elements {
			channels[[2]string{id, "input"}] = fmt.Sprintf(`<scan-element index="%d" format="%s"/>`, index, strings.ReplaceAll(device.Format, ">", "&gt;"))
		}
		for key := range device.Attributes {
			switch words := strings.Fields(key); len(words) {
			case 1:
				fmt.Fprintf(&xml, `<attribute name="%s"/>`, key)
			case 2:
				fmt.Fprintf(&xml, `<debug-attribute name="%s"/>`, words[1])
			default:
				channels[[2]string{words[1], strings.ToLower(words[0])}] += fmt.Sprintf(`<attribute name="%s"/>`, words[2])
			}
		}
		// By name, as a directory listing gives them: voltage10 comes before voltage2.
		for _, key := range slices.SortedFunc(maps.Keys(channels), func(a, b [2]string) int { return slices.Compare(a[:], b[:]) }) {
			fmt.Fprintf(&xml, `<channel id="%s" type="%s">%s</channel>`, key[0], key[1], channels[key])
		}
		xml.WriteString("</device>")
	}
	return xml.String() + "</context>"
}
