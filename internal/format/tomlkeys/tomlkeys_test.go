package tomlkeys_test

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/format/tomlkeys"
	"github.com/ucad-dsp/ucad/internal/testrig"
)

type Shared struct {
	RateHz float64 `toml:"rate_hz"`
}

type receiver struct {
	Shared
	Name   string      `toml:"name,lower"`
	Path   string      `toml:"path"`
	Count  int8        `toml:"count"`
	Seed   uint64      `toml:"seed"`
	On     *bool       `toml:"on"`
	SpotsM [][]float64 `toml:"spots_m"`
	Hidden int
}

type settings struct {
	Main   receiver   `toml:"main"`
	Spare  *receiver  `toml:"spare"`
	Others []receiver `toml:"other"`
}

func decode(text string) (settings, error) {
	s := settings{Main: receiver{Count: 7}}
	tree, err := tomlkeys.Parse(text)
	if err != nil {
		return s, err
	}
	err = tomlkeys.Decode(tree, &s)
	return s, err
}

func TestDecodeFillsWhatIsWrittenAndValueReadsItBack(t *testing.T) {
	got, err := decode(`
main = {name = " Mast ", path = "A/b", seed = 9007199254740993, on = false, rate_hz = "2.4 MHz", spots_m = [["21cm", 1], [-0.5]]}
[[other]]
count = 3.0
rate_hz = 8000`)
	want := settings{
		Main:   receiver{Shared: Shared{2.4e6}, Name: "mast", Path: "A/b", Count: 7, Seed: 1<<53 + 1, On: new(false), SpotsM: [][]float64{{0.21, 1}, {-0.5}}},
		Others: []receiver{{Shared: Shared{8000}, Count: 3}},
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("%+v, %v", got, err)
	}
	tree := tomlkeys.Tree{}
	for _, key := range []string{"main", "spare", "other", "spare.name", "main.absent"} {
		tomlkeys.Set(tree, key, tomlkeys.Value(&got, key))
	}
	var again settings
	if err := tomlkeys.Decode(tree, &again); err != nil || !reflect.DeepEqual(again, want) {
		t.Errorf("%+v, %v", again, err)
	}
}

func TestMistakesNameTheKeyAsItWasTyped(t *testing.T) {
	for text, want := range map[string]string{
		"main.nmae = 1":                     "unknown key main.nmae; did you mean main.name?",
		"spare.rate = 1":                    "did you mean spare.rate_hz?",
		"main.Hidden = 1":                   "unknown key",
		"other = [{}, {count = 1.5}]":       "other[1].count is 1.5; it must be a whole number",
		"main.count = 128":                  "a smaller number",
		"main.count = -129":                 "a smaller number",
		"main.seed = -1":                    "0 or more",
		`main.count = "5k"`:                 "without quotes or units",
		`main.rate_hz = "21cm"`:             `main.rate_hz: "21cm" is not a frequency`,
		`main.spots_m = [[0, "1 MHz"]]`:     `main.spots_m[0][1]: "1 MHz" is not a length`,
		"main.rate_hz = inf":                "a finite number",
		"main.on = 1":                       "true or false",
		"main.name = 1":                     "text in quotes",
		"main = 1":                          "a table, written [main]",
		"[other]":                           "each written [[other]]",
		"main.spots_m = 1":                  "a list in square brackets",
		"\n[main]\nrate_hz = 2.4 MHz # ADC": `a unit needs quotes: write rate_hz = "2.4 MHz"`,
		"\nmain.name = “a”":                 "line 2",
	} {
		if _, err := decode(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: want %q, got %v", text, want, err)
		}
	}
}

func TestDottedKeys(t *testing.T) {
	tree := tomlkeys.Tree{}
	tomlkeys.Set(tree, "a.b.c", 1)
	tomlkeys.Set(tree, "a.d", 2)
	tomlkeys.Set(tree, "x.y", nil)
	tomlkeys.Set(tree, "a.d", nil)
	for key, want := range map[string]bool{"a": true, "a.b.c": true, "a.d": false, "x": false, "a.b.c.e": false} {
		if tomlkeys.Has(tree, key) != want {
			t.Errorf("%s: want %v in %v", key, want, tree)
		}
	}
	keys := tomlkeys.Keys(reflect.TypeFor[settings]())
	if len(keys) != 3*8 || !slices.Contains(keys, "other.rate_hz") {
		t.Error(keys)
	}
}

func TestCommentsAndSpacesAreMendedButStringsAreNot(t *testing.T) {
	tree, err := tomlkeys.ReadFile(testrig.WriteFile(t, "x.toml", "# it's 30\xb0\n\u00a0a\u00a0=\u00a0\"\\\"#\u00a0\" # \xe9\nb = '''\n'\u00a0'''"))
	if want := (tomlkeys.Tree{"a": "\"#\u00a0", "b": "'\u00a0"}); err != nil || !reflect.DeepEqual(tree, want) {
		t.Errorf("%q, %v", tree, err)
	}
	if _, err := tomlkeys.ReadFile(testrig.WriteFile(t, "x.toml", "\nname = '#caf\xe9'")); err == nil || !strings.Contains(err.Error(), "line 2 is neither") {
		t.Error(err)
	}
}
