package container

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/ucad-dsp/ucad/internal/format/kraken"
)

// Kind is a format, named as in "this is ...".
type Kind string

// The kinds that ucad reads. Raw is what no other is.
const (
	Raw      Kind = ""
	Heimdall Kind = "a file of Heimdall frames"
	NumPy    Kind = "a NumPy array"
	WAV      Kind = "a WAV file"
	MATLAB   Kind = "a MATLAB file"
	Tar      Kind = "a tar archive"
	Zip      Kind = "a zip or .npz archive"
	Gzip     Kind = "gzip data"
	Zstd     Kind = "zstd data"
	Bzip2    Kind = "bzip2 data"
)

const (
	text Kind = "text"

	// StartBytes is how much of a file Recognise looks at.
	StartBytes = 2056
)

// signature tells a kind. Each is too long to begin a file of noise by chance.
type signature struct {
	kind Kind
	// starts are what a file can begin with; "?" is any byte.
	starts []string
	// extensions are those that promise the kind.
	extensions string
	// remedy is empty for a kind that is read.
	remedy string
}

func signatures() []signature {
	const (
		hdf5   = "\x89HDF\r\n\x1a\n"
		unpack = "unpack it first, and name what it held"
		sox    = "convert it with `sox INPUT capture.wav`"
		export = "export its samples as SigMF, a NumPy array or raw IQ"
	)
	skip := func(count int) string { return strings.Repeat("?", count) }
	return []signature{
		{NumPy, []string{"\x93NUMPY"}, ".npy", ""},
		{WAV, []string{"RIFF????WAVE", "RIFX????WAVE", "RF64????WAVE", "BW64????WAVE"}, ".wav .rf64", ""},
		{"a MATLAB 7.3 file, which is HDF5", []string{"MATLAB 7.? MAT-file"}, "", "load it in MATLAB and save it again with save('capture.mat', 'x', '-v7')"},
		{MATLAB, []string{"MATLAB 5.0 MAT-file", skip(124) + "\x00\x01IM", skip(124) + "\x01\x00MI"}, ".mat", ""},
		{Zip, []string{"PK\x03\x04?\x00", "PK\x05\x06\x00\x00"}, ".zip .npz", ""},
		{Gzip, []string{"\x1f\x8b\x08?????\x00", "\x1f\x8b\x08?????\x02", "\x1f\x8b\x08?????\x04"}, ".gz .tgz", ""},
		{Zstd, []string{"\x28\xb5\x2f\xfd", "\x50\x2a\x4d\x18"}, ".zst .zstd .tzst", ""},
		{Bzip2, []string{"BZh?1AY&SY"}, ".bz2", ""},
		{Tar, []string{skip(257) + "ustar"}, "", ""},
		{
			"an HDF5 file", []string{hdf5, skip(512) + hdf5, skip(1024) + hdf5, skip(2048) + hdf5}, ".h5 .hdf5",
			`convert its dataset in Python with numpy.save("capture.npy", h5py.File("capture.h5")["NAME"][...])`,
		},
		{"one of Octave's own files", []string{"# Created by Octave", "Octave-1-"}, "", "load it in Octave and save it again with save -v7 capture.mat x"},
		{"a Python pickle", []string{"\x80\x04\x95????\x00\x00\x00\x00", "\x80\x05\x95????\x00\x00\x00\x00"}, ".pkl .pickle", "load it in Python and write the array with numpy.save"},
		{"xz data", []string{"\xfd7zXZ\x00"}, ".xz .txz", "unpack it with `xz -dk`, or pipe raw IQ through `xzcat`"},
		{"LZ4 data", []string{"\x04\x22\x4d\x18"}, ".lz4", unpack},
		{"a 7-Zip archive", []string{"7z\xbc\xaf\x27\x1c"}, ".7z", unpack},
		{"a RAR archive", []string{"Rar!\x1a\x07"}, ".rar", unpack},
		{"a FLAC file", []string{"fLaC?\x00\x00\x22"}, ".flac", sox},
		{"a Wave64 file", []string{"riff\x2e\x91\xcf\x11"}, ".w64", sox},
		{"an AIFF file", []string{"FORM????AIF"}, ".aiff", sox},
		{"a Core Audio file", []string{"caff\x00\x01"}, ".caf", sox},
		{"a Sun audio file", []string{".snd\x00\x00"}, "", sox},
		{"an Ogg file", []string{"OggS\x00"}, ".ogg", export},
		{"a netCDF file", []string{"CDF\x01\x00", "CDF\x02\x00", "CDF\x05\x00"}, "", export},
		{"a MIDAS BLUE file", []string{"BLUEEEEI", "BLUEIEEE"}, "", export},
		{"a TDMS file", []string{"TDSm??\x00\x00"}, ".tdms", export},
		{"a FITS file", []string{"SIMPLE  ="}, ".fits", export},
		{"a Parquet file", []string{"PAR1\x15"}, ".parquet", export},
		{"an Arrow file", []string{"ARROW1"}, "", export},
		{"an SQLite database", []string{"SQLite format 3"}, "", export},
		{"a packet capture", []string{"\xd4\xc3\xb2\xa1", "\xa1\xb2\xc3\xd4", "\x4d\x3c\xb2\xa1", "\x0a\x0d\x0d\x0a????\x4d\x3c\x2b\x1a"}, ".pcap .pcapng", "extract the packets' samples as raw IQ"},
		{"a file of GNU Radio's File Meta Sink", []string{"?\x07\x02\x00\x04strt"}, "", "read it with File Meta Source and write it with File Sink, or record with detached headers"},
		{"a picture or a document", []string{"\x89PNG\r\n", "\xff\xd8\xff\xe0\x00\x10JFIF", "%PDF-"}, "", "name the recording itself"},
		{text, nil, "", "a configuration goes after --config, SigMF metadata ends in .sigmf-meta, and a table of samples must be converted, as with numpy.loadtxt and numpy.save"},
		{Heimdall, nil, ".iqf", ""},
	}
}

// Recognise tells the kind of file that begins so, from up to StartBytes.
func Recognise(start []byte) Kind {
	start = start[:min(len(start), StartBytes)]
	if _, err := kraken.ParseV1(start); err == nil {
		return Heimdall
	}
	for _, s := range signatures() {
		if slices.ContainsFunc(s.starts, func(pattern string) bool { return matches(start, pattern) }) {
			return s.kind
		}
	}
	if isText(start) {
		return text
	}
	return Raw
}

func matches(start []byte, pattern string) bool {
	if len(start) < len(pattern) {
		return false
	}
	for i := range len(pattern) {
		if pattern[i] != '?' && pattern[i] != start[i] {
			return false
		}
	}
	return true
}

// isText wants lines, or an opening brace, and no control character. Samples
// that come as low as a line feed have the bytes around it too.
func isText(start []byte) bool {
	if rest, isUTF16 := bytes.CutPrefix(start, []byte("\xff\xfe")); isUTF16 {
		start = bytes.ReplaceAll(rest, []byte{0}, nil)
	}
	control := bytes.ContainsFunc(start, func(r rune) bool { return r < ' ' && r != '\n' && r != '\r' && r != '\t' })
	return len(start) >= 16 && !control && (bytes.ContainsRune(start, '\n') || bytes.HasPrefix(start, []byte(`{"`))) && regexp.MustCompile(`[ -~]{8}`).Match(start)
}

// Promised is the kind that a file name's extension, such as ".WAV", stands for, or Raw.
func Promised(extension string) Kind {
	for _, s := range signatures() {
		if slices.Contains(strings.Fields(s.extensions), strings.ToLower(extension)) {
			return s.kind
		}
	}
	return Raw
}

// Refusal says how to convert a kind that ucad does not read, and is nil for one that it does.
func (k Kind) Refusal() error {
	for _, s := range signatures() {
		if s.kind == k && s.remedy != "" {
			return fmt.Errorf("it is %s, not samples that ucad can read; %s", k, s.remedy)
		}
	}
	return nil
}

// Compressed reports whether Cache.Unpack takes a whole file of this kind.
func (k Kind) Compressed() bool { return k == Gzip || k == Zstd || k == Bzip2 }

// Kind tells the extent's kind by its first bytes.
func (e Extent) Kind() (Kind, error) {
	start, err := e.Slice(0, StartBytes).Bytes()
	return Recognise(start), err
}
