package recording

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/ucad-dsp/ucad/internal/format/kraken"
	"github.com/ucad-dsp/ucad/internal/format/sigmf"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const iqfExt = ".iqf"

// Open makes one recording of the paths. Those that hold part of an array go
// side by side; those that hold a whole one follow each other.
func Open(paths []string, options Options) (*Recording, error) {
	if len(paths) == 0 {
		return nil, errors.New("no recording is named; set source.uri to its path")
	}
	if options.Warn == nil {
		options.Warn = func(string) {}
	}
	opener := opener{Options: options, alone: len(paths) == 1, collections: map[string]bool{}}
	var parts []*Recording
	for _, path := range paths {
		found, err := opener.open(path)
		if err != nil {
			return nil, err
		}
		parts = append(parts, found...)
	}
	whole, err := combine(withoutRepeats(parts), options)
	if err != nil {
		return nil, err
	}
	if whole.elements > whole.Channels {
		return nil, fmt.Errorf("%s holds %d of the array's %d channels; name the collection, or the recordings of all channels", whole.Name, whole.Channels, whole.elements)
	}
	slices.Sort(opener.files)
	whole.Files = slices.Compact(opener.files)
	return whole, nil
}

type opener struct {
	Options
	// alone says that one path is all there is.
	alone bool
	// collections have been opened already.
	collections map[string]bool
	lastFrame   *kraken.Header
	files       []string
}

func (o *opener) open(path string) ([]*Recording, error) {
	beside := sigmf.Directory(filepath.Dir(path))
	name, ext := filepath.Base(path), filepath.Ext(path)
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		// SigMF tools name a recording without its extension, and shells complete up to the dash.
		stem := strings.TrimSuffix(name, ".sigmf-")
		for _, ext := range []string{sigmf.MetaExt, sigmf.CollectionExt, sigmf.ArchiveExt} {
			if found, _, err := beside.Find(stem + ext); err == nil {
				return o.open(beside.Path(found))
			}
		}
		return nil, fmt.Errorf("%s: %w; check the path", path, fs.ErrNotExist)
	}
	if err != nil {
		return nil, err
	}
	if info.IsDir() {
		return o.directory(path)
	}
	extent, err := sigmf.FileExtent(path)
	if err != nil {
		return nil, err
	}
	o.files = append(o.files, path)
	switch strings.ToLower(ext) {
	case sigmf.MetaExt, sigmf.DataExt:
		return o.member(beside, strings.TrimSuffix(name, ext))
	case sigmf.CollectionExt:
		return o.collection(beside, name)
	case sigmf.ArchiveExt, ".tar":
		archive, err := sigmf.OpenArchive(path, o.Warn)
		if err != nil {
			return nil, err
		}
		return o.folder(archive)
	case ".gz", ".tgz", ".xz", ".bz2", ".zst", ".zip", ".7z", ".npz":
		return nil, fmt.Errorf("%s is compressed, and cannot be read in place; unpack it first", path)
	}
	recording, err := o.file(extent)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	recording.Name = path
	return []*Recording{recording}, nil
}

// file opens a recording that is one file, by its extension or else its first bytes.
func (o *opener) file(extent sigmf.Extent) (*Recording, error) {
	file, err := os.Open(extent.Path)
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	defer func() { _ = file.Close() }()
	start := make([]byte, kraken.V1HeaderBytes)
	n, _ := file.ReadAt(start, 0) // A short file is judged by what it has.
	ext := strings.ToLower(filepath.Ext(extent.Path))
	if ext != npyExt && ext != iqfExt {
		ext = Recognise(start[:n])
	}
	var recording *Recording
	switch ext {
	case npyExt:
		recording, err = o.npy(file, extent)
	case iqfExt:
		recording, err = o.iqf(file, extent)
	default:
		return o.raw(extent)
	}
	if err == nil && o.Format != "" && recording.Format != "" && o.Format != recording.Format {
		o.warnf("%s holds %s by its own header, so source.format = %q is not applied", extent.Path, recording.Format, o.Format)
		recording.Format = ""
	}
	return recording, err
}

// Recognise returns the extension of the format that begins so, or "" for raw IQ.
func Recognise(start []byte) (ext string) {
	if _, err := kraken.ParseV1(start); err == nil {
		return iqfExt
	}
	if bytes.HasPrefix(start, []byte(npyMagic)) {
		return npyExt
	}
	return ""
}

// RawStream is the description of raw IQ, which only the user can give.
func RawStream(format iq.Format, channels int) (iq.Stream, error) {
	switch {
	case format.SampleBytes() == 0:
		return iq.Stream{}, errors.New("raw IQ does not say its sample format; give --format or source.format, such as ci16_le or cf32_le")
	case channels == 0:
		return iq.Stream{}, errors.New("raw IQ does not say how many channels it has; give --elements or array.elements")
	}
	return iq.Stream{Format: format, Channels: channels}, checkChannels(int64(channels))
}

func (o *opener) raw(extent sigmf.Extent) (*Recording, error) {
	channels := 1
	if o.alone {
		channels = o.Channels
	}
	stream, err := RawStream(o.Format, channels)
	if err != nil {
		return nil, err
	}
	span := Span{Stream: stream, Frames: wholeFrames(extent.Path, extent.Size, stream, o.Options), Lanes: []Lane{{Path: extent.Path, Channels: channels}}}
	return &Recording{Channels: channels, Spans: []Span{span}}, nil
}

func (o *opener) directory(path string) (parts []*Recording, err error) {
	folder := sigmf.Directory(path)
	frames := folder.List(iqfExt)
	if len(frames) == 0 || len(folder.List(sigmf.MetaExt)) > 0 {
		return o.folder(folder)
	}
	slices.SortFunc(frames, byNumber())
	for _, name := range frames {
		found, err := o.open(folder.Path(name))
		if err != nil {
			return nil, err
		}
		parts = append(parts, found...)
	}
	return parts, nil
}

// withoutRepeats drops a SigMF recording that is named again, or by its
// collection too, as a pattern like NAME* does.
func withoutRepeats(parts []*Recording) (kept []*Recording) {
	owner := map[string]*Recording{}
	for _, part := range parts {
		for _, source := range part.sources {
			if known := owner[source]; known == nil || len(known.sources) < len(part.sources) {
				owner[source] = part
			}
		}
	}
	return slices.DeleteFunc(parts, func(part *Recording) bool {
		return len(part.sources) > 0 && !slices.ContainsFunc(part.sources, func(source string) bool { return owner[source] == part })
	})
}

// byNumber returns an order of names in which ch2 comes before ch10.
func byNumber() func(a, b string) int {
	digits := regexp.MustCompile(`\d+`)
	padded := func(name string) string {
		return digits.ReplaceAllStringFunc(name, func(number string) string { return fmt.Sprintf("%020s", number) })
	}
	return func(a, b string) int { return cmp.Compare(padded(a), padded(b)) }
}
