package calibrate

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/ucad-dsp/ucad/internal/format/overwrite"
	"github.com/ucad-dsp/ucad/pkg/calibration"
)

// checkOutputs refuses to write over a file that is read, or over anything but a calibration.
func (j *Job) checkOutputs(read []string) error {
	out := j.options.OutPath
	for _, path := range []string{out, out + ".bak"} {
		if err := checkWritable(path, read); err != nil {
			return fmt.Errorf("--out: %w", err)
		}
	}
	if err := j.readEarlier(); err != nil {
		return err
	}
	plot := j.options.PlotPath
	switch {
	case plot == "":
		return nil
	case j.options.Common:
		return errors.New("--plot draws errors of azimuth, and a common signal has none")
	case filepath.Clean(plot) == filepath.Clean(out):
		return errors.New("--plot and --out name the same file")
	}
	if err := checkWritable(plot, append(read, out)); err != nil {
		return fmt.Errorf("--plot: %w", err)
	}
	return nil
}

func checkWritable(path string, read []string) error {
	if _, err := os.Stat(filepath.Dir(path)); err != nil {
		return fmt.Errorf("%w; create the folder first", err)
	}
	return overwrite.Check(path, read)
}

// readEarlier lets a damaged calibration be replaced, but not added to.
func (j *Job) readEarlier() error {
	out := j.options.OutPath
	info, err := os.Stat(out)
	switch {
	case errors.Is(err, fs.ErrNotExist), err == nil && info.Mode().IsRegular() && info.Size() == 0:
		return nil
	case err != nil:
		return fmt.Errorf("--out: %w", err)
	case !info.Mode().IsRegular() || !namesFormatVersion(out):
		return fmt.Errorf("--out: %s exists and is no calibration; choose another name", out)
	}
	j.earlier, err = calibration.ReadFile(out)
	if !j.options.Add {
		return nil
	}
	if err != nil {
		return fmt.Errorf("--add: %w", err)
	}
	antennas := j.antennas(0)
	if err := j.earlier.CheckArray(antennas.Elements, antennas.Positions); err != nil {
		return fmt.Errorf("--add: %s: %w; give the same array, in metres, or write another file", out, err)
	}
	return nil
}

// namesFormatVersion reports whether a file begins as a calibration does, in UTF-8 or UTF-16.
func namesFormatVersion(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	head, _ := io.ReadAll(io.LimitReader(file, 4096)) // What could be read is enough to judge by.
	head = bytes.ReplaceAll(head, []byte{0}, nil)
	return bytes.Contains(head, []byte("\nformat_version")) || bytes.HasPrefix(bytes.TrimLeft(head, "\uFEFF\xFF\xFE"), []byte("format_version"))
}
