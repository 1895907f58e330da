package config

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/ucad-dsp/ucad/internal/format/tomlkeys"
)

// CenterKey is the receiver's frequency.
const CenterKey = "source.center_hz"

// Changes are values to lay over the settings, by dotted key. Nil unsets a key.
// The tables [scan] and [sweep] and the list of channels change as a whole.
type Changes map[string]any

// Keys are in alphabetical order.
func (c Changes) Keys() []string { return slices.Sorted(maps.Keys(c)) }

// LiveKeys may change over HTTP on any source. The list is closed, so that a
// new key that names a path, a library or an address is safe by default.
func LiveKeys() []string {
	return []string{
		"array.heading_deg", "array.order", "channel", "scan", "sweep", "source.remove_dc",
		"estimator.snapshots", "estimator.refine", "estimator.subset", "estimator.false_alarm", "estimator.min_snr_db", "estimator.max_sources",
		"station.name", "station.latitude_deg", "station.longitude_deg", "log.level", "log.bearing_interval_s",
	}
}

// ParseChanges takes a request by dotted key or in nested tables, and refuses
// any key but the allowed ones. A key within [scan] or [sweep] keeps the rest of that table.
func (c *Config) ParseChanges(request map[string]any, allowed []string) (Changes, error) {
	flat := Changes{}
	flatten(flat, "", request, allowed)
	changes := Changes{}
	for _, key := range flat.Keys() {
		table, name, _ := strings.Cut(key, ".")
		switch {
		case slices.Contains(allowed, key):
			changes[key] = flat[key]
		case (table == "scan" || table == "sweep") && isKey(key):
			if _, begun := changes[table]; !begun {
				changes[table] = tomlkeys.Value(c, table)
			}
			changes[table] = withKey(changes[table], name, flat[key])
		default:
			return nil, c.refuseKey(key)
		}
	}
	return changes, nil
}

// flatten spells out nested tables as dotted keys, down to the allowed ones.
func flatten(flat Changes, prefix string, tree tomlkeys.Tree, allowed []string) {
	for name, value := range tree {
		key := prefix + name
		table, isTable := value.(tomlkeys.Tree)
		if isTable && len(table) > 0 && isKey(key) && !slices.Contains(allowed, key) {
			flatten(flat, key+".", table, allowed)
		} else {
			flat[key] = value
		}
	}
}

// withKey returns a copy of a table with one key set, or nil if that empties it.
func withKey(table any, name string, value any) any {
	before, _ := table.(tomlkeys.Tree)
	after := cloneTree(before)
	tomlkeys.Set(after, name, value)
	if len(after) == 0 {
		return nil
	}
	return after
}

func isKey(key string) bool { return slices.Contains(tomlkeys.Keys(reflect.TypeFor[Config]()), key) }

func (c *Config) refuseKey(key string) error {
	switch {
	case !isKey(key):
		// Decoding suggests the nearest key.
		tree := tomlkeys.Tree{}
		tomlkeys.Set(tree, key, 0)
		if _, err := Decode(tree); err != nil {
			return err
		}
	case key == CenterKey || strings.HasSuffix(key, ".gain_db"):
		return fmt.Errorf("%s is not something that the %s driver can tune", key, c.Source.Driver)
	case strings.HasPrefix(key, "channel."):
		return fmt.Errorf(`%s is part of a list; send the whole list as "channel"`, key)
	}
	return fmt.Errorf("%.80s cannot be set over HTTP; set it in the configuration file", key)
}

// With returns a copy of the settings with the changes laid over them, for the
// caller to validate. What a driver or a recording has filled in stays.
func (c *Config) With(changes Changes) (*Config, error) {
	given := cloneTree(c.given)
	for key, value := range changes {
		tomlkeys.Set(given, key, value)
	}
	written, err := Decode(given)
	if err != nil {
		return nil, err
	}
	next := *c
	next.given, next.Warnings = given, nil
	for key := range changes {
		field(&next, key).Set(field(written, key))
	}
	// A sweep has replaced the written centre, and an unset one stays until another is picked.
	next.Source.CenterHz = c.Source.CenterHz
	if next.Given(CenterKey) {
		next.Source.CenterHz = written.Source.CenterHz
	}
	return &next, nil
}

// Setting is the value of a key as Changes hold it. A centre that ucad has picked is nil.
func (c *Config) Setting(key string) any {
	if key != CenterKey {
		return tomlkeys.Value(c, key)
	}
	written, err := Decode(c.given)
	if err != nil || !c.Given(key) {
		return nil
	}
	return written.Source.CenterHz
}

// Dotted returns every setting by its dotted key; nil for one that is not set.
func (c *Config) Dotted() map[string]any {
	settings := map[string]any{}
	c.addDotted(settings, "", reflect.ValueOf(c).Elem(), true)
	return settings
}

// addDotted gives the keys of a table that is not present as nil.
func (c *Config) addDotted(settings map[string]any, prefix string, table reflect.Value, present bool) {
	for member, value := range table.Fields() {
		name, isSet := tomlName(member), present
		if value.Kind() == reflect.Pointer && value.IsNil() {
			value, isSet = reflect.Zero(member.Type.Elem()), false
		}
		value = reflect.Indirect(value)
		switch key := prefix + name; {
		case name == "" && member.Anonymous:
			c.addDotted(settings, prefix, value, isSet)
		case name == "":
		case value.Kind() == reflect.Struct:
			c.addDotted(settings, key+".", value, isSet)
		case !isSet, value.Kind() == reflect.Slice && value.Len() == 0:
			settings[key] = nil
		case value.Kind() == reflect.Slice:
			settings[key] = tomlkeys.Value(c, key)
		default:
			settings[key] = value.Interface()
		}
	}
}

// field finds a known key, whose tables are no pointers.
func field(c *Config, key string) reflect.Value {
	value := reflect.ValueOf(c).Elem()
	for name := range strings.SplitSeq(key, ".") {
		for member := range value.Type().Fields() {
			if tomlName(member) == name {
				value = value.FieldByIndex(member.Index)
				break
			}
		}
	}
	return value
}

func tomlName(member reflect.StructField) string {
	name, _, _ := strings.Cut(member.Tag.Get("toml"), ",")
	return name
}

// cloneTree copies the tables. Lists are shared, as they are only ever replaced.
func cloneTree(tree tomlkeys.Tree) tomlkeys.Tree {
	clone := tomlkeys.Tree{}
	for name, value := range tree {
		if table, isTable := value.(tomlkeys.Tree); isTable {
			value = cloneTree(table)
		}
		clone[name] = value
	}
	return clone
}
