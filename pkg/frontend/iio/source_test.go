//go:build cgo

package iio

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/iiod"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func serve(t *testing.T, board iiod.Board) *iiod.Server {
	t.Helper()
	if board.Samples == nil {
		board.Samples = make([]byte, 1<<16)
		for i := range len(board.Samples) / 2 {
			binary.LittleEndian.PutUint16(board.Samples[2*i:], uint16(i))
		}
	}
	return iiod.Start(t, board)
}

func open(t *testing.T, config Config) frontend.Source {
	t.Helper()
	source, err := Open(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = source.Close() })
	return source
}

func read(t *testing.T, source frontend.Source, room int) iq.Block {
	t.Helper()
	block := iq.Block{Data: make([]byte, 0, room)}
	if err := source.Read(&block); err != nil {
		t.Fatal(err)
	}
	return block
}

func TestFormatsAreReadFromTheDevice(t *testing.T) {
	// Each holds I = −3 and Q = 5. Bits outside the value are junk where the format allows it.
	for format, c := range map[string]struct {
		stored, want string
		format       iq.Format
		clipLevel    float64
	}{
		"le:S12/16>>0": {"\xfd\xff\x05\x00", "\xfd\xff\x05\x00", iq.CI16LE, 1. / 16},
		"le:s12/16>>0": {"\xfd\x5f\x05\xa0", "\xfd\xff\x05\x00", iq.CI16LE, 1. / 16},
		"be:s14/16>>2": {"\xff\xf7\x00\x15", "\xfd\xff\x05\x00", iq.CI16LE, 1. / 4},
		"le:u12/16>>4": {"\xdf\x7f\x5f\x80", "\xfd\xff\x05\x00", iq.CI16LE, 1. / 16},
		"le:U8/8>>0":   {"\x7d\x85", "\xfd\x05", iq.CI8, 0},
		"be:s24/32>>8": {"\xff\xff\xfd\x77\x00\x00\x05\x77", "\xfd\xff\xff\xff\x05\x00\x00\x00", "ci32_le", 1. / 256},
	} {
		server := serve(t, iiod.Board{Devices: []iiod.Device{iiod.Converter("adc", format, iiod.Numbered(1))}, Samples: []byte(c.stored)})
		block := read(t, open(t, Config{URI: server.URI, BufferFrames: 2}), 100)
		if string(block.Data) != c.want+c.want || block.Stream != (iq.Stream{Format: c.format, Channels: 1, ClipLevel: c.clipLevel}) {
			t.Errorf("%s: got %x as %+v", format, block.Data, block.Stream)
		}
	}
}

func TestChannelsComeInNumericOrder(t *testing.T) {
	ids := iiod.Suffixed(20)
	inFrame := slices.Sorted(slices.Values(ids))
	server := serve(t, iiod.Board{Devices: []iiod.Device{iiod.Converter("axi-ad9081-rx-3", "le:S16/16>>0", inFrame)}})
	block := read(t, open(t, Config{URI: server.URI}), 2*len(ids))
	for i, id := range ids {
		if got := inFrame[binary.LittleEndian.Uint16(block.Data[2*i:])]; got != id {
			t.Errorf("%s lies where %s belongs", got, id)
		}
	}
}

func TestListedScanElementsAreTheOnlyOnesSent(t *testing.T) {
	server := serve(t, iiod.Board{Devices: iiod.FMCOMMS5()})
	block := read(t, open(t, Config{URI: server.URI, ScanElements: []string{"voltage6", "voltage7", "voltage1", "voltage0"}}), 16)
	if want := []byte{2, 0, 3, 0, 1, 0, 0, 0, 6, 0, 7, 0, 5, 0, 4, 0}; !bytes.Equal(block.Data, want) {
		t.Errorf("got %v", block.Data)
	}
}

// settingsWritten leaves out the scratch register.
func settingsWritten(server *iiod.Server) []string {
	return slices.DeleteFunc(server.Writes(), func(write string) bool { return strings.Contains(write, "0x80000008=") })
}

func TestFMCOMMS5IsTunedAndSynchronised(t *testing.T) {
	server := serve(t, iiod.Board{Devices: iiod.FMCOMMS5()})
	server.SetRegister("ad9361-phy", 6, 0x0b)
	server.SetRegister("ad9361-phy", 7, 0x70)
	source := open(t, Config{URI: server.URI, CenterHz: 915e6, SampleRateHz: 2.5e6, BandwidthHz: 2e6, GainDB: new(30.5), MultichipSync: true,
		Attributes: []Attribute{{Device: "*-B", Channel: "voltage0", Output: true, Name: "hardwaregain", Value: "-89"}}})
	var want []string
	for _, chip := range []string{"ad9361-phy ", "ad9361-phy-B "} {
		want = append(want, chip+"INPUT voltage0 sampling_frequency=2500000", chip+"INPUT voltage0 rf_bandwidth=2000000", chip+"OUTPUT altvoltage0 frequency=915000000",
			chip+"INPUT voltage0 gain_control_mode=manual", chip+"INPUT voltage1 gain_control_mode=manual",
			chip+"INPUT voltage0 hardwaregain=30.5", chip+"INPUT voltage1 hardwaregain=30.5")
	}
	want = append(want, "ad9361-phy-B OUTPUT voltage0 hardwaregain=-89", "ad9361-phy-B 0x6=0xb", "ad9361-phy-B 0x7=0x70", "ad9361-phy-B ensm_mode=alert", "ad9361-phy ensm_mode=alert")
	for step := range 6 {
		want = append(want, fmt.Sprint("ad9361-phy-B multichip_sync=", step), fmt.Sprint("ad9361-phy multichip_sync=", step))
	}
	want = append(want, "ad9361-phy ensm_mode=fdd", "ad9361-phy-B ensm_mode=fdd", "cf-ad9361-A 0x80000088=0x4")
	if got := settingsWritten(server); !slices.Equal(got, want) {
		t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
	block := read(t, source, 1600)
	if block.CenterHz != 915e6 || block.SampleRateHz != 2.5e6 || block.Gap || time.Since(block.Time).Abs() > testrig.Patience {
		t.Errorf("got %+v at %v, gap %v", block.Stream, block.Time, block.Gap)
	}
}

func TestTheBoardsOwnRateWinsWithAWarning(t *testing.T) {
	converter := iiod.Converter("adc", "le:S16/16>>0", iiod.Suffixed(4))
	converter.Attributes["INPUT voltage0_i sampling_frequency"] = "250000000"
	server := serve(t, iiod.Board{Devices: []iiod.Device{converter}})
	var warnings string
	block := read(t, open(t, Config{URI: server.URI, CenterHz: 3e9, SampleRateHz: 1e6, Warn: func(m string) { warnings += m }}), 16)
	if block.SampleRateHz != 250e6 || block.CenterHz != 3e9 || !strings.Contains(warnings, "runs at 250000000") || !strings.Contains(warnings, "no overflow flag") {
		t.Errorf("got %+v and warnings %q", block.Stream, warnings)
	}
	if writes := server.Writes(); len(writes) > 0 {
		t.Errorf("an unknown device was written to: %v", writes)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for want, config := range map[string]Config{
		"no device adc that streams samples among [ad9361-phy, ad9361-phy-B, cf-ad9361-A]": {Device: "adc"},
		`no device "phy"`:                 {Attributes: []Attribute{{Device: "phy", Name: "a", Value: "1"}}},
		`no attribute "voltage0 gain" on`: {Attributes: []Attribute{{Device: "ad9361-phy", Channel: "voltage0", Name: "gain", Value: "1"}}},
		"not coherent":                    {Attributes: []Attribute{{Device: "ad9361-phy", Channel: "altvoltage0", Output: true, Name: "frequency", Value: "1e9"}}},
		"not a frequency":                 {Attributes: []Attribute{{Device: "ad9361-phy", Channel: "voltage0", Name: "sampling_frequency", Value: "NaN"}}},
		"apt install libiio0":             {Library: "libiio-absent.so.0"},
		"lacks iio_library_get_version":   {Library: "libm.so.6"},
	} {
		config.URI = serve(t, iiod.Board{Devices: iiod.FMCOMMS5()}).URI
		_, err := Open(t.Context(), config)
		if failure, ok := errors.AsType[*frontend.Error](err); !ok || !strings.Contains(err.Error(), want) || failure.Permanent != (config.Library != "") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// The flag rises as buffer 3 is sent, while up to five more are queued. The break may lie in any of them.
func TestBuffersAroundAnOverflowAreDiscarded(t *testing.T) {
	const frames = 100
	server := serve(t, iiod.Board{Devices: iiod.FMCOMMS5(), Overflows: func(buffer int) bool { return buffer == 3 }})
	source := open(t, Config{URI: server.URI, BufferFrames: frames})
	for _, buffer := range []int64{0, 1, 2, 9, 10} {
		block := read(t, source, 1<<16)
		sent, lost := int64(binary.LittleEndian.Uint16(block.Data))/8, map[int64]int64{9: 6 * frames}[buffer]
		if sent != buffer*frames || block.First != sent || block.Gap != (lost > 0) || block.Lost != lost {
			t.Errorf("for buffer %d got frame %d as %d, gap %v, lost %d", buffer, sent, block.First, block.Gap, block.Lost)
		}
	}
}

func TestABoardFasterThanItsLink(t *testing.T) {
	server := serve(t, iiod.Board{Devices: iiod.FMCOMMS5(), Overflows: func(int) bool { return true }})
	err := open(t, Config{URI: server.URI, BufferFrames: 100}).Read(&iq.Block{Data: make([]byte, 0, 16)})
	if err == nil || !strings.Contains(err.Error(), `overflow = "bursts"`) {
		t.Errorf("got %v", err)
	}
	source := open(t, Config{URI: server.URI, BufferFrames: 100, Overflow: Bursts})
	for i := range 6 {
		if block := read(t, source, 50*16); block.Gap != (i > 0 && i%2 == 0) || block.First != int64(50*i) {
			t.Errorf("half buffer %d: first %d, gap %v", i, block.First, block.Gap)
		}
	}
}

func TestFaultsEndInAnErrorAndLeaveNothingOpen(t *testing.T) {
	server := serve(t, iiod.Board{Devices: iiod.FMCOMMS5()})
	for name, fault := range iiod.Faults() {
		for _, command := range []string{"PRINT", "READ", "READBUF"} {
			ctx, cancel := context.WithCancel(t.Context())
			stalls := strings.HasPrefix(name, "stall")
			server.Spoil(command, func(w io.Writer, header string, payload []byte) bool {
				if stalls {
					defer cancel()
				}
				return fault(w, header, payload)
			})
			started := time.Now()
			source, err := Open(ctx, Config{URI: server.URI, BufferFrames: 1000})
			if err == nil {
				err = source.Read(&iq.Block{Data: make([]byte, 0, 16)})
				_ = source.Close()
			}
			cancel()
			if _, explained := errors.AsType[*frontend.Error](err); explained == stalls || err == nil {
				t.Errorf("%s in %s: got %v", name, command, err)
			}
			for server.Connections() > 0 && time.Since(started) < testrig.Patience {
				time.Sleep(time.Millisecond)
			}
			// Five seconds would be libiio's own timeout.
			if took := time.Since(started); took >= 5*time.Second {
				t.Errorf("%s in %s: the connections lasted %v", name, command, took)
			}
		}
	}
}
