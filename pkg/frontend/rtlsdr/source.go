//go:build cgo

package rtlsdr

import (
	"cmp"
	"io"
	"slices"

	"github.com/ucad-dsp/ucad/internal/dsp/equalize"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/rtlsdr/internal/align"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

type source struct {
	aligner   *align.Aligner
	bank      *bank
	equalizer *equalize.Equalizer
	// raw holds the samples on their way to the equalizer.
	raw []byte
}

func (s *source) Read(block *iq.Block) error {
	if s.bank.config.DeferCorrection {
		return s.aligner.Read(block)
	}
	channels := len(s.bank.config.Serials)
	size := cap(block.Data) / (channels * iq.CF32LE.SampleBytes()) * channels * sampleBytes
	if size == 0 {
		return io.ErrShortBuffer
	}
	s.raw = slices.Grow(s.raw, size)
	for len(block.Data) == 0 {
		raw := iq.Block{Data: s.raw[:0:size]}
		if err := s.aligner.Read(&raw); err != nil {
			return err
		}
		s.equalizer.Into(block, &raw)
	}
	return nil
}

// Tune returns once the dongles have the new setting. The following Reads align them again.
func (s *source) Tune(to frontend.Tuning) error {
	old, next := s.bank.config, s.bank.config
	next.CenterHz = cmp.Or(to.CenterHz, old.CenterHz)
	next.RadiusWavelengths *= next.CenterHz / old.CenterHz
	if to.GainDB != nil {
		next.GainDB = *to.GainDB
	}
	if next.CenterHz == old.CenterHz && next.GainDB == old.GainDB {
		return nil
	}
	if err := next.Validate(); err != nil {
		return err
	}
	refusal := s.change(old, next)
	if refusal != nil {
		if err := s.change(next, old); err != nil {
			s.bank.fail(usbFailure(err))
		}
		next = old
	}
	// Even the way back leaves the oscillators at new phases.
	s.bank.config = next
	s.aligner.Retuned(next.CenterHz, next.GainDB, next.RadiusWavelengths)
	return refusal
}

func (s *source) change(from, to Config) error {
	if to.CenterHz != from.CenterHz {
		if err := s.bank.retune(to.CenterHz); err != nil {
			return err
		}
	}
	return s.bank.SetGain(to.GainDB)
}

func (s *source) Close() error {
	s.aligner.Stop()
	return s.bank.close()
}
