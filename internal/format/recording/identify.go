package recording

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ucad-dsp/ucad/internal/format/container"
	"github.com/ucad-dsp/ucad/internal/format/sigmf"
)

// maxLayers is how often a file may have been compressed, as by a download of a compressed file.
const maxLayers = 2

// file opens a file by its first bytes: an archive, or one recording.
func (o *opener) file(extent container.Extent) ([]*Recording, error) {
	extent, kind, err := o.identify(extent)
	var members []container.Member
	switch {
	case err != nil:
	case kind == container.Tar:
		members, err = container.ListTar(extent, func(cause error) {
			o.warnf("%s is cut short or damaged (%v); reading what comes before", extent.Path, cause)
		})
	case kind == container.Zip:
		members, err = container.ListZip(extent)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", extent.Path, err)
	}
	isNpz := slices.ContainsFunc(members, isNpy) && !slices.ContainsFunc(members, isSigMF)
	if (kind == container.Tar || kind == container.Zip) && !isNpz {
		return o.folder(sigmf.Archive(extent.Path, members, o.Cache))
	}
	recording, err := o.single(extent, kind, members)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", extent.Path, err)
	}
	recording.Name = extent.Path
	return []*Recording{recording}, nil
}

func isSigMF(member container.Member) bool {
	return strings.EqualFold(filepath.Ext(member.Name), sigmf.MetaExt)
}

// identify unpacks a compressed file, and tells what kind it holds.
func (o *opener) identify(extent container.Extent) (container.Extent, container.Kind, error) {
	name := extent.Path
	for layers := 0; ; layers++ {
		kind, err := extent.Kind()
		switch {
		case err != nil:
			return extent, kind, withoutPath(err)
		case kind == container.Raw:
			kind, err = kindByName(name)
			return extent, kind, err
		case !kind.Compressed():
			return extent, kind, kind.Refusal()
		case layers == maxLayers:
			return extent, kind, errors.New("it is compressed over and over; unpack it first")
		}
		if extent, err = o.unpack(extent, kind); err != nil {
			return extent, kind, err
		}
		name = withoutCompression(name)
	}
}

// kindByName judges a file whose first bytes tell nothing. Its name may promise
// more than raw IQ, and reading it so would give a wrong bearing.
func kindByName(name string) (container.Kind, error) {
	ext := strings.ToLower(filepath.Ext(name))
	switch promised := container.Promised(ext); {
	case ext == sigmf.ArchiveExt || ext == ".tar":
		return container.Tar, nil // The oldest tar format has no mark.
	case promised == container.Raw || promised == container.NumPy || promised == container.Heimdall:
		return promised, nil // Their readers say what is amiss.
	case promised == container.MATLAB:
		return promised, errors.New("it does not begin like a MATLAB file of version 5 to 7; save it with save('capture.mat', 'x', '-v7'), or give raw IQ another extension")
	default:
		return promised, fmt.Errorf("its name promises %s, but it does not begin like that; copy it again, or give raw IQ another extension", promised)
	}
}

func withoutCompression(name string) string {
	if ext := filepath.Ext(name); container.Promised(ext).Compressed() {
		return strings.TrimSuffix(name, ext)
	}
	return name
}

// unpack keeps what comes before a cut, as an interrupted recorder leaves it.
func (o *opener) unpack(packed container.Extent, compression container.Kind) (container.Extent, error) {
	content, err := o.Cache.Unpack(packed, compression)
	if errors.Is(err, container.ErrCut) && content.Size > 0 {
		o.warnf("%s: %v; reading what comes before", packed.Path, err)
		return content, nil
	}
	return content, err
}

// single opens a file that is one recording.
func (o *opener) single(extent container.Extent, kind container.Kind, members []container.Member) (recording *Recording, err error) {
	if kind == container.Raw {
		return o.raw(extent)
	}
	err = extent.Read(func(content *io.SectionReader) (err error) {
		switch kind {
		case container.Heimdall:
			recording, err = o.iqf(content, extent)
		case container.WAV:
			recording, err = o.wav(content, extent)
		case container.MATLAB:
			recording, err = o.mat(content, extent)
		case container.NumPy:
			recording, err = o.npy(extent)
		default:
			recording, err = o.npz(members)
		}
		return err
	})
	if err == nil && o.Format != "" && recording.Format != "" && o.Format != recording.Format {
		o.warnf("%s holds %s by its own header, so source.format = %q is not applied", extent.Path, recording.Format, o.Format)
		recording.Format = ""
	}
	return recording, err
}

// RefuseOnPipe is an error for the start of anything but raw IQ, since other formats need seeking.
func RefuseOnPipe(name string, start []byte) error {
	switch kind := container.Recognise(start); {
	case kind == container.Raw:
		return nil
	case kind.Refusal() != nil:
		return fmt.Errorf("%s: %w", name, kind.Refusal())
	default:
		return fmt.Errorf("%s begins like %s, and a pipe can carry only raw IQ; name the file instead", name, kind)
	}
}
