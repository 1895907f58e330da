package replay_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// A large recording is shared out between cores. Its records must be those of
// its captures replayed one by one, each of which is too small for that.
func TestALargeRecordingGivesTheRecordsOfItsParts(t *testing.T) {
	t.Setenv("GOMAXPROCS", "4")
	const frameBytes = elements * 8
	flags := []string{"--snapshots", "333", "--set", "source.channel_map=[1,2,3,4,5,6,7,0]"}
	loop := testrig.Encode(iq.CF32LE, scene(10_007))
	var (
		data     []byte
		captures []map[string]any
		want     []testrig.Record
		lost     int
	)
	// Each part has captures that continue each other, and ends in a gap.
	for _, lengths := range [][]int{{200_001, 5, 70_000}, {100}, {333, 250_000}, {90_017}} {
		start := len(data) / frameBytes
		for _, frames := range lengths {
			first := len(data) / frameBytes
			captures = append(captures, map[string]any{"core:sample_start": first, "core:global_index": first + lost})
			for len(data) < (first+frames)*frameBytes {
				data = append(data, loop[:min(len(loop), (first+frames)*frameBytes-len(data))]...)
			}
		}
		for _, record := range testrig.Records(t, replayRaw(t, data[start*frameBytes:], flags...).Stdout) {
			record.Window, record.Sample = int64(len(want)), record.Sample+int64(start)
			want = append(want, record)
		}
		lost += 77
	}
	meta, _ := json.Marshal(map[string]any{
		"global":   map[string]any{"core:datatype": "cf32_le", "core:version": "1.2.5", "core:num_channels": elements},
		"captures": captures, "annotations": []any{},
	})
	path := testrig.WriteFile(t, "large.sigmf-meta", meta)
	if err := os.WriteFile(filepath.Join(filepath.Dir(path), "large.sigmf-data"), data, 0o600); err != nil || len(data) < 32<<20 {
		t.Fatal(len(data), err)
	}
	outcome := testrig.MustRun(t, append([]string{"replay", "--radius-wavelengths", "0.4", path}, flags...)...)
	got := testrig.Records(t, outcome.Stdout)
	if len(got) != len(want) || strings.Count(outcome.Stderr, "estimator ready") != 1 {
		t.Fatalf("%d records, want %d\n%s", len(got), len(want), outcome.Stderr)
	}
	for i := range got {
		if !reflect.DeepEqual(got[i], want[i]) || testrig.ApartDeg(got[i].AzimuthDeg, 70-45) > 1 {
			t.Fatalf("%+v, want %+v", got[i], want[i])
		}
	}
}
