// Package promises checks this tree against the last release, built from git.
package promises

import (
	"encoding/json"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

// releaseDir holds the release's source and binary.
func releaseDir(t *testing.T) string {
	t.Helper()
	if err := exec.Command(testrig.Tool(t, "git"), "-C", testrig.Root(t), "rev-parse", "HEAD~1").Run(); err != nil {
		testrig.Skip(t, "this checkout has no history to build the release from")
	}
	return strings.TrimSpace(output(t, testrig.Root(t), "scripts/build-release.sh"))
}

func output(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	var stderr strings.Builder
	command := exec.CommandContext(t.Context(), program, args...)
	command.Dir, command.Stderr = dir, &stderr
	stdout, err := command.Output()
	if err != nil {
		t.Fatalf("%s %v: %v\n%s", program, args, err, &stderr)
	}
	return string(stdout)
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// stillThere fails for each released name that is gone, and for too few of them to mean anything.
func stillThere(t *testing.T, what string, released, current []string, atLeast int) {
	t.Helper()
	if len(released) < atLeast {
		t.Errorf("only %d %s were found in the release", len(released), what)
	}
	for _, name := range released {
		if !slices.Contains(current, name) {
			t.Errorf("%s: %s is gone", what, name)
		}
	}
}

// fields lists the path and type of every value in a sequence of JSON documents.
func fields(t *testing.T, text string) []string {
	t.Helper()
	found := map[string]bool{}
	var walk func(path string, value any)
	walk = func(path string, value any) {
		found[path+" "+reflect.ValueOf(value).Kind().String()] = true
		switch value := value.(type) {
		case map[string]any:
			for key, inner := range value {
				walk(path+"."+key, inner)
			}
		case []any:
			for _, inner := range value {
				walk(path+"[]", inner)
			}
		}
	}
	for decoder := json.NewDecoder(strings.NewReader(text)); decoder.More(); {
		var document any
		if err := decoder.Decode(&document); err != nil {
			t.Fatal(err)
		}
		walk("", document)
	}
	return slices.Sorted(maps.Keys(found))
}
