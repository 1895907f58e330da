package container

import (
	"archive/tar"
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"
)

const (
	maxMembers = 1 << 16
	// maxDirectoryBytes bounds the names of an archive's members, which are held in memory.
	maxDirectoryBytes = 16 << 20
)

// Member is a regular file in an archive.
type Member struct {
	// Name uses slashes, and stays within the archive.
	Name string
	Extent
	// Compression is Raw for a member that is stored as it is.
	Compression Kind
}

func memberName(name string) string { return path.Clean("/" + strings.ReplaceAll(name, `\`, "/"))[1:] }

func errTooManyMembers() error {
	return fmt.Errorf("it has more than the limit of %d members, or %d MiB of their names; unpack it and name one recording", maxMembers, maxDirectoryBytes>>20)
}

// ListTar indexes a tar archive. One that is cut short keeps the members it has, and cut says why.
func ListTar(archive Extent, cut func(error)) (members []Member, err error) {
	err = archive.Read(func(section *io.SectionReader) error {
		nameBytes := 0
		for reader := tar.NewReader(section); ; {
			header, err := reader.Next()
			switch {
			case errors.Is(err, io.EOF):
				return nil
			case err != nil && len(members) == 0:
				return fmt.Errorf("it is no tar archive (%w); copy or pack it again", err)
			case err != nil:
				cut(err)
				return nil
			case len(members) == maxMembers || nameBytes > maxDirectoryBytes:
				return errTooManyMembers()
			case isSparse(header):
				return fmt.Errorf("it stores %s as a sparse file, which cannot be read in place; unpack it with tar xf", header.Name)
			case header.Typeflag != tar.TypeReg:
				continue
			}
			offset, err := section.Seek(0, io.SeekCurrent)
			if err != nil {
				return err
			}
			nameBytes += len(header.Name)
			members = append(members, Member{Name: memberName(header.Name), Extent: archive.Slice(offset, header.Size)})
		}
	})
	return members, err
}

func isSparse(header *tar.Header) bool {
	for key := range header.PAXRecords {
		if strings.HasPrefix(key, "GNU.sparse.") {
			return true
		}
	}
	return header.Typeflag == tar.TypeGNUSparse
}

// ListZip indexes a zip archive.
func ListZip(archive Extent) (members []Member, err error) {
	err = archive.Read(func(section *io.SectionReader) error {
		limited := &limitedReaderAt{section, maxDirectoryBytes}
		reader, err := zip.NewReader(limited, archive.Size)
		switch {
		case limited.left < 0, err == nil && len(reader.File) > maxMembers:
			return errTooManyMembers()
		case err != nil:
			return fmt.Errorf("it is cut short or damaged (%w); copy or save it again", err)
		}
		for _, file := range reader.File {
			if !file.Mode().IsRegular() {
				continue
			}
			member, err := zipMember(archive, file)
			if err != nil {
				return err
			}
			members = append(members, member)
		}
		return nil
	})
	return members, err
}

func zipMember(archive Extent, file *zip.File) (Member, error) {
	const encrypted = 1
	offset, err := file.DataOffset()
	if err != nil {
		return Member{}, fmt.Errorf("its member %s is damaged (%w); copy or save it again", file.Name, err)
	}
	compression, known := map[uint16]Kind{zip.Store: Raw, zip.Deflate: Deflate, 12: Bzip2, 93: Zstd}[file.Method]
	if !known || file.Flags&encrypted != 0 {
		return Member{}, fmt.Errorf("its member %s is encrypted, or packed in a way that ucad does not read; unpack it first", file.Name)
	}
	return Member{Name: memberName(file.Name), Extent: archive.Slice(offset, int64(file.CompressedSize64)), Compression: compression}, nil
}

type limitedReaderAt struct {
	from io.ReaderAt
	left int
}

func (l *limitedReaderAt) ReadAt(dst []byte, offset int64) (int, error) {
	l.left -= len(dst)
	if l.left < 0 {
		return 0, errTooManyMembers()
	}
	return l.from.ReadAt(dst, offset)
}
