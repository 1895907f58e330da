package sigmf

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"time"

	"github.com/ucad-dsp/ucad/internal/format/units"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// closing ends the captures and the metadata.
	closing = "\n]}\n"
	// A sample clock that has drifted by maxDrift from the source's times gets
	// a new capture, but at most one in restampEvery.
	maxDrift     = 100 * time.Millisecond
	restampEvery = 10 * time.Second
	// A station that moves gets a capture once trackEvery has passed, or it has turned by trackTurnDeg.
	trackEvery   = 90 * time.Millisecond
	trackTurnDeg = 0.5
)

// Writer saves blocks as one interleaved recording. Its files are valid after
// every write, so a kill or a full disk loses nothing that was written.
type Writer struct {
	stem        string
	overwrite   bool
	describe    func(first iq.Stream) Description
	description Description

	data, meta *os.File
	// metaBytes is where closing begins.
	metaBytes int64
	// opening is the first block of the latest capture, without its data. Its First counts in the file.
	opening      iq.Block
	frames, lost int64
	captures     int
}

// NewWriter prepares a recording with that name, with or without its extension.
// It touches no file before the first block, so a source that fails costs no old recording.
func NewWriter(name string, overwrite bool, describe func(first iq.Stream) Description) (*Writer, error) {
	w := &Writer{stem: Stem(name), overwrite: overwrite, describe: describe}
	for _, path := range w.Paths() {
		if _, err := os.Lstat(path); err == nil && !overwrite {
			return nil, fmt.Errorf("%s: %w", path, fs.ErrExist)
		}
	}
	return w, nil
}

// Paths are the metadata and the samples of a recording with that name.
func Paths(name string) [2]string { return [2]string{Stem(name) + MetaExt, Stem(name) + DataExt} }

// Paths are the metadata and the samples.
func (w *Writer) Paths() [2]string { return [2]string{w.stem + MetaExt, w.stem + DataExt} }

// Frames is how many have been written, and Lost how many are known to be missing between them.
func (w *Writer) Frames() (written, lost int64) { return w.frames, w.lost }

// Write appends a block.
func (w *Writer) Write(block *iq.Block) error {
	first := w.opening.Stream
	first.CenterHz = block.CenterHz
	var err error
	switch frameBytes := block.FrameBytes(); {
	case frameBytes == 0 || len(block.Data)%frameBytes != 0:
		return fmt.Errorf("%d bytes are no whole number of frames of %d bytes, and would put the channels out of step", len(block.Data), frameBytes)
	case w.data == nil:
		err = w.create(block)
	case first != block.Stream:
		return fmt.Errorf("the source has changed to %d channels of %s at a rate of %s, which one SigMF recording cannot hold; start another",
			block.Channels, block.Format, units.FormatHertz(block.SampleRateHz))
	case w.needsCapture(block):
		w.lost += block.Lost
		err = w.appendCapture(block)
	}
	if err != nil {
		return err
	}
	n, err := w.data.Write(block.Data)
	w.frames += int64(n / block.FrameBytes())
	if err != nil {
		return errors.Join(err, w.data.Truncate(w.frames*int64(block.FrameBytes())))
	}
	return nil
}

func (w *Writer) needsCapture(block *iq.Block) bool {
	opening := &w.opening
	if block.Gap || block.Lost > 0 || block.CenterHz != opening.CenterHz || block.Uncalibrated != opening.Uncalibrated || w.moved(block) {
		return true
	}
	due := opening.TimeOf(w.frames)
	return !due.IsZero() && block.Time.Sub(opening.Time) > restampEvery && block.Time.Sub(due).Abs() > maxDrift
}

// moved reports whether the latest capture's position and heading no longer serve.
func (w *Writer) moved(block *iq.Block) bool {
	opening := &w.opening
	was, is := opening.Position, block.Position
	switch {
	case block.HasHeading != opening.HasHeading, is.Known != was.Known, is.Stale != was.Stale, is.HeadingUnknown != was.HeadingUnknown:
		return true
	case is == was && block.HeadingDeg == opening.HeadingDeg:
		return false
	case !is.Known || block.SampleRateHz == 0:
		return true
	}
	return block.Duration(w.frames-opening.First) >= trackEvery || math.Abs(array.DifferenceDeg(block.HeadingDeg, opening.HeadingDeg)) >= trackTurnDeg
}

func (w *Writer) create(block *iq.Block) (err error) {
	w.description = w.describe(block.Stream)
	text, err := w.description.opening(block.Stream)
	if err != nil {
		return err
	}
	var files [2]*os.File
	for i, path := range w.Paths() {
		if w.overwrite {
			// A symbolic link stays, and leads to the new file.
			if target, err := filepath.EvalSymlinks(path); err == nil {
				path = target
			}
			_ = os.Remove(path) // If it stays, creating it says why.
		}
		if files[i], err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666); err != nil {
			break
		}
	}
	w.meta, w.data = files[0], files[1]
	if err == nil {
		err = w.appendMeta(text)
	}
	if err == nil {
		return w.appendCapture(block)
	}
	for _, file := range files {
		if file != nil {
			err = errors.Join(err, file.Close(), os.Remove(file.Name()))
		}
	}
	w.meta, w.data = nil, nil
	return err
}

func (w *Writer) appendCapture(block *iq.Block) error {
	mount, globalIndex := w.description.Mount, Count(w.frames+w.lost)
	if block.HasHeading {
		mount.HeadingDeg = block.HeadingDeg
	}
	capture := Capture{
		Start: Count(w.frames), GlobalIndex: &globalIndex, FrequencyHz: block.CenterHz,
		Gap: block.Gap && w.frames > 0, Uncalibrated: block.Uncalibrated, Track: trackOf(block.Position),
		Geometry: w.description.points(block.Channels),
	}
	// A heading of 0 is usually one that nobody has set.
	if block.HasHeading || mount.HeadingDeg != 0 {
		capture.ApertureAzimuthDeg = &mount.HeadingDeg
	}
	if !block.Time.IsZero() {
		capture.Datetime = block.Time.UTC().Format(time.RFC3339Nano)
	}
	if emitter := w.description.Emitter; emitter != nil {
		capture.Emitter = w.description.bearing(*emitter)
	}
	text, err := json.Marshal(capture)
	if err != nil {
		return err
	}
	separator := ",\n"
	if w.captures == 0 {
		separator = "\n"
	}
	if w.captures == maxEntries || w.metaBytes+int64(len(separator)+len(text)+len(closing)) > MaxMetadataBytes {
		return fmt.Errorf("after %d gaps, retunes and moves the metadata has reached its limit; start another recording", w.captures)
	}
	w.captures, w.opening = w.captures+1, *block
	w.opening.First, w.opening.Data = w.frames, nil
	return w.appendMeta(append([]byte(separator), text...))
}

// appendMeta inserts text before the closing. It first claims the room with
// spaces, which leave the JSON valid if the disk is full.
func (w *Writer) appendMeta(text []byte) error {
	if _, err := w.meta.WriteAt(bytes.Repeat([]byte(" "), len(text)), w.metaBytes+int64(len(closing))); err != nil {
		return err
	}
	if _, err := w.meta.WriteAt(append(text, closing...), w.metaBytes); err != nil {
		return err
	}
	w.metaBytes += int64(len(text))
	return nil
}

// Close flushes the recording to the disk.
func (w *Writer) Close() error {
	if w.data == nil {
		return nil
	}
	return errors.Join(w.meta.Sync(), w.meta.Close(), w.data.Sync(), w.data.Close())
}
