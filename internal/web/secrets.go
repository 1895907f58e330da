package web

import (
	"strings"

	"github.com/ucad-dsp/ucad/internal/config"
)

// PublicSettings are the settings by dotted key, without what could let a reader
// into another system: keys that name a secret, and the users, passwords and queries of URLs.
func PublicSettings(c *config.Config) map[string]any {
	settings := c.Dotted()
	for key, value := range settings {
		if strings.Contains(key, "password") || strings.Contains(key, "token") || strings.Contains(key, "username") {
			delete(settings, key)
		} else {
			settings[key] = withoutCredentials(value)
		}
	}
	// A tile server may take its key in the path.
	settings["map.tiles_url"] = c.Map.TilesOrigin()
	if len(c.Channels) == 0 {
		settings["channel"] = []any{}
	}
	return settings
}

func withoutCredentials(value any) any {
	switch value := value.(type) {
	case []any:
		for i := range value {
			value[i] = withoutCredentials(value[i])
		}
	case string:
		// This does not parse, so that a URL with a typing error gives nothing away either.
		scheme, rest, isURL := strings.Cut(value, "://")
		if isURL {
			rest = rest[strings.LastIndexByte(rest, '@')+1:]
			rest, _, _ = strings.Cut(rest, "?")
			return scheme + "://" + rest
		}
	}
	return value
}
