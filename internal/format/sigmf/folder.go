package sigmf

import (
	"bytes"
	"crypto/sha512"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ucad-dsp/ucad/internal/format/container"
	"github.com/ucad-dsp/ucad/internal/format/textfile"
)

// Folder is a directory or an archive. Names in it use slashes.
type Folder struct {
	path string
	// members is nil for a directory.
	members   map[string]container.Member
	cache     *container.Cache
	textBytes int64
}

// Directory is the folder at that path.
func Directory(path string) *Folder { return &Folder{path: path} }

// Archive is a folder of those members. The cache unpacks the compressed ones, once they are needed.
func Archive(archive string, members []container.Member, cache *container.Cache) *Folder {
	folder := &Folder{path: archive, members: map[string]container.Member{}, cache: cache}
	for _, member := range members {
		folder.members[withoutExt(member.Name)+strings.ToLower(path.Ext(member.Name))] = member
	}
	return folder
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
func (f *Folder) Find(name string) (found string, extent container.Extent, err error) {
	name = path.Clean(name)
	extent, err = f.extent(name)
	if !errors.Is(err, fs.ErrNotExist) {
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

func (f *Folder) extent(name string) (container.Extent, error) {
	if f.members == nil {
		return container.Whole(f.Path(name))
	}
	if member, has := f.members[name]; has {
		return f.cache.Unpack(member.Extent, member.Compression)
	}
	return container.Extent{}, fs.ErrNotExist
}

// Text reads a metadata or collection file, and the SHA-512 of its bytes. All
// that one Folder reads counts towards MaxMetadataBytes.
func (f *Folder) Text(extent container.Extent) (text []byte, hash string, err error) {
	f.textBytes += extent.Size
	if f.textBytes > MaxMetadataBytes {
		return nil, "", fmt.Errorf("the metadata is larger than the limit of %d MiB; remove its annotations, or split the recording", MaxMetadataBytes>>20)
	}
	raw, err := extent.Bytes()
	if err != nil {
		return nil, "", err
	}
	sum := sha512.Sum512(raw)
	text, err = textfile.Read(bytes.NewReader(raw), MaxMetadataBytes, mend)
	return text, hex.EncodeToString(sum[:]), err
}
