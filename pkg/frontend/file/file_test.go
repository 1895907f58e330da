package file

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/cmplx"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/krakentest"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// folder writes pairs of name and content, and returns the path of the first.
func folder(t testing.TB, files ...string) string {
	dir := t.TempDir()
	for pair := range slices.Chunk(files, 2) {
		if err := os.WriteFile(filepath.Join(dir, pair[0]), []byte(pair[1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return filepath.Join(dir, files[0])
}

// meta describes cu8 at 1 kHz, so that a character of the dataset is an I or a Q.
func meta(channels int, global string, captures ...string) string {
	return fmt.Sprintf(`{"global": {"core:datatype": "cu8", "core:version": "1.2.0", "core:sample_rate": 1000, "core:num_channels": %d%s}, "captures": [{%s}], "annotations": []}`,
		channels, global, strings.Join(captures, "}, {"))
}

// play returns up to a thousand blocks, with an empty one for each calibration.
func play(config Config, blockBytes int) (blocks []iq.Block, warnings string, err error) {
	config.Warn = func(text string) { warnings += text + "\n" }
	source, err := Open(context.Background(), config)
	if err != nil {
		return nil, warnings, err
	}
	for err == nil && len(blocks) < 1000 {
		block := iq.Block{Data: make([]byte, 0, blockBytes)}
		if err = source.Read(&block); err == nil || errors.Is(err, frontend.ErrCalibrating) {
			blocks, err = append(blocks, block), nil
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return blocks, warnings, errors.Join(err, source.Close())
}

func mustPlay(t *testing.T, config Config, blockBytes int) ([]iq.Block, string) {
	t.Helper()
	blocks, warnings, err := play(config, blockBytes)
	if err != nil {
		t.Fatal(err)
	}
	return blocks, warnings
}

func summary(blocks []iq.Block) string {
	var lines []string
	for _, block := range blocks {
		line := fmt.Sprintf("%d:%s", block.First, block.Data)
		for _, part := range []struct {
			shown bool
			text  string
		}{
			{block.Gap, " gap"}, {block.Lost > 0, fmt.Sprint(" lost ", block.Lost)}, {block.CenterHz > 0, fmt.Sprint(" at ", block.CenterHz)},
			{!block.Time.IsZero(), block.Time.Format(" 05.000")}, {block.HasHeading, fmt.Sprint(" heading ", block.HeadingDeg)},
		} {
			if part.shown {
				line += part.text
			}
		}
		if len(block.Data) == 0 {
			line = "calibrating"
		}
		lines = append(lines, line)
	}
	return strings.Join(lines, ", ")
}

func TestCaptures(t *testing.T) {
	const start, noon = `"core:sample_start": `, `, "core:datetime": "2026-01-01T12:00:`
	retune := []string{start + `0, "core:frequency": 100`, start + `2, "core:frequency": 130`}
	for name, c := range map[string]struct {
		global        string
		captures      []string
		data          string
		config        Config
		want, warning string
	}{
		"seamless":           {captures: []string{start + "0", start + "1.0"}, want: "0:aa, 1:bbcc"},
		"loss":               {captures: []string{start + `0, "core:global_index": 1700000000000000000` + noon + `00Z"`, start + `1, "core:global_index": 1700000000000000006`}, want: "0:aa 00.000, 1:bbcc gap lost 5 00.006"},
		"restart":            {captures: []string{start + `0, "core:global_index": 9`, start + `1, "core:global_index": 0`}, want: "0:aa, 1:bbcc gap"},
		"time jump":          {captures: []string{start + "0" + noon + `00Z"`, start + "1" + noon + `00.001z"`, start + "2" + noon + `09+00:00"`}, want: "0:aa 00.000, 1:bb 00.001, 2:cc gap 09.000"},
		"marked gap":         {captures: []string{start + "0", start + `1, "ucad:gap": true`, start + "1"}, want: "0:aa, 1:bbcc gap"},
		"bad time":           {captures: []string{start + `0, "core:datetime": "01/02/2026"`}, want: "0:aabbcc", warning: "core:datetime"},
		"retune":             {captures: retune, want: "0:aabb at 100, 2:cc at 130"},
		"restated frequency": {captures: retune, config: Config{CenterHz: 130}, want: "0:aabb at 100, 2:cc at 130"},
		"explicit frequency": {captures: retune, config: Config{CenterHz: 500}, want: "0:aabb at 500, 2:cc at 530"},
		"headers": {
			global: `, "core:trailing_bytes": 3`, captures: []string{start + `0, "core:header_bytes": 1`, start + `2, "core:header_bytes": 3`},
			data: "HaabbHHHccTTT", want: "0:aabb, 2:cc",
		},
		"calibration":    {captures: []string{start + "0", start + `1, "spatial:calibration": {"caltype": "other"}`, start + "2"}, want: "0:aa, calibrating, 2:cc gap"},
		"not converged":  {captures: []string{start + `0, "krakensdr:phase_state": 5`, start + `1, "krakensdr:phase_state": 260`}, want: "calibrating, 1:bbcc gap"},
		"offset":         {global: `, "core:offset": 50`, captures: []string{start + "50", start + "52"}, want: "0:aabb, 2:cc"},
		"late capture":   {captures: []string{start + "1"}, want: "0:aa, 1:bbcc"},
		"cut frame":      {data: "aabbc", want: "0:aabb", warning: "cut frame (1 of 2 bytes)"},
		"short dataset":  {captures: []string{start + "0", start + "9000000000000000000"}, want: "0:aabbcc", warning: "more samples than"},
		"turning":        {captures: []string{start + `0, "spatial:aperture_azimuth": -10`, start + `1, "spatial:aperture_bearing": {"azimuth": 20}`}, want: "0:aa heading 350, 1:bbcc heading 20"},
		"tilted":         {captures: []string{start + `0, "spatial:aperture_rotation": 90`}, want: "0:aabbcc", warning: "tilted"},
		"nothing usable": {captures: []string{start + `0, "krakensdr:noise_source": true`}, config: Config{Loop: true}, want: "calibrating", warning: "no samples fit"},
	} {
		c.config.Paths = []string{folder(t, "x.sigmf-meta", meta(1, c.global, c.captures...), "x.sigmf-data", cmp.Or(c.data, "aabbcc"))}
		blocks, warnings := mustPlay(t, c.config, 64)
		if got := summary(blocks); got != c.want || !strings.Contains(warnings, c.warning) || (warnings == "") != (c.warning == "") {
			t.Errorf("%s:\n got %s\nwant %s\nwarnings: %s", name, got, c.want, warnings)
		}
	}
}

func pair(t *testing.T, first, second, data string) Config {
	return Config{Paths: []string{folder(t, "x.sigmf-collection", `{"collection": {"core:streams": [["p", ""], {"name": "q"}]}}`,
		"p.sigmf-meta", first, "p.sigmf-data", strings.ToLower(data), "q.sigmf-meta", second, "q.sigmf-data", data)}}
}

func TestChannelsOfACollectionMustAgreeToGiveSamples(t *testing.T) {
	const start = `"core:sample_start": `
	for want, captures := range map[string][2][]string{
		"0:aaAA, calibrating, 2:ccCC gap": {{start + "0"}, {start + "0", start + `1, "spatial:calibration": {}`, start + "2"}},
		"0:aaAA, calibrating":             {{start + "0"}, {start + "0", start + `1, "core:global_index": 7`}},
		"0:aaAA at 5, calibrating":        {{start + `0, "core:frequency": 5`}, {start + "0", start + `1, "core:frequency": 6`}},
	} {
		if blocks, _ := mustPlay(t, pair(t, meta(1, "", captures[0]...), meta(1, "", captures[1]...), "AABBCC"), 64); summary(blocks) != want {
			t.Errorf("got %s, want %s", summary(blocks), want)
		}
	}
}

func TestChannelIndexWinsOverTheOrderOfStreams(t *testing.T) {
	blocks, _ := mustPlay(t, pair(t, meta(1, `, "spatial:channel_index": 1`), meta(1, `, "spatial:channel_index": 0`), "AABB"), 64)
	if summary(blocks) != "0:AAaaBBbb" {
		t.Error(summary(blocks))
	}
}

func TestPhaseOffsetIsTakenOut(t *testing.T) {
	blocks, _ := mustPlay(t, pair(t, meta(1, ""), meta(1, "", `"spatial:phase_offset": 90`), "0912"), 64)
	var samples [4]complex64
	blocks[0].Format.Decode(samples[:], blocks[0].Data)
	for i := 0; i < 4; i += 2 {
		if ratio := complex128(samples[i+1] / samples[i]); cmplx.Abs(ratio+1i) > 1e-6 {
			t.Errorf("channel 1 is %v times channel 0, want -j", ratio)
		}
	}
}

func TestLoopKeepsCountingAndMarksTheSeam(t *testing.T) {
	blocks, _ := mustPlay(t, Config{Paths: []string{folder(t, "x.iq", "aabbcc")}, Format: iq.CU8, Channels: 1, Loop: true}, 5)
	if got := summary(blocks[:4]); got != "0:aabb, 2:cc, 3:aabb gap, 5:cc" {
		t.Error(got)
	}
}

func TestPacingTakesAsLongAsTheRecording(t *testing.T) {
	path := folder(t, "x.sigmf-meta", meta(1, "", "", `"core:sample_start": 500, "spatial:calibration": {}`), "x.sigmf-data", strings.Repeat("ab", 2000))
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		blocks, _ := mustPlay(t, Config{Paths: []string{path}, Paced: true}, 1<<12)
		if took := time.Since(start); took != 2*time.Second || len(blocks) != 400 {
			t.Errorf("%d blocks took %v", len(blocks), took)
		}
	})
	if _, _, err := play(Config{Paths: []string{folder(t, "x", "ab")}, Format: iq.CU8, Channels: 1, Paced: true}, 8); err == nil {
		t.Error("paced without a rate")
	}
}

func heimdallFrame(index, frames int) krakentest.Frame {
	samples := testrig.Wave{Elements: 3, RadiusWavelengths: 0.3}.Samples(testrig.Rand(uint64(index)), frames)
	return krakentest.Frame{Channels: 3, Samples: samples, CenterHz: 433e6, Index: uint32(index)}
}

func TestDamagedHeimdallFramesAreLeftOut(t *testing.T) {
	first, cut, last := heimdallFrame(1, 100), heimdallFrame(2, 100).V1(), heimdallFrame(3, 100)
	want := testrig.Encode(iq.CF32LE, append(first.Samples, last.Samples...))
	for name, filler := range map[string][]byte{"nothing": nil, "padding": make([]byte, 262144), "garbage": bytes.Repeat([]byte("garbage"), 5000)} {
		content := slices.Concat(first.V1(), cut[:len(cut)-501], filler, last.V1(), cut[:1500])
		blocks, warnings := mustPlay(t, Config{Paths: []string{folder(t, "x.iqf", string(content))}}, 1<<16)
		if len(blocks) != 2 || !bytes.Equal(slices.Concat(blocks[0].Data, blocks[1].Data), want) || !blocks[1].Gap || blocks[1].Lost != 100 || !strings.Contains(warnings, "left out: 2") {
			t.Errorf("a cut frame followed by %s: %d blocks, warnings %q", name, len(blocks), warnings)
		}
	}
}

func TestAFileThatShrinksIsAnErrorAndNotTheEnd(t *testing.T) {
	path := folder(t, "x.iq", "aabb")
	source, err := Open(t.Context(), Config{Paths: []string{path}, Format: iq.CU8, Channels: 1})
	if err := errors.Join(err, os.Truncate(path, 1)); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = source.Close() }()
	if err := source.Read(&iq.Block{Data: make([]byte, 0, 8)}); err == nil || errors.Is(err, io.EOF) {
		t.Error(err)
	}
}

func TestReadingAllocatesNothing(t *testing.T) {
	first := folder(t, "a", "aabbcc", "b", "AABBCC")
	for _, paths := range [][]string{{first}, {first, filepath.Join(filepath.Dir(first), "b")}} {
		source, err := Open(t.Context(), Config{Paths: paths, Format: iq.CU8, Channels: 1, Loop: true})
		if err != nil {
			t.Fatal(err)
		}
		block := iq.Block{Data: make([]byte, 0, 64)}
		if allocations := testing.AllocsPerRun(20, func() { err = source.Read(&block) }); allocations > 0 || err != nil {
			t.Errorf("%d files: %v allocations, %v", len(paths), allocations, err)
		}
		_ = source.Close()
	}
}
