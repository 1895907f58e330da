package recording

import (
	"fmt"
	"strings"
	"testing"
)

// channelMeta describes one channel of ci8 at 1 kHz.
func channelMeta(captures ...string) string {
	return `{"global": {"core:datatype": "ci8", "core:sample_rate": 1000}, "captures": [{` + strings.Join(captures, "}, {") + `}]}`
}

// channel is a recording of six samples, whose I counts up from first.
type channel struct {
	first    int
	captures []string
}

func from(first int, captures ...string) channel { return channel{first, captures} }

func index(start, global int) string {
	return fmt.Sprintf(`"core:sample_start": %d, "core:global_index": %d`, start, global)
}

func stamp(ms int) string { return fmt.Sprintf(`"core:datetime": "2026-01-01T00:00:00.%03dZ"`, ms) }

// join returns the counts in each channel, or else the error.
func join(t *testing.T, channels ...channel) string {
	var files []string
	for n, c := range channels {
		var data []byte
		for i := range 6 {
			data = append(data, byte(c.first+i), 0)
		}
		files = append(files, fmt.Sprintf("%c.sigmf-meta", 'a'+n), channelMeta(c.captures...), fmt.Sprintf("%c.sigmf-data", 'a'+n), string(data))
	}
	got := open(t, Options{}, files...)
	if got.err != nil {
		return got.err.Error()
	}
	var counts [][]float32
	for _, row := range got.samples(t) {
		counts = append(counts, nil)
		for _, sample := range row {
			counts[len(counts)-1] = append(counts[len(counts)-1], 128*real(sample))
		}
	}
	return fmt.Sprint(counts)
}

func TestChannelsAreJoinedOnlyWhereTheyAreInStep(t *testing.T) {
	early, late := from(0, stamp(0)), from(10, stamp(6))
	for name, c := range map[string]struct {
		channels []channel
		want     string
	}{
		"by index":                      {[]channel{from(0, index(0, 100)), from(2, index(0, 102))}, "[[2 3 4 5] [2 3 4 5]]"},
		"an index left out is 0":        {[]channel{from(0), from(4, index(0, 4))}, "[[4 5] [4 5]]"},
		"a first capture that is later": {[]channel{from(0, index(3, 103)), from(1, index(0, 101))}, "[[1 2 3 4 5] [1 2 3 4 5]]"},
		"past a gap":                    {[]channel{from(0, index(0, 0), index(2, 50)), from(3, index(0, 51))}, "[[3 4 5] [3 4 5]]"},
		"into a gap":                    {[]channel{from(0, index(0, 0), index(2, 50)), from(0, index(0, 20))}, "[[] []]"},
		"times that agree":              {[]channel{from(0, index(0, 0)+","+stamp(0)), from(4, index(0, 4)+","+stamp(4))}, "[[4 5] [4 5]]"},
		"one time for all":              {[]channel{from(0, index(0, 0)+","+stamp(0)), from(4, index(0, 4)+","+stamp(0))}, "[[4 5] [4 5]]"},
		"times that disagree":           {[]channel{from(0, index(0, 0)+","+stamp(0)), from(4, index(0, 4)+","+stamp(9))}, "starts 5ms after"},
		"times alone":                   {[]channel{early, from(1, stamp(1))}, "starts 1ms after"},
		"no overlap":                    {[]channel{from(0, index(0, 0)), from(0, index(0, 6))}, "ends before"},
		"a pause in one":                {[]channel{from(0, stamp(0), `"core:sample_start": 2,`+stamp(50)), early}, "[[0 1] [0 1]]"},
		"frames by time":                {[]channel{late, early, late, early, late, early}, "[[0 1 2 3 4 5 10 11 12 13 14 15] [0 1"},
		"frames by index":               {[]channel{from(0), from(0), from(0), from(6, index(0, 6)), from(6, index(0, 6)), from(6, index(0, 6))}, "[[0 1 2 3 4 5 6 7 8 9 10 11] [0 1"},
		"two receivers are no frames":   {[]channel{early, early, early, from(3, stamp(3)), from(3, stamp(3)), from(3, stamp(3))}, "starts 3ms after"},
		"a frame that lacks a channel":  {[]channel{early, early, early, early, late, late, late}, "starts 6ms after"},
	} {
		if got := join(t, c.channels...); !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}
