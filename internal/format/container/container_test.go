package container_test

import (
	"bytes"
	"compress/gzip"
	"os"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/format/container"
	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func extent(t *testing.T, content []byte) container.Extent {
	t.Helper()
	whole, err := container.Whole(testrig.WriteFile(t, "x", content))
	if err != nil {
		t.Fatal(err)
	}
	return whole
}

func TestSamplesAreNeverTakenForAContainer(t *testing.T) {
	rng := testrig.Rand(1)
	for _, format := range []iq.Format{iq.CU8, iq.CI8, iq.CI16LE, iq.CF32LE} {
		for _, snrDB := range []float64{-10, 10, 60} {
			for _, offset := range []complex64{0, 0.6 + 0.6i, -0.4 - 0.4i} {
				samples := testrig.Wave{Elements: 5, RadiusWavelengths: 0.3, SNRDB: snrDB}.Samples(rng, 600)
				for i := range samples {
					samples[i] += offset
				}
				data := testrig.Encode(format, samples)
				for at := 0; at < 2000; at += 8 {
					if kind := container.Recognise(data[at:]); kind != container.Raw {
						t.Fatalf("%s at %g dB around %v is %s", format, snrDB, offset, kind)
					}
				}
			}
		}
	}
}

func TestFirstBytesNameTheKind(t *testing.T) {
	for start, want := range map[string]string{
		strings.Repeat("\x00", 1024) + "\x89HDF\r\n\x1a\n":                              "HDF5",
		"\uFEFFI;Q\r\n0,25000;0,50000\r\n":                                              "text",
		"\xff\xfe" + strings.Join(strings.Split("[array]\nelements = 5\n", ""), "\x00"): "text",
		`{"global": {"core:datatype": "cu8"}}`:                                          "text",
		"# Created by Octave 9.2.0\n# name: x":                                          "Octave",
		"fLaC\x00\x00\x00\x22":                                                          "FLAC",
	} {
		if err := container.Recognise([]byte(start)).Refusal(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q: %v, want %s", start, err, want)
		}
	}
}

func TestACacheUnpacksOnceAndKeepsItsFilesApart(t *testing.T) {
	var cache container.Cache
	var contents []container.Extent
	texts := []string{"first" + strings.Repeat("\x00", 600_000), "second"}
	for _, text := range texts {
		var packed bytes.Buffer
		writer := gzip.NewWriter(&packed)
		_, _ = writer.Write([]byte(text))
		_ = writer.Close()
		file := extent(t, packed.Bytes())
		content, err := cache.Unpack(file, container.Gzip)
		_ = os.Remove(file.Path)
		if again, againErr := cache.Unpack(file, container.Gzip); err != nil || againErr != nil || again != content {
			t.Fatal(err, againErr)
		}
		contents = append(contents, content)
	}
	for i, content := range contents {
		if got, err := content.Bytes(); err != nil || string(got) != texts[i] {
			t.Errorf("%.20q, %v", got, err)
		}
	}
	if err := cache.Close(); err != nil {
		t.Error(err)
	}
	if _, err := contents[1].Bytes(); err == nil {
		t.Error("the temporary file is still open")
	}
}

func TestInterleaveReadsAnyRunOfSamples(t *testing.T) {
	// More numbers than are converted at once: bytes, and then pairs of bytes.
	const count = 100_000
	content := make([]byte, 1+3*count)
	for i := range count {
		content[1+i], content[1+count+2*i] = byte(i%251), byte(i%241)
	}
	firstByte := func(dst, src []byte) { copy(dst, []byte{src[0], 0, 0, 0}) }
	var cache container.Cache
	defer func() { _ = cache.Close() }()
	view, err := cache.Interleave(extent(t, content).Slice(1, 3*count), count, container.Plane{Bytes: 1, Convert: firstByte}, container.Plane{Offset: count, Bytes: 2, Convert: firstByte})
	if err != nil {
		t.Fatal(err)
	}
	got, err := view.Slice(7*8, view.Size).Bytes()
	if err != nil || len(got) != (count-7)*8 {
		t.Fatal(len(got), err)
	}
	for i := 7; i < count; i++ {
		if sample := got[(i-7)*8:]; sample[0] != byte(i%251) || sample[4] != byte(i%241) {
			t.Fatalf("sample %d is %v", i, sample[:8])
		}
	}
}
