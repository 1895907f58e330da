// Package finder is the whole chain from a source of samples to records, as
// `ucad replay` runs it.
package finder

import (
	"cmp"
	"errors"
	"io"
	"iter"
	"sync"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/antenna"
	"github.com/ucad-dsp/ucad/internal/pipeline"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/calibration"
	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

const blockBytes = 1 << 20

// Config describes a circular array with one element for each of the source's
// channels, and what to listen to. All but one of the two radii may be left zero.
type Config struct {
	// RadiusWavelengths holds at the source's first centre frequency.
	RadiusM, RadiusWavelengths float64
	// Mount's heading gives way to one that comes with the samples.
	Mount       array.Mount
	Calibration *calibration.Set
	// Snapshots is a window's length; 200 by default.
	Snapshots int
	// Refine is as in doa.Config.
	Refine   doa.Refine
	RemoveDC bool
	// With neither Channels nor a scan, the whole band is the one channel.
	Channels        []channel.Channel
	ScanBandwidthHz float64
}

func (c Config) settings(elements int) (pipeline.Settings, error) {
	if (c.RadiusM > 0) == (c.RadiusWavelengths > 0) {
		return pipeline.Settings{}, errors.New("finder: set either RadiusM or RadiusWavelengths")
	}
	if c.Snapshots < 0 {
		return pipeline.Settings{}, errors.New("finder: Snapshots is negative")
	}
	return pipeline.Settings{
		Antennas:  antenna.Array{Elements: elements, RadiusM: c.RadiusM, RadiusWavelengths: c.RadiusWavelengths, Calibration: c.Calibration},
		Mount:     c.Mount,
		Estimator: doa.Config{Refine: c.Refine, FalseAlarm: 1e-3, MaxSources: doa.AutoSources},
		Snapshots: cmp.Or(c.Snapshots, 200), RemoveDC: c.RemoveDC,
		Channels: c.Channels, ScanBandwidthHz: c.ScanBandwidthHz,
	}, nil
}

// Records reads the source to its end, and yields a record for each window. Any
// error is the last thing yielded. The source is read only as fast as the records
// are taken, and the caller closes it.
func Records(source frontend.Source, config Config) iter.Seq2[report.Record, error] {
	return func(yield func(report.Record, error) bool) {
		c := &chain{source: source, config: config, buffer: make([]byte, 0, blockBytes)}
		for {
			err := c.step()
			if err != nil && c.pipeline != nil {
				err = cmp.Or(c.pipeline.Close(), err)
			}
			for _, record := range c.takeRecords() {
				if !yield(record, nil) {
					c.abandon(err)
					return
				}
			}
			if err == io.EOF { //nolint:errorlint // A wrapped EOF is a broken connection, not the end.
				return
			}
			if err != nil {
				yield(report.Record{}, err)
				return
			}
		}
	}
}

// chain is one pass over a source.
type chain struct {
	source frontend.Source
	config Config
	buffer []byte
	// pipeline is nil until the first block has told the number of elements.
	pipeline *pipeline.Pipeline
	elements int
	// next is the input index at which the stream goes on without a gap.
	next int64

	// The pipeline's other cores add to records while the caller has those that were taken.
	mutex          sync.Mutex
	records, taken []report.Record
}

// step passes one block through the pipeline.
func (c *chain) step() error {
	block := iq.Block{Data: c.buffer}
	err := c.source.Read(&block)
	if errors.Is(err, frontend.ErrCalibrating) {
		return nil
	}
	if err == nil && c.pipeline == nil {
		err = c.start(block.Stream)
	}
	if err != nil {
		return err
	}
	if block.Channels != c.elements {
		return errors.New("finder: the source changed its number of channels")
	}
	block.Gap = block.Gap || block.Lost > 0 || block.First != c.next
	c.next = block.First + int64(block.Frames())
	return c.pipeline.Push(&block)
}

func (c *chain) start(stream iq.Stream) error {
	settings, err := c.config.settings(stream.Channels)
	if err == nil {
		err = settings.Check(stream, false)
	}
	if err != nil {
		return err
	}
	c.elements = stream.Channels
	c.pipeline = pipeline.New(settings, pipeline.Options{Log: zap.NewNop(), Expected: stream, Emit: c.addRecords})
	return nil
}

func (c *chain) addRecords(records []report.Record) error {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.records = append(c.records, records...)
	return nil
}

// takeRecords returns those added since the last call. They are valid until the next.
func (c *chain) takeRecords() []report.Record {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.records, c.taken = c.taken[:0], c.records
	return c.taken
}

// abandon closes a pipeline that no error has closed.
func (c *chain) abandon(err error) {
	if err == nil {
		_ = c.pipeline.Close() // Nobody is left to tell.
	}
}
