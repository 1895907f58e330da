package replay_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

func TestTheTutorialWorksAsWritten(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(testrig.Root(t), "docs", "tutorial.md"))
	if err != nil {
		t.Fatal(err)
	}
	blocks := map[string]string{}
	for _, block := range regexp.MustCompile("(?s)```(\\w+)\n(.*?)```").FindAllStringSubmatch(string(page), -1) {
		blocks[block[1]] += block[2]
	}
	shell := exec.Command("sh", "-ec", "ucad() { \"$UCAD\" \"$@\"; }\n"+blocks["sh"]+"head -1 records.jsonl")
	shell.Dir, shell.Env = filepath.Dir(testrig.WriteFile(t, "array.toml", blocks["toml"])), append(os.Environ(), "UCAD="+testrig.Binary(t))
	output, err := shell.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	if !regexp.MustCompile(`mean azimuth (23\.9|24\.0).*fit 0\.7[56]`).Match(output) {
		t.Errorf("the uncalibrated summary is not the page's:\n%s", output)
	}
	got := testrig.Records(t, string(output[strings.LastIndex(string(output), `{"window"`):]))[0]
	want := testrig.Records(t, strings.ReplaceAll(blocks["json"], "\n ", ""))[0]
	if got.Status != want.Status || testrig.ApartDeg(got.BearingDeg, want.BearingDeg) > 3*want.AzimuthSigmaDeg || got.AzimuthSigmaDeg > 0.15 || got.Fit < 0.99 {
		t.Errorf("%+v", got)
	}
}
