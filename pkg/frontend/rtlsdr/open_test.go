//go:build cgo

package rtlsdr

import (
	"context"
	"errors"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/dongles"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestOpening(t *testing.T) {
	rng := testrig.Rand(1)
	standIn := dongles.Build(t, rng, dongles.Random(rng, 3), nil)
	config := validConfig()
	config.Library = standIn.Library()

	t.Run("cancelling ends reading", func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		source, err := Open(ctx, config)
		cancel()
		if err != nil {
			t.Fatal(err)
		}
		for err = frontend.ErrCalibrating; errors.Is(err, frontend.ErrCalibrating); {
			err = source.Read(&iq.Block{Data: make([]byte, 0, 1024)})
		}
		if closeErr := source.Close(); !errors.Is(err, context.Canceled) || closeErr != nil || standIn.NoiseIsOn() {
			t.Errorf("read %v, close %v, noise on %v", err, closeErr, standIn.NoiseIsOn())
		}
	})
	for _, c := range []struct{ file, content, want string }{
		{"fail-usb_strings", "-3", "udev rule"},
		{"fail-open", "-6", "dvb_usb_rtl28xxu"},
		{"fail-read_async", "0", "usbfs_memory_mb"},
		{"dongles", "1000 0 0\n1001 0 0\n1002 0 0\n1001 0 0", "two dongles have serial 1001"},
		{"dongles", "00000001 0 0\n00000001 0 0\n00000001 0 0", "DIP switch"},
	} {
		t.Run(c.file, func(t *testing.T) {
			standIn.Set(c.file, c.content)
			defer standIn.Clear(c.file)
			_, err := Open(t.Context(), config)
			if failure, ok := errors.AsType[*frontend.Error](err); !ok || failure.Permanent || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v, want %q", err, c.want)
			}
			if log := standIn.Log(); strings.Count(log, " open ") != strings.Count(log, " close ") {
				t.Errorf("a dongle was left open:\n%s", log)
			}
		})
	}
}

// Loading it must find every call but the one that only forks have.
func TestTheDistributionsLibrary(t *testing.T) {
	config := validConfig().withDefaults()
	config.AllowDithering = true
	_, err := loadLibrary(config)
	if err != nil && strings.Contains(err.Error(), "cannot open") {
		testrig.Skip(t, "librtlsdr is not installed; `make test` installs it")
	}
	if err != nil {
		t.Error(err)
	}
}
