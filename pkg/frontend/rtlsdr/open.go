//go:build cgo

package rtlsdr

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/ucad-dsp/ucad/internal/dsp/equalize"
	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/rtlsdr/internal/align"
	"github.com/ucad-dsp/ucad/pkg/frontend/rtlsdr/internal/librtlsdr"
)

const (
	cableRemedy  = "check the receiver's USB cable and its power supply"
	serialRemedy = "leave one dongle on at a time (a KerberosSDR has a DIP switch for each), number it with rtl_eeprom -s 1000, " +
		"then 1001 and so on, and cycle the power; see docs/kraken.md"
)

// Open tunes and starts the dongles. The first Reads align them, and return
// frontend.ErrCalibrating. The source is a frontend.Tuner. Cancelling ctx fails the opening and any later Read.
func Open(ctx context.Context, config Config) (frontend.Source, error) {
	if err := config.Validate(); err != nil {
		return nil, &frontend.Error{Cause: err, Permanent: true}
	}
	config = config.withDefaults()
	library, err := loadLibrary(config)
	if err != nil {
		return nil, err
	}
	b := newBank(ctx, config)
	if err := b.open(library); err != nil {
		return nil, errors.Join(err, b.close())
	}
	kernel, _ := isa.Choose(config.Kernel) // Validate has checked it.
	aligner, err := align.New(align.Config{
		Serials: config.Serials, CenterHz: config.CenterHz, SampleRateHz: config.SampleRateHz, GainDB: config.GainDB,
		Ring: config.Ring, RadiusWavelengths: config.RadiusWavelengths, Recheck: config.Recheck,
		Confirm: config.Confirm, ConfirmHint: config.ConfirmHint, Kernel: kernel, Report: config.Report, Warn: config.Warn,
	}, b)
	if err != nil {
		return nil, errors.Join(err, b.close())
	}
	return &source{aligner: aligner, bank: b, equalizer: equalize.New(kernel)}, nil
}

func loadLibrary(config Config) (*librtlsdr.Library, error) {
	library, err := librtlsdr.Load(config.Library)
	switch {
	case err != nil:
		return nil, &frontend.Error{Cause: err, Remedy: forkRemedy, Permanent: true}
	case library.HasDithering():
	case config.AllowDithering:
		config.Warn(config.Library + " cannot switch dithering off, so phases may drift between checks and bearings with them")
	default:
		return nil, &frontend.Error{
			Cause:  fmt.Errorf("%s lacks rtlsdr_set_dithering, without which the tuners' phases drift", config.Library),
			Remedy: forkRemedy + ", or accept the drift with allow_dithering = true under [source.rtlsdr]", Permanent: true,
		}
	}
	return library, nil
}

// locate returns the library's index for each serial.
func locate(library *librtlsdr.Library, serials []string) ([]int, error) {
	present := make([]string, library.Count())
	var unreadable error
	for index := range present {
		var err error
		if present[index], err = library.Serial(index); err != nil {
			unreadable = err
		}
	}
	indices := make([]int, len(serials))
	for channel, serial := range serials {
		index := slices.Index(present, serial)
		switch {
		case index < 0 && unreadable != nil:
			return nil, usbFailure(fmt.Errorf("looking for serial %s: %w", serial, unreadable))
		case index < 0 && hasRepeats(present):
			return nil, &frontend.Error{Cause: fmt.Errorf("no dongle has serial %s, and some of those present share theirs: %q", serial, present), Remedy: serialRemedy}
		case index < 0:
			return nil, &frontend.Error{
				Cause:  fmt.Errorf("no dongle has serial %s, for channel %d; those present are %q", serial, channel, present),
				Remedy: cableRemedy + ", or set serials under [source.rtlsdr]",
			}
		case slices.Contains(present[index+1:], serial):
			return nil, &frontend.Error{Cause: fmt.Errorf("two dongles have serial %s", serial), Remedy: serialRemedy}
		}
		indices[channel] = index
	}
	return indices, nil
}

func usbFailure(cause error) error {
	remedy := cableRemedy
	switch {
	case errors.Is(cause, librtlsdr.AccessDenied):
		remedy = "install the udev rule in deploy/60-ucad.rules, run ucad as a member of its group, and plug the receiver in again"
	case errors.Is(cause, librtlsdr.Busy):
		remedy = "stop Heimdall and other SDR programs, and unload the kernel's driver with modprobe -r dvb_usb_rtl28xxu"
	}
	return &frontend.Error{Cause: cause, Remedy: remedy}
}

func (b *bank) open(library *librtlsdr.Library) error {
	indices, err := locate(library, b.config.Serials)
	if err != nil {
		return err
	}
	for channel, index := range indices {
		if err := b.ctx.Err(); err != nil {
			return err
		}
		d := &dongle{name: fmt.Sprintf("channel %d (serial %s)", channel, b.config.Serials[channel]), buffer: librtlsdr.NewBuffer(b.config.SampleRateHz)}
		if d.Dongle, err = library.Open(index); err != nil {
			return usbFailure(fmt.Errorf("opening %s: %w", d.name, err))
		}
		b.dongles = append(b.dongles, d)
		if b.config.Serials[channel] == b.config.NoiseSerial {
			b.switches = d
		}
		if err := b.setUp(d, library.HasDithering()); err != nil {
			return usbFailure(fmt.Errorf("%s: %w", d.name, err))
		}
	}
	// The pins keep whatever the last program left on them.
	if err := errors.Join(b.SetNoise(false), b.setBiasTees(b.config.BiasTees), b.SetGain(b.config.GainDB)); err != nil {
		return err
	}
	for _, d := range b.dongles {
		b.start(d)
	}
	for channel := range b.dongles {
		if err := b.Fetch(channel, 0, make([]byte, sampleBytes)); err != nil && !errors.Is(err, align.ErrOverrun) {
			return err
		}
	}
	return nil
}

func (b *bank) setUp(d *dongle, hasDithering bool) error {
	if hasDithering {
		if err := d.StopDithering(); err != nil && !b.config.AllowDithering {
			return fmt.Errorf("switching dithering off, which needs an R820T tuner: %w", err)
		}
	}
	if err := d.StopAutomaticGain(); err != nil {
		return fmt.Errorf("switching automatic gain off: %w", err)
	}
	if err := d.SetSampleRate(uint32(math.Round(b.config.SampleRateHz))); err != nil {
		return fmt.Errorf("setting the sample rate: %w", err)
	}
	if err := d.setCenter(b.config.CenterHz); err != nil {
		return err
	}
	d.gains = d.Gains()
	if len(d.gains) == 0 {
		return errors.New("the tuner lists no gains")
	}
	return nil
}
