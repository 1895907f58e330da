package sigmf

import (
	"archive/tar"
	"bytes"
	"crypto/sha512"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ucad-dsp/ucad/internal/format/textfile"
)

const maxArchiveMembers = 1 << 16

// Extent is a run of bytes in a file.
type Extent struct {
	Path         string
	Offset, Size int64
}

// Folder is a directory, or an archive read in place. Names in it use slashes.
type Folder struct {
	path string
	// members is nil for a directory.
	members   map[string]Extent
	textBytes int64
}

// Directory is the folder at that path.
func Directory(path string) *Folder { return &Folder{path: path} }

// OpenArchive indexes a tar file. One that is cut short keeps the members it has.
func OpenArchive(archive string, warn func(string)) (*Folder, error) {
	whole, err := FileExtent(archive)
	if err != nil {
		return nil, err
	}
	file, err := os.Open(archive)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	folder := &Folder{path: archive, members: map[string]Extent{}}
	for reader := tar.NewReader(file); ; {
		header, err := reader.Next()
		switch {
		case errors.Is(err, io.EOF):
			return folder, nil
		case err != nil && len(folder.members) == 0:
			return nil, fmt.Errorf("%s is no uncompressed tar archive (%w); if it is compressed, unpack it first", archive, err)
		case err != nil:
			warn(fmt.Sprintf("%s is cut short or damaged (%v); reading what comes before", archive, err))
			return folder, nil
		case len(folder.members) == maxArchiveMembers:
			return nil, fmt.Errorf("%s has more than the limit of %d members; unpack it and name one recording", archive, maxArchiveMembers)
		case isSparse(header):
			return nil, fmt.Errorf("%s stores %s as a sparse file, which cannot be read in place; unpack it with tar xf", archive, header.Name)
		case header.Typeflag != tar.TypeReg:
			continue
		}
		offset, err := file.Seek(0, io.SeekCurrent)
		if err != nil {
			return nil, err
		}
		name := path.Clean("/" + header.Name)[1:]
		folder.members[withoutExt(name)+strings.ToLower(path.Ext(name))] = Extent{archive, offset, min(header.Size, whole.Size-offset)}
	}
}

func isSparse(header *tar.Header) bool {
	for key := range header.PAXRecords {
		if strings.HasPrefix(key, "GNU.sparse.") {
			return true
		}
	}
	return header.Typeflag == tar.TypeGNUSparse
}

// FileExtent is the whole of a regular file.
func FileExtent(path string) (Extent, error) {
	info, err := os.Stat(path)
	if err != nil {
		return Extent{}, err
	}
	if !info.Mode().IsRegular() {
		return Extent{}, fmt.Errorf("%s is not a regular file; save it to one first", path)
	}
	return Extent{Path: path, Size: info.Size()}, nil
}

// Path is how messages name a member.
func (f *Folder) Path(name string) string { return filepath.Join(f.path, name) }

// List returns the members with that extension, in any letter case: all of an
// archive's, and those directly in a directory.
func (f *Folder) List(ext string) []string {
	return slices.DeleteFunc(f.names("."), func(name string) bool {
		// macOS puts a "._" file of attributes beside every file it copies.
		return !strings.EqualFold(path.Ext(name), ext) || strings.HasPrefix(path.Base(name), "._")
	})
}

func (f *Folder) names(dir string) (names []string) {
	if f.members != nil {
		return slices.Sorted(maps.Keys(f.members))
	}
	entries, _ := os.ReadDir(f.Path(dir)) // An unreadable directory shows nothing.
	for _, entry := range entries {
		names = append(names, path.Join(dir, entry.Name()))
	}
	return names
}

// Find returns the member of that name, with its extension in any letter case.
func (f *Folder) Find(name string) (found string, extent Extent, err error) {
	name = path.Clean(name)
	if extent, err = f.extent(name); !errors.Is(err, fs.ErrNotExist) {
		return name, extent, err
	}
	for _, other := range f.names(path.Dir(name)) {
		// Two stems that differ in case can be two recordings.
		if withoutExt(other) == withoutExt(name) && strings.EqualFold(other, name) {
			extent, err = f.extent(other)
			return other, extent, err
		}
	}
	return "", extent, fmt.Errorf("%s: %w", f.Path(name), fs.ErrNotExist)
}

func withoutExt(name string) string { return strings.TrimSuffix(name, path.Ext(name)) }

func (f *Folder) extent(name string) (Extent, error) {
	if f.members == nil {
		return FileExtent(f.Path(name))
	}
	if extent, has := f.members[name]; has {
		return extent, nil
	}
	return Extent{}, fs.ErrNotExist
}

// Text reads a metadata or collection file, and the SHA-512 of its bytes. All
// that one Folder reads counts towards MaxMetadataBytes.
func (f *Folder) Text(extent Extent) (text []byte, hash string, err error) {
	if f.textBytes += extent.Size; f.textBytes > MaxMetadataBytes {
		return nil, "", fmt.Errorf("the metadata is larger than the limit of %d MiB; remove its annotations, or split the recording", MaxMetadataBytes>>20)
	}
	file, err := os.Open(extent.Path)
	if err != nil {
		return nil, "", err
	}
	defer func() { _ = file.Close() }()
	raw := make([]byte, extent.Size)
	if _, err := file.ReadAt(raw, extent.Offset); err != nil {
		return nil, "", err
	}
	sum := sha512.Sum512(raw)
	text, err = textfile.Read(bytes.NewReader(raw), MaxMetadataBytes)
	return text, hex.EncodeToString(sum[:]), err
}
