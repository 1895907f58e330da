package recording

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/ucad-dsp/ucad/internal/format/container"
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
	// formatChecked keeps a wrong format from drawing a warning for every file.
	formatChecked bool
}

func (o *opener) open(path string) ([]*Recording, error) {
	beside := sigmf.Directory(filepath.Dir(path))
	name, ext := filepath.Base(path), filepath.Ext(path)
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		// SigMF tools name a recording without its extension, and shells complete up to the dash.
		stem := strings.TrimSuffix(name, ".sigmf-")
		for _, ext := range []string{sigmf.MetaExt, sigmf.CollectionExt, sigmf.ArchiveExt, sigmf.ArchiveExt + ".gz", sigmf.ArchiveExt + ".zst"} {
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
	extent, err := container.Whole(path)
	if err != nil {
		return nil, err
	}
	o.files = append(o.files, path)
	switch unpacked := withoutCompression(name); {
	case strings.EqualFold(ext, sigmf.MetaExt), strings.EqualFold(filepath.Ext(unpacked), sigmf.DataExt):
		return o.member(beside, sigmf.Stem(unpacked))
	case strings.EqualFold(ext, sigmf.CollectionExt):
		return o.collection(beside, name)
	}
	return o.file(extent)
}

// withoutPath suits an error to a message that names the file already.
func withoutPath(err error) error {
	if failure, is := errors.AsType[*fs.PathError](err); is {
		return failure.Err
	}
	return err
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

func (o *opener) raw(extent container.Extent) (*Recording, error) {
	channels := 1
	if o.alone {
		channels = o.Channels
	}
	stream, err := RawStream(o.Format, channels)
	if err != nil {
		return nil, err
	}
	o.checkFormat(extent)
	span := Span{Stream: stream, Frames: wholeFrames(extent.Path, extent.Size, stream, o.Options)}
	span.Lanes = []Lane{{File: extent.File, Offset: extent.Offset, Channels: channels}}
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
