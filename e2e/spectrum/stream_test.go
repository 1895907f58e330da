package spectrum

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func TestOutputDoesNotDependOnBlockSize(t *testing.T) {
	s := busyBand(9, 3)
	data, args := s.samples(iq.CU8), replayArgs(iq.CU8, append(s.listAndScan(), "--channel=446.3M:200k")...)
	want := testrig.MustRun(t, append(args, testrig.WriteFile(t, "busy.iq", data))...).Stdout
	for _, pieceBytes := range []int{997, 50_001} {
		var got strings.Builder
		command := exec.CommandContext(t.Context(), testrig.Binary(t), append(args, "-")...)
		command.Stdout = &got
		pipe, err := command.StdinPipe()
		if err != nil || command.Start() != nil {
			t.Fatal("cannot start ucad", err)
		}
		for piece := range slices.Chunk(data, pieceBytes) {
			if _, err := pipe.Write(piece); err != nil {
				t.Fatal(err)
			}
			time.Sleep(50 * time.Microsecond) // Most pieces then arrive as blocks of their own.
		}
		if pipe.Close() != nil || command.Wait() != nil || got.String() != want || strings.Count(want, "\n") < 3*24 {
			t.Errorf("pieces of %d bytes give\n%s\nand a file\n%s", pieceBytes, &got, want)
		}
	}
}

// capture is a stretch of a SigMF recording.
type capture struct {
	data     []byte
	index    int
	centerHz float64
}

func replayCaptures(t *testing.T, flags []string, captures ...capture) testrig.Outcome {
	t.Helper()
	var data []byte
	var entries []string
	for _, c := range captures {
		entries = append(entries, fmt.Sprintf(`{"core:sample_start":%d,"core:global_index":%d,"core:frequency":%.0f}`, len(data)/(8*elements), c.index, c.centerHz))
		data = append(data, c.data...)
	}
	base := strings.TrimSuffix(testrig.WriteFile(t, "scene.sigmf-data", data), "data")
	meta := `{"global":{"core:datatype":"cf32_le","core:version":"1.2.0","core:sample_rate":2400000,"core:num_channels":5},"annotations":[],"captures":[` + strings.Join(entries, ",") + "]}"
	if err := os.WriteFile(base+"meta", []byte(meta), 0o600); err != nil {
		t.Fatal(err)
	}
	return testrig.MustRun(t, append([]string{"replay", "--radius-m", "0.2", base + "meta"}, flags...)...)
}

func TestNothingCrossesAGapOrARetune(t *testing.T) {
	const frames = 2*windowFrames + 20_000
	loud := scene{frames: frames, transmitters: []transmitter{{offsetHz: 300e3, snrDB: 40, azimuthDeg: 10}}}.samples(iq.CF32LE)
	faint := scene{frames: frames, transmitters: []transmitter{{offsetHz: 300e3, snrDB: -15, azimuthDeg: 200}}, seed: 1}.samples(iq.CF32LE)
	for name, second := range map[string]capture{"gap": {faint, frames + 7, centerHz}, "retune": {faint, frames, centerHz + 50e3}} {
		flags := []string{scanFlag, channelFlag(second.centerHz - centerHz + 300e3)}
		after := slices.DeleteFunc(testrig.Records(t, replayCaptures(t, flags, capture{loud, 0, centerHz}, second).Stdout),
			func(r testrig.Record) bool { return r.Sample < frames })
		alone := testrig.Records(t, replayCaptures(t, flags, capture{faint, 0, second.centerHz}).Stdout)
		for i := range alone {
			alone[i].Window += 2
			alone[i].Sample += frames
		}
		if len(alone) != 4 || !reflect.DeepEqual(after, alone) {
			t.Errorf("after a %s:\n%+v\nalone:\n%+v", name, after, alone)
		}
	}
}

func TestAChannelRestsWhileTheReceiverIsTunedAway(t *testing.T) {
	const frames = windowFrames + 4000
	data := scene{frames: frames}.samples(iq.CF32LE)
	outcome := replayCaptures(t, []string{channelFlag(-1e6), channelFlag(1e6)},
		capture{data, 0, centerHz}, capture{data, frames, centerHz + 1e6}, capture{data, 2 * frames, centerHz})
	records := testrig.Records(t, outcome.Stdout)
	if low := on(records, "channel", -1e6); len(low) != 2 || low[1].Window != 1 || low[1].Sample < 2*frames || len(on(records, "channel", 1e6)) != 3 {
		t.Errorf("%+v", records)
	}
	if !strings.Contains(outcome.Stderr, "from 445800000 to 448200000 Hz") {
		t.Errorf("the log does not name the band: %s", outcome.Stderr)
	}
}

func TestSampleAllowsForTheDelayAndTheLastWindowIsKept(t *testing.T) {
	// The filter reaches 1,152 frames to each side of a snapshot.
	const reach, lastSnapshot = 1152, 3*windowFrames - 192
	for frames, windows := range map[int]int{2*reach + lastSnapshot + 1: 3, 2*reach + lastSnapshot - 32: 2} {
		if records := (scene{frames: frames}).replay(t, iq.CU8, channelFlag(1e5)); len(records) != windows {
			t.Errorf("%d frames give %d windows", frames, len(records))
		}
	}
	// A burst that is centred on the start of a window puts half its energy in each.
	for origin, flag := range map[string]string{"channel": channelFlag(1e5), "scan": scanFlag} {
		tx := transmitter{offsetHz: 1e5, snrDB: 20, carrier: true}
		s := scene{frames: 3 * windowFrames, transmitters: []transmitter{tx}}
		start := int(s.replay(t, iq.CI16LE, flag)[1].Sample)
		s.transmitters[0].from, s.transmitters[0].to = start-3000, start+3000
		if heard := on(s.replay(t, iq.CI16LE, flag), origin, 1e5); len(heard) != 2 || math.Abs(heard[0].PowerDBFS-heard[1].PowerDBFS) > 0.5 {
			t.Errorf("%s: %+v", origin, heard)
		}
	}
}

func TestTheBusyBandExampleRunsLive(t *testing.T) {
	config, err := os.ReadFile(filepath.Join(testrig.Root(t), "configs", "busy-band.toml"))
	if err != nil {
		t.Fatal(err)
	}
	daemon := testrig.Start(t, string(config))
	daemon.WaitFor("20 windows", func() bool { return len(on(daemon.Records(), "channel", -850e3)) > 20 })
	if exit := daemon.Stop(); exit != 0 {
		t.Errorf("exit %d", exit)
	}
	records := slices.DeleteFunc(daemon.Records(), func(r testrig.Record) bool { return r.Origin != "scan" || r.Window >= 16 })
	if weak := on(records, "scan", 175e3); len(records) != 12*16 || len(weak) != 16 || worstDeg(weak, 238) > 1 {
		t.Errorf("%d scanned bearings in 16 windows; beside the strongest: %+v", len(records), weak)
	}
}
