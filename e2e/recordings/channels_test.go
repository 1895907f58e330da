package recordings

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

// oneFileEach writes a recording for each channel, without geometry. It returns their paths.
func (f folder) oneFileEach(stem string, samples []complex64, firstCapture func(n int) (skip int, fields object)) (paths []string) {
	for n := range elements {
		skip, fields := firstCapture(n)
		text := meta(object{"core:num_channels": 1}, with(object{"core:sample_start": 0, "core:frequency": centerHz}, fields))
		paths = append(paths, f.sigmf(fmt.Sprint(stem, n), text, channels(samples, n, n+1)[skip:]))
	}
	return paths
}

func TestChannelsThatStartApartAreAlignedOrRefused(t *testing.T) {
	f, samples := newFolder(t), scene(azimuthDeg, frames+3)
	want := replay(t, f.sigmf("whole", meta(nil), samples[3*elements:]))
	late := []int{0, 3, 1, 0, 2}
	byIndex := f.oneFileEach("index", samples, func(n int) (int, object) { return late[n], object{"core:global_index": 1e6 + late[n]} })
	expectSameAngles(t, replay(t, circle(byIndex...)...), want, 1e-3)

	byTime := f.oneFileEach("time", samples, func(n int) (int, object) {
		return late[n], object{"core:datetime": fmt.Sprintf("2026-01-01T00:00:00.%09dZ", late[n]*417)}
	})
	expectRefusal(t, "time1.sigmf-meta starts 1.251µs after", append([]string{"replay"}, circle(byTime...)...)...)
}

func TestAFileForEachChannelOfEachFrameIsOneArrayFrameAfterFrame(t *testing.T) {
	f := newFolder(t)
	// The shell puts frame 10 before frame 9.
	for frame, azimuthDeg := range map[int]float64{9: 70, 10: 200} {
		f.oneFileEach(fmt.Sprintf("frame%d-CH", frame), scene(azimuthDeg, frames), func(int) (int, object) {
			return 0, object{"core:datetime": fmt.Sprintf("2026-01-01T00:00:%02dZ", frame)}
		})
	}
	for _, paths := range [][]string{must(filepath.Glob(f.path("*.sigmf-meta"))), {f.dir}} {
		records := replay(t, circle(paths...)...)
		if len(records) != 10 || records[5].Time.Second() != 10 {
			t.Fatalf("%+v", records)
		}
		expectAzimuth(t, records[:5], 5, 70)
		expectAzimuth(t, records[5:], 5, 200)
	}

	// Without times, only the names can tell.
	var untimed []string
	for _, stem := range []string{"take0-ch", "take1-ch"} {
		untimed = append(untimed, f.oneFileEach(stem, scene(70, frames), func(int) (int, object) { return 0, nil })...)
	}
	if got := testrig.MustRun(t, append([]string{"replay"}, circle(untimed...)...)...); !strings.Contains(got.Stderr, "numbered like 2 sets of 5") {
		t.Error(got.Stderr)
	}
}
