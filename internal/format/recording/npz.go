package recording

import (
	"fmt"
	"io"
	"path"
	"strings"

	"github.com/ucad-dsp/ucad/internal/format/container"
)

// maxVariables bounds the headers that are read to find the samples.
const maxVariables = 1024

func errTooManyVariables() error {
	return fmt.Errorf("it has more than the limit of %d variables; save the samples in a file of their own", maxVariables)
}

func isNpy(member container.Member) bool {
	return strings.EqualFold(path.Ext(member.Name), ".npy") && !strings.HasPrefix(path.Base(member.Name), "._")
}

// npz opens an archive of NumPy arrays. Only the chosen one is unpacked.
func (o *opener) npz(members []container.Member) (*Recording, error) {
	var variables []variable
	for _, member := range members {
		if !isNpy(member) {
			continue
		}
		if len(variables) == maxVariables {
			return nil, errTooManyVariables()
		}
		variables = append(variables, o.npzVariable(member))
	}
	return o.fromVariables(variables)
}

func (o *opener) npzVariable(member container.Member) variable {
	v := variable{name: strings.TrimSuffix(member.Name, path.Ext(member.Name))}
	var headerBytes int64
	v.unfit = member.Stream(member.Compression, func(content io.Reader) (err error) {
		v.matrix, headerBytes, err = parseNpy(content)
		return err
	})
	v.data = func() (container.Extent, error) {
		content, err := o.Cache.Unpack(member.Extent, member.Compression)
		return content.Slice(headerBytes, content.Size), err
	}
	return v
}
