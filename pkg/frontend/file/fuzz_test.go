package file

import (
	"archive/tar"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/pkg/frontend"
)

const fuzzGeometry = `"spatial:element_geometry": [{"point": [1, 0, 0]}, {"point": [-0.5, 0.866, 0]}, {"point": [-0.5, -0.866, 0]}]`

func fuzzMeta(channels int) string {
	return meta(channels, `, "core:offset": 1, "core:trailing_bytes": 2, "spatial:num_elements": 3, "core:extensions": [{"name": "ucad", "version": "1.0.0", "optional": false}], "ucad:settings": {"a": 1}`,
		`"core:sample_start": 1, "core:header_bytes": 4, "core:frequency": 1e6, "core:datetime": "2026-01-01T00:00:00Z", `+fuzzGeometry,
		`"core:sample_start": 3, "core:global_index": 9, "spatial:phase_offset": 5, "spatial:aperture_azimuth": 3`,
		`"core:sample_start": 5, "spatial:calibration": {}`)
}

// survive holds any recording to the contract: it is refused with a message,
// or plays to its end in whole, rising frames that lie within its files.
func survive(t *testing.T, files ...string) {
	config := Config{Paths: []string{folder(t, files...)}}
	info, err := Describe(config)
	if err != nil {
		if failure, is := errors.AsType[*frontend.Error](err); !is || !failure.Permanent {
			t.Fatalf("%v would be retried for ever", err)
		}
		return
	}
	blocks, _, err := play(config, 1<<15)
	if err != nil {
		t.Fatalf("described, but does not play: %v", err)
	}
	var next int64
	for _, block := range blocks {
		if len(block.Data) == 0 {
			continue
		}
		if block.Channels != info.Channels || len(block.Data)%block.FrameBytes() != 0 || block.First < next || block.First > next && !block.Gap {
			t.Fatalf("after frame %d of %+v comes %+v", next, info, block)
		}
		next = block.First + int64(block.Frames())
	}
	if next > info.Frames {
		t.Fatalf("played to frame %d of %d", next, info.Frames)
	}
}

func FuzzSigMF(f *testing.F) {
	f.Add(fuzzMeta(3))
	f.Add("\uFEFF" + meta(2, `, "core:dataset": "x.sigmf-data"`))
	f.Fuzz(func(t *testing.T, text string) {
		survive(t, "x.sigmf-meta", text, "x.sigmf-data", strings.Repeat("samples", 20))
	})
}

func FuzzCollection(f *testing.F) {
	f.Add(`{"collection": {"core:version": "1.2.0", "core:streams": [["p", "00"], {"name": "q", "hash": "00"}], `+fuzzGeometry+`}}`, fuzzMeta(2))
	f.Fuzz(func(t *testing.T, collection, member string) {
		data := strings.Repeat("samples", 20)
		survive(t, "x.sigmf-collection", collection, "p.sigmf-meta", meta(1, ""), "p.sigmf-data", data, "q.sigmf-meta", member, "q.sigmf-data", data)
	})
}

func FuzzArchive(f *testing.F) {
	var archive strings.Builder
	writer := tar.NewWriter(&archive)
	for member := range slices.Chunk([]string{"x/x.sigmf-meta", meta(2, ""), "./x/x.sigmf-data", "aabbccdd"}, 2) {
		_ = writer.WriteHeader(&tar.Header{Name: member[0], Size: int64(len(member[1]))})
		_, _ = writer.Write([]byte(member[1]))
	}
	f.Add(archive.String())
	f.Fuzz(func(t *testing.T, content string) { survive(t, "x.sigmf", content) })
}

func FuzzNumPy(f *testing.F) {
	for _, header := range []string{
		`{'descr': '<c8', 'fortran_order': False, 'shape': (3, 4), }`,
		`{'descr': '>c16', 'fortran_order': True, 'shape': (3L, 40L), }`,
		`{'descr': '|i1', 'fortran_order': False, 'shape': (9, 3, 2), }`,
	} {
		f.Add("\x93NUMPY\x01\x00" + string(rune(len(header))) + "\x00" + header + strings.Repeat("samples", 20))
	}
	f.Fuzz(func(t *testing.T, content string) { survive(t, "x.npy", content) })
}

func FuzzHeimdall(f *testing.F) {
	f.Add(slices.Concat(heimdallFrame(1, 17).V1(), make([]byte, 9), heimdallFrame(2, 0).V1(), heimdallFrame(5, 1).V1()))
	f.Fuzz(func(t *testing.T, content []byte) { survive(t, "x.iqf", string(content)) })
}
