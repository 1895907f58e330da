// Package version names this build.
package version

import "runtime/debug"

// Release is the version of the source tree.
const Release = "0.2.0"

// Revision is the commit that was built, or empty when the build did not record it.
func Revision() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range info.Settings {
			if setting.Key == "vcs.revision" {
				return setting.Value[:min(12, len(setting.Value))]
			}
		}
	}
	return ""
}

// String is the release, with the revision if known.
func String() string {
	if revision := Revision(); revision != "" {
		return Release + "+" + revision
	}
	return Release
}
