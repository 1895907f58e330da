package recording

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/ucad-dsp/ucad/internal/format/container"
)

// opened is a recording, and what opening it said.
type opened struct {
	*Recording
	warnings string
	err      error
}

// open writes pairs of name and content, and opens all but the datasets.
func open(t testing.TB, options Options, files ...string) (got opened) {
	dir := t.TempDir()
	var paths []string
	for pair := range slices.Chunk(files, 2) {
		path := filepath.Join(dir, pair[0])
		if err := os.WriteFile(path, []byte(pair[1]), 0o600); err != nil {
			t.Fatal(err)
		}
		if !strings.HasSuffix(path, "-data") {
			paths = append(paths, path)
		}
	}
	options.Cache, options.Warn = new(container.Cache), func(text string) { got.warnings += text + "\n" }
	t.Cleanup(func() { _ = options.Cache.Close() })
	got.Recording, got.err = Open(paths, options)
	return got
}

// samples returns each channel's, from every span that is fit.
func (o opened) samples(t testing.TB) [][]complex64 {
	t.Helper()
	if o.err != nil {
		t.Fatal(o.err)
	}
	rows := make([][]complex64, o.Channels)
	for _, span := range o.Spans {
		first := 0
		for _, lane := range span.Lanes {
			if span.Unfit != "" {
				break
			}
			decoded := make([]complex64, min(span.Frames, 1<<16)*int64(lane.Channels))
			raw, err := container.Extent{File: lane.File, Offset: lane.Offset, Size: int64(len(decoded) * span.Format.SampleBytes())}.Bytes()
			if err != nil {
				t.Fatalf("described, but cannot be read: %v", err)
			}
			span.Format.Decode(decoded, raw)
			for i, sample := range decoded {
				rows[first+i%lane.Channels] = append(rows[first+i%lane.Channels], sample)
			}
			first += lane.Channels
		}
	}
	return rows
}

func (o opened) expect(t *testing.T, samples, warning string) {
	t.Helper()
	if got := fmt.Sprint(o.samples(t)); got != samples || !strings.Contains(o.warnings, warning) || warning == "" && o.warnings != "" {
		t.Errorf("got %s and %q,\nwant %s and %q", got, o.warnings, samples, warning)
	}
}

func pack(order binary.ByteOrder, values ...any) string {
	var packed []byte
	for _, value := range values {
		packed, _ = binary.Append(packed, order, value)
	}
	return string(packed)
}

func le(values ...any) string { return pack(binary.LittleEndian, values...) }

func wav(encoding, channels, width uint16, before string, size uint32, data string) string {
	return "RIFF\x00\x00\x00\x00WAVE" + before + "fmt " + le(uint32(16), encoding, channels, uint32(48000), uint32(0), channels*width, 8*width) + "data" + le(size) + data
}

// mat has one complex matrix x of that class, whose parts are whole elements.
func mat(order binary.ByteOrder, class uint32, rows, columns int32, parts string) string {
	body := pack(order, []uint32{6, 8, matComplexFlag | class, 0, 5, 8}, rows, columns, uint32(1<<16|1)) + "x\x00\x00\x00" + parts
	return fmt.Sprintf("%-124s", "MATLAB 5.0 MAT-file") + pack(order, uint16(0x100), uint16('M'<<8|'I'), uint32(miMatrix), uint32(len(body))) + body
}

// narrowParts is a 2 × 3 matrix as MATLAB stores whole numbers: the real part in bytes, the imaginary in 16 bits.
func narrowParts(order binary.ByteOrder) string {
	return pack(order, []uint32{2, 6}, []byte{1, 2, 3, 4, 5, 200, 0, 0}, []uint32{3, 12}, []int16{-1, -2, -3, -4, -5, -600, 0, 0})
}

func compress[W io.WriteCloser](newWriter func(io.Writer) W, content string) string {
	var packed strings.Builder
	writer := newWriter(&packed)
	_, _ = io.WriteString(writer, content)
	_ = writer.Close()
	return packed.String()
}

func newZstd(to io.Writer) *zstd.Encoder {
	encoder, _ := zstd.NewWriter(to, zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(1<<16))
	return encoder
}

func compressedMat(plain string) string {
	element := compress(zlib.NewWriter, plain[matHeaderBytes:])
	return plain[:matHeaderBytes] + le(uint32(miCompressed), uint32(len(element))) + element
}

func npy(shape, data string) string {
	header := "{'descr': '<c8', 'fortran_order': False, 'shape': " + shape + "}"
	return npyMagic + "\x01\x00" + le(uint16(len(header))) + header + data
}

func npz(method uint16, members ...string) string {
	var archive strings.Builder
	writer := zip.NewWriter(&archive)
	for pair := range slices.Chunk(members, 2) {
		member, _ := writer.CreateHeader(&zip.FileHeader{Name: pair[0], Method: method})
		_, _ = io.WriteString(member, pair[1])
	}
	_ = writer.Close()
	return archive.String()
}

func TestMATLABsNarrowPartsInEitherByteOrder(t *testing.T) {
	const want = "[[(1-1i) (3-3i) (5-5i)] [(2-2i) (4-4i) (200-600i)]]"
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		open(t, Options{}, "x.mat", mat(order, 6, 2, 3, narrowParts(order))).expect(t, want, "")
	}
	little := narrowParts(binary.LittleEndian)
	open(t, Options{}, "x", compressedMat(mat(binary.LittleEndian, 6, 2, 3, little))).expect(t, want, "")
	if got := open(t, Options{}, "x", mat(binary.LittleEndian, 10, 3, 2, little)).samples(t)[1][2]; got != complex(200, -600)/32768 {
		t.Errorf("the last int16 of the second column is %v", got)
	}
}

func TestTheSamplesAreFoundAmongOtherVariables(t *testing.T) {
	numbers := le([]float32{1, 0, 2, 0, 3, 0, 4, 0, 5, 0, 6, 0})
	members := []string{"R.npy", npy("(2, 2)", numbers), "a.npy", npy("(6,)", numbers), "note.npy", "damaged", "x.npy", npy("(2, 3)", numbers)}
	open(t, Options{}, "x", npz(zip.Deflate, members...)).expect(t, "[[(1+0i) (2+0i) (3+0i)] [(4+0i) (5+0i) (6+0i)]]", "")
	open(t, Options{Variable: "x", Channels: 3}, "x", npz(zip.Store, members...)).expect(t, "[[(1+0i) (4+0i)] [(2+0i) (5+0i)] [(3+0i) (6+0i)]]", "")
	if got := open(t, Options{Variable: "X"}, "x", npz(zip.Store, members...)); got.err == nil || !strings.Contains(got.err.Error(), `it holds "R", "a", "note", "x"`) {
		t.Error(got.err)
	}
}

func TestWAVSizesThatRecordersLeaveWrong(t *testing.T) {
	data := le([]int16{16384, -8192, 0, 4096})
	const first, both = "[[(0.5-0.25i)]]", "[[(0.5-0.25i) (0+0.125i)]]"
	open(t, Options{}, "x", wav(1, 2, 2, "", 4, data)).expect(t, first, "")
	open(t, Options{}, "x", wav(1, 2, 2, "", 0, data)).expect(t, both, "does not state its length")
	open(t, Options{}, "x", wav(1, 2, 2, "", math.MaxUint32, data)).expect(t, both, "does not state its length")
	open(t, Options{}, "x", wav(1, 2, 2, "", 400, data+"x")).expect(t, both, "cut short")
	open(t, Options{}, "x", wav(1, 2, 2, "ds64"+le(uint32(28), []uint64{0, 4, 1}, uint32(0)), math.MaxUint32, data)).expect(t, first, "")
	open(t, Options{}, "x", wav(1, 2, 3, "", 6, "\x00\x00\x40\x00\x00\xe0")).expect(t, first, "")

	wrapped := (&opener{}).wavDataBytes(&wavHeader{dataOffset: 44, dataBytes: 400}, container.Extent{Size: 44 + 1<<32 + 400 + 30})
	if wrapped != 1<<32+400 {
		t.Errorf("a size that wrapped round is read as %d", wrapped)
	}
}

func TestWAVGivesItsRateAndATunersFrequency(t *testing.T) {
	for body, wantHz := range map[string]float64{
		le([16]uint16{2026, 10}, uint32(433_920_000)): 433.92e6,
		strings.Repeat("<\x00?\x00", 9):               0,
	} {
		got := open(t, Options{}, "x", wav(3, 2, 4, "auxi"+le(uint32(len(body)))+body, 8, le([]float32{1, 2})))
		got.expect(t, "[[(1+2i)]]", "")
		if got.Spans[0].CenterHz != wantHz || got.Spans[0].SampleRateHz != 48000 {
			t.Errorf("%+v", got.Spans[0].Stream)
		}
	}
}

func TestCompressedDataThatIsCutKeepsItsStartAndDamagedDataIsRefused(t *testing.T) {
	var numbers []float32
	for i := range 200_000 {
		numbers = append(numbers, float32(i))
	}
	for _, packed := range []string{compress(gzip.NewWriter, le(numbers)), compress(newZstd, le(numbers))} {
		options := Options{Format: "cf32_le", Channels: 1}
		cut := open(t, options, "x", packed[:len(packed)/2])
		if rows := cut.samples(t); len(rows[0]) < 10_000 || rows[0][9999] != complex(19998, 19999) || !strings.Contains(cut.warnings, "cut short") {
			t.Errorf("%d samples, %q", len(rows[0]), cut.warnings)
		}
		damaged := []byte(packed)
		damaged[len(damaged)-2] ^= 1
		if got := open(t, options, "x", string(damaged)); got.err == nil || !strings.Contains(got.err.Error(), "damaged") {
			t.Error(got.err)
		}
	}
}

func TestAbsurdSizesAreRefusedBeforeAllocating(t *testing.T) {
	order := binary.LittleEndian
	huge := le([]uint32{9, math.MaxUint32 - 7})
	twice := compress(gzip.NewWriter, compress(gzip.NewWriter, "x"))
	for want, content := range map[string]string{
		"32767 channels":               wav(1, 65534, 1, "", math.MaxUint32-1, ""),
		"WAV header is cut":            wav(1, 2, 2, "JUNK"+le(uint32(math.MaxUint32)), 0, ""),
		"more than a MAT-file":         mat(order, 6, 1000, math.MaxInt32, huge),
		"2147483646 channels":          compressedMat(mat(order, 6, math.MaxInt32, math.MaxInt32-1, huge)),
		`"x": it is cut short or dama`: compressedMat(mat(order, 6, 5, 100_000_000, huge)),
		"limit of 1024 variables":      mat(order, 6, 0, 0, "") + strings.Repeat(le([]uint32{miMatrix, 0}), 2000),
		"cut short of its shape":       npz(zip.Deflate, "x.npy", npy("(5, 99999999999999)", "")),
		"header of 4294967295 bytes":   npz(zip.Store, "x.npy", npyMagic+"\x02\x00\xff\xff\xff\xff"),
		"window over the limit":        "\x28\xb5\x2f\xfd\x00\xa8\x01\x00\x00",
		"compressed over and over":     compress(gzip.NewWriter, twice),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		got := open(t, Options{}, "x", content)
		runtime.ReadMemStats(&after)
		if allocated := after.TotalAlloc - before.TotalAlloc; got.err == nil || !strings.Contains(got.err.Error(), want) || allocated > 8<<20 {
			t.Errorf("want %q; got %v, after allocating %d bytes", want, got.err, allocated)
		}
	}
}

func TestUnpackingLeavesNoFileBehind(t *testing.T) {
	scratch := t.TempDir()
	t.Setenv("TMPDIR", scratch)
	got := open(t, Options{Format: "ci8", Channels: 1}, "x", compress(gzip.NewWriter, string(bytes.Repeat([]byte{0}, 1<<20))))
	if left, _ := filepath.Glob(filepath.Join(scratch, "ucad-*")); len(left) > 0 || got.Frames() != 1<<19 || got.samples(t)[0][60_000] != 0 {
		t.Errorf("%v are left, of %d frames", left, got.Frames())
	}
}

func fuzzFile(f *testing.F, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, content string) {
		if got := open(t, Options{Format: "cu8", Channels: 3}, "x", content); got.err == nil {
			got.samples(t)
		}
	})
}

func FuzzWAV(f *testing.F) {
	data := strings.Repeat("samples!", 9)
	extensible := "fmt " + le(uint32(40), []uint16{wavExtensible, 6}, []uint32{8000, 0}, []uint16{18, 24, 22, 24}, []uint32{0, 1, 0, 0, 0})
	fuzzFile(f, wav(1, 6, 2, "auxi"+le(uint32(36), [18]uint16{2026, 1}), 72, data), wav(3, 2, 8, "", 0, data),
		"RF64\xff\xff\xff\xffWAVEds64"+le(uint32(28), []uint64{0, 72, 4}, uint32(0))+extensible+"data\xff\xff\xff\xff"+data)
}

func FuzzMATLAB(f *testing.F) {
	plain := mat(binary.LittleEndian, 6, 2, 3, narrowParts(binary.LittleEndian))
	fuzzFile(f, plain, compressedMat(plain), plain+plain[matHeaderBytes:], mat(binary.BigEndian, 10, 3, 2, narrowParts(binary.BigEndian)))
}

func FuzzNpz(f *testing.F) {
	array := npy("(3, 4)", strings.Repeat("samples!", 12))
	fuzzFile(f, npz(zip.Store, "x.npy", array, "fs.npy", npy("()", "12345678")), npz(zip.Deflate, "x.npy", array),
		npz(zip.Deflate, "x.sigmf-meta", channelMeta(`"core:sample_start": 0`), "x.sigmf-data", "\x01\x02"))
}

func FuzzCompressed(f *testing.F) {
	array := npy("(3, 4)", strings.Repeat("samples!", 12))
	fuzzFile(f, compress(gzip.NewWriter, array), compress(newZstd, array), compress(gzip.NewWriter, compress(newZstd, "\x01\x02\x03\x04\x05\x06")))
}
