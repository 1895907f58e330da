package heimdall

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/krakentest"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/internal/framing"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func frame(index, frames int) krakentest.Frame {
	wave := testrig.Wave{Elements: 5, RadiusWavelengths: 0.3, AzimuthDeg: 60, SNRDB: 20}
	return krakentest.Frame{Channels: 5, Samples: wave.Samples(testrig.Rand(uint64(index)), frames), CenterHz: 433e6, Index: uint32(index)}
}

func connect(ctx context.Context, t testing.TB, config Config, serve func(net.Conn)) frontend.Source {
	t.Helper()
	return dial(ctx, t, krakentest.Serve(t, func(conn net.Conn, _ int) { serve(conn) }).String(), config)
}

func dial(ctx context.Context, t testing.TB, address string, config Config) frontend.Source {
	t.Helper()
	config.Address = address
	opener, err := NewOpener(config)
	if err != nil {
		t.Fatal(err)
	}
	source, err := opener(ctx)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = source.Close() })
	return source
}

// script sends the frames and hangs up.
func script(version int, frames ...[]byte) func(net.Conn) {
	return func(conn net.Conn) {
		krakentest.Send(conn, version, func(n int) []byte {
			if n < len(frames)-1 {
				return frames[n]
			}
			_, _ = conn.Write(frames[n])
			return nil
		})
		_ = conn.(*net.TCPConn).CloseWrite()
		krakentest.Stall(conn)
	}
}

// drain reads blocks of at most that many bytes up to the first failure.
func drain(source frontend.Source, blockBytes int) (blocks []iq.Block, calibrating int, err error) {
	for {
		block := iq.Block{Data: make([]byte, 0, blockBytes)}
		switch err := source.Read(&block); {
		case errors.Is(err, frontend.ErrCalibrating):
			calibrating++
		case err != nil:
			return blocks, calibrating, err
		default:
			blocks = append(blocks, block)
		}
	}
}

func joined(blocks []iq.Block) (data []byte) {
	for _, block := range blocks {
		data = append(data, block.Data...)
	}
	return data
}

func TestV1SkipsStaleAndUnfitFramesAndCountsMissedOnes(t *testing.T) {
	end := time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	first, noise, unsynced := frame(40, 2400), frame(45, 100), frame(46, 2400)
	first.End, noise.Noise, unsynced.Unsynced = end, true, true
	source := connect(t.Context(), t, Config{}, script(1,
		frame(7, 2400).V1(), frame(8, 2400).V1(), first.V1(), frame(41, 2400).V1(), frame(44, 2400).V1(), noise.V1(), unsynced.V1(), frame(47, 2400).V1()))
	blocks, calibrating, err := drain(source, 1200*40+39)
	if errors.Is(err, io.EOF) || !strings.Contains(err.Error(), "closed the connection") {
		t.Errorf("a server that leaves must mean reconnecting, not the end: %v", err)
	}
	want := testrig.Encode(iq.CF32LE, slices.Concat(first.Samples, frame(41, 2400).Samples, frame(44, 2400).Samples, frame(47, 2400).Samples))
	if calibrating != 2 || !bytes.Equal(joined(blocks), want) {
		t.Fatalf("%d bytes of %d, after %d unfit frames", len(joined(blocks)), len(want), calibrating)
	}
	for i, block := range blocks {
		if block.First != int64(1200*i) || block.Gap != (i == 4 || i == 6) || block.Lost != map[int]int64{4: 4800}[i] ||
			block.Stream != (iq.Stream{Format: iq.CF32LE, Channels: 5, CenterHz: 433e6, SampleRateHz: 2.4e6}) {
			t.Errorf("block %d: %+v first %d gap %v lost %d", i, block.Stream, block.First, block.Gap, block.Lost)
		}
	}
	if !blocks[0].Time.Equal(end.Add(-time.Millisecond)) || !blocks[1].Time.Equal(end.Add(-time.Millisecond/2)) {
		t.Errorf("a frame of 1 ms that ends at %v has blocks at %v and %v", end, blocks[0].Time, blocks[1].Time)
	}
}

// At this rate a packet of 64 samples lasts 100 ms.
const slowRateHz = 640

func TestV2DropsThePacketsAroundEveryChange(t *testing.T) {
	for name, spoil := range map[string]func(raw []byte){
		"noise source": func(raw []byte) { raw[19] = 1 },
		"cooling down": func(raw []byte) { raw[15] = 5 },
		"stale":        func(raw []byte) { raw[14] = 3 },
		"retuning":     func(raw []byte) { raw[31] = 1 },
		"spread":       func(raw []byte) { raw[42]++ },
		"counter":      func(raw []byte) { raw[23]++ },
		"gain":         func(raw []byte) { raw[38]++ },
	} {
		var packets [][]byte
		for n := range 17 {
			packets = append(packets, frame(n, 64).V2())
			packets[n][14] = 1 // A KerberosSDR.
		}
		spoil(packets[5])
		// Packet 6 changes a tuner's report back. The last is never known to be whole.
		wanted := []int{0, 1, 14, 15}
		if name == "noise source" || name == "cooling down" || name == "stale" || name == "retuning" || name == "spread" {
			wanted = []int{0, 1, 13, 14, 15}
		}
		var want []complex64
		for _, n := range wanted {
			want = append(want, frame(n, 64).Samples...)
		}
		blocks, _, _ := drain(connect(t.Context(), t, Config{Version: 2, SampleRateHz: slowRateHz}, script(2, packets...)), 4096)
		if !bytes.Equal(joined(blocks), testrig.Encode(iq.CU8, want)) || !blocks[2].Gap {
			t.Errorf("%s: got %d blocks, want packets %v with a gap", name, len(blocks), wanted)
		}
	}
}

func TestV2DropsTheNoiseOfACalibrationThatEndedBeforeItConnected(t *testing.T) {
	noise := frame(0, 64)
	noise.Samples = krakentest.NoiseSource(testrig.Rand(1), 5, 64)
	blocks, _, _ := drain(connect(t.Context(), t, Config{Version: 2}, script(2, noise.V2(), frame(1, 64).V2(), frame(2, 64).V2())), 4096)
	if !bytes.Equal(joined(blocks), testrig.Encode(iq.CU8, frame(1, 64).Samples)) {
		t.Errorf("got %d blocks, want only the one after the noise", len(blocks))
	}
}

func TestV2ThatHangsUpIsNotBlamedOnAnotherClient(t *testing.T) {
	_, _, err := drain(connect(t.Context(), t, Config{Version: 2}, script(2, frame(0, 4096).V2()[:14480])), 4096)
	if !strings.Contains(err.Error(), "net.ipv4.tcp_wmem") || strings.Contains(err.Error(), "other client") {
		t.Error(err)
	}
}

func TestDamagedFramesAreNeverDelivered(t *testing.T) {
	noise := make([]byte, 1<<16)
	for i, rng := 0, testrig.Rand(1); i < len(noise); i++ {
		noise[i] = byte(rng.Uint32())
	}
	for _, version := range []int{1, 2} {
		good, victim := frame(2, 256), frame(3, 256).Encode(version)
		for name, filler := range map[string][]byte{
			"nothing": nil, "noise": noise, "zeros": make([]byte, 1<<16), "text": bytes.Repeat([]byte("A"), 1<<16), "a new frame": frame(4, 256).Encode(version),
		} {
			for _, missing := range []int{300, 301, 1000, len(victim) - 20} {
				frames := [][]byte{good.Encode(version), slices.Concat(victim[:len(victim)-missing], filler)}
				if version == 1 {
					frames = append([][]byte{frame(0, 8).V1(), frame(1, 8).V1()}, frames...)
				}
				blocks, _, err := drain(connect(t.Context(), t, Config{Version: version}, script(version, frames...)), 1<<16)
				if _, hasRemedy := errors.AsType[*frontend.Error](err); !hasRemedy || errors.Is(err, io.EOF) {
					t.Errorf("v%d, %s: %v", version, name, err)
				}
				if len(blocks) > 1 || len(blocks) == 1 && !bytes.Equal(blocks[0].Data, testrig.Encode(blocks[0].Format, good.Samples)) {
					t.Errorf("v%d delivered a frame with %s for its last %d bytes", version, name, missing)
				}
			}
		}
	}
}

func allocatedBytes(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestAbsurdLengthsAreRefusedBeforeAllocating(t *testing.T) {
	for _, c := range []struct{ version, at int }{{1, 28}, {1, 64}, {2, 4}, {2, 8}} {
		raw := frame(0, 8).Encode(c.version)
		copy(raw[c.at:], "\x7f\xff\xff\x7f")
		source := connect(t.Context(), t, Config{Version: c.version}, script(c.version, raw))
		var err error
		if allocated := allocatedBytes(func() { _, _, err = drain(source, 64) }); allocated > 1<<20 || !strings.Contains(err.Error(), "a header claims") {
			t.Errorf("%+v: %v, after allocating %d bytes", c, err, allocated)
		}
	}
}

func stockFrame() []byte {
	stock := frame(0, 1024)
	stock.Samples = slices.Repeat(stock.Samples, 1024)
	return stock.V1()
}

func readFrames(t testing.TB, source frontend.Source, buffer []byte, frames int) {
	for frames > 0 {
		block := iq.Block{Data: buffer[:0]}
		if err := source.Read(&block); err != nil {
			t.Fatal(err)
		}
		frames -= block.Frames()
	}
}

func forever(raw []byte) func(net.Conn) {
	return func(conn net.Conn) { krakentest.Send(conn, 1, func(int) []byte { return raw }) }
}

func TestStockFramesNeedTheMemoryOfOne(t *testing.T) {
	raw, buffer := stockFrame(), make([]byte, 256<<10)
	source := connect(t.Context(), t, Config{}, forever(raw))
	if allocated := allocatedBytes(func() { readFrames(t, source, buffer, 2<<20) }); allocated > uint64(len(raw))+1<<20 {
		t.Errorf("allocated %d bytes for frames of %d", allocated, len(raw))
	}
}

func BenchmarkStockFrame(b *testing.B) {
	raw, buffer := stockFrame(), make([]byte, 256<<10)
	source := connect(b.Context(), b, Config{}, forever(raw))
	readFrames(b, source, buffer, 1<<20)
	b.SetBytes(int64(len(raw)))
	for b.Loop() {
		readFrames(b, source, buffer, 1<<20)
	}
}

func TestCancellingEndsAStalledRead(t *testing.T) {
	for _, version := range []int{1, 2} {
		ctx, cancel := context.WithCancel(t.Context())
		source := connect(ctx, t, Config{Version: version}, func(conn net.Conn) {
			_, _ = conn.Write(frame(0, 256).Encode(version)[:2000])
			krakentest.Stall(conn)
		})
		time.AfterFunc(20*time.Millisecond, cancel)
		if blocks, _, err := drain(source, 4096); len(blocks) > 0 || err == nil {
			t.Errorf("v%d: %d blocks, %v", version, len(blocks), err)
		}
	}
}

func TestV1TakesTheFrameUnderWayBeforeLeaving(t *testing.T) {
	for name, c := range map[string]struct {
		frames int
		// delay is how long after the cancellation the frame comes.
		delay      time.Duration
		closeWaits bool
	}{
		"at once":       {64, 0, true},
		"frames of 1 s": {2_400_000, 800 * time.Millisecond, true},
		"a long stall":  {64, 1500 * time.Millisecond, false},
	} {
		t.Run(name, func(t *testing.T) {
			ctx, cancel := context.WithCancel(t.Context())
			last, sending := make(chan string, 1), atomic.Bool{}
			raw := krakentest.Frame{Channels: 1, Samples: make([]complex64, c.frames), CenterHz: 433e6}.V1()
			source := connect(ctx, t, Config{}, func(conn net.Conn) {
				last <- krakentest.Send(conn, 1, func(n int) []byte {
					if n == 3 {
						<-ctx.Done()
						time.Sleep(c.delay)
						sending.Store(true)
					}
					return raw
				})
			})
			readFrames(t, source, make([]byte, 4096), 1)
			cancel()
			if err := source.Close(); err != nil || c.closeWaits && !sending.Load() {
				t.Errorf("Close returned %v before the frame came", err)
			}
			if request := <-last; request != "q" {
				t.Errorf("the last request was %q", request)
			}
		})
	}
}

// tunable serves frames that show a command's effect only three frames later.
func tunable(t *testing.T, config Config, tuning *krakentest.Tuning) frontend.Source {
	tuning.Set(433e6, 0.9)
	config.ControlPort = krakentest.Serve(t, func(conn net.Conn, _ int) { tuning.Control(conn, config.Version) }).Port
	return connect(t.Context(), t, config, func(conn net.Conn) {
		var queue []krakentest.Frame
		krakentest.Send(conn, config.Version, func(n int) []byte {
			time.Sleep(time.Millisecond)
			next := frame(n, 16)
			next.CenterHz, next.GainDB, _ = tuning.Get()
			next.Samples[0] = complex(float32(next.GainDB/100), 0)
			queue = append(queue, next)
			return queue[max(0, n-3)].Encode(config.Version)
		})
	})
}

func firstBlock(source frontend.Source) (block iq.Block, err error) {
	for err = frontend.ErrCalibrating; errors.Is(err, frontend.ErrCalibrating); err = source.Read(&block) {
		block = iq.Block{Data: make([]byte, 0, 4096)}
	}
	return block, err
}

func TestTuningIsConfirmedByLaterFrames(t *testing.T) {
	for version, want := range map[int]string{1: "[FREQ GAIN]", 2: "[set_frequency set_gain]"} {
		var tuning krakentest.Tuning
		block, err := firstBlock(tunable(t, Config{Version: version, CenterHz: 868_300_001, GainDB: new(30.0)}, &tuning))
		if err != nil {
			t.Fatal(err)
		}
		var mark [1]complex64
		block.Format.Decode(mark[:], block.Data)
		if _, gainDB, commands := tuning.Get(); block.CenterHz != 868_300_001 || real(mark[0]) < 0.29 || gainDB != 29.7 || fmt.Sprint(commands) != want {
			t.Errorf("v%d: the first block is at %.0f Hz and %v dB, after %v", version, block.CenterHz, 100*real(mark[0]), commands)
		}
	}
}

func TestTuningThatAlreadyHoldsIsNotSent(t *testing.T) {
	var tuning krakentest.Tuning
	_, err := firstBlock(tunable(t, Config{Version: 1, CenterHz: 433e6, GainDB: new(0.9)}, &tuning))
	if _, _, commands := tuning.Get(); err != nil || len(commands) > 0 {
		t.Errorf("%v, after %v", err, commands)
	}
}

func TestTuningThatFailsGivesNoSamples(t *testing.T) {
	for want, source := range map[string]frontend.Source{
		"still show 433000000 Hz": tunable(t, Config{Version: 1, CenterHz: 868e6}, &krakentest.Tuning{Deaf: true}),
		"Frequency out of range":  tunable(t, Config{Version: 2, CenterHz: 2.4e9}, &krakentest.Tuning{}),
	} {
		if _, err := firstBlock(source); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestV1IsNotRetunedWhileItCalibrates(t *testing.T) {
	server := krakentest.StartHeimdall(t, 1, 433e6, 137)
	source := dial(t.Context(), t, server.Address, Config{CenterHz: 500e6, ControlPort: server.ControlPort})
	for _, hz := range []float64{500e6, 600e6, 700e6} {
		if err := source.(frontend.Tuner).Tune(frontend.Tuning{CenterHz: hz}); err != nil {
			t.Fatal(err)
		}
	}
	if block, err := firstBlock(source); err != nil || block.CenterHz != 700e6 || server.Spoiled() {
		t.Errorf("%v at %g Hz; old phases kept: %v", err, block.CenterHz, server.Spoiled())
	}
}

func TestARefusedRetuneLeavesTheOldTuningRunning(t *testing.T) {
	for _, c := range []struct {
		version int
		deaf    bool
		to      frontend.Tuning
		want    string
	}{
		{1, false, frontend.Tuning{CenterHz: 2.4e9}, "24 to 1766 MHz"},
		{1, false, frontend.Tuning{GainDB: new(80.0)}, "0 to 49.6"},
		{1, true, frontend.Tuning{GainDB: new(20.0)}, "still show"},
		{2, false, frontend.Tuning{CenterHz: 2.4e9}, "Frequency out of range"},
	} {
		source := tunable(t, Config{Version: c.version, CenterHz: 433e6}, &krakentest.Tuning{Deaf: c.deaf})
		if err := source.(frontend.Tuner).Tune(c.to); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
		if block, err := firstBlock(source); err != nil || block.CenterHz != 433e6 {
			t.Errorf("after %q: %v at %g Hz", c.want, err, block.CenterHz)
		}
	}
	source := connect(t.Context(), t, Config{}, forever(frame(0, 8).V1()))
	if err := source.(frontend.Tuner).Tune(frontend.Tuning{CenterHz: 1e8}); err == nil || !strings.Contains(err.Error(), "control_port") {
		t.Errorf("without a control port: %v", err)
	}
}

func TestTheGainChangesWhileRunning(t *testing.T) {
	for _, version := range []int{1, 2} {
		source := tunable(t, Config{Version: version}, &krakentest.Tuning{})
		_, err := firstBlock(source)
		if err := errors.Join(err, source.(frontend.Tuner).Tune(frontend.Tuning{GainDB: new(40.0)})); err != nil {
			t.Fatal(err)
		}
		block, err := firstBlock(source)
		var mark [1]complex64
		block.Format.Decode(mark[:], block.Data)
		if err != nil || !block.Gap || real(mark[0]) < 0.39 {
			t.Errorf("v%d: %v, gap %v, %v dB", version, err, block.Gap, 100*real(mark[0]))
		}
	}
}

func TestWithoutAControlPortBlocksFollowTheFrames(t *testing.T) {
	var warnings []string
	config := Config{CenterHz: 868e6, Warn: func(text string) { warnings = append(warnings, text) }}
	blocks, _, _ := drain(connect(t.Context(), t, config, script(1, slices.Repeat([][]byte{frame(0, 8).V1()}, 4)...)), 4096)
	if len(blocks) != 2 || blocks[0].CenterHz != 433e6 || len(warnings) != 1 || !strings.Contains(warnings[0], "control_port") {
		t.Errorf("%d blocks, warnings %q", len(blocks), warnings)
	}
}

func TestConfigurationIsChecked(t *testing.T) {
	for _, good := range []string{"kraken.local", "127.0.0.1:5000", "tcp://127.0.0.1:5000", "::1", "[::1]:8091"} {
		if _, err := NewOpener(Config{Address: good}); err != nil {
			t.Error(err)
		}
	}
	for _, bad := range []Config{
		{}, {Address: "host:port"}, {Address: "http://host:5000"}, {Address: "host", Version: 3}, {Address: "host", ControlPort: 70000},
		{Address: "host", GainDB: new(10.0)}, {Address: "host", ControlPort: 5001, GainDB: new(157.0)}, {Address: "host", ControlPort: 5001, CenterHz: 5e9},
	} {
		if _, err := NewOpener(bad); err == nil {
			t.Errorf("accepted %+v", bad)
		}
	}
}

// canned is a connection to a server that has already said everything.
type canned struct {
	net.Conn
	io.Reader
}

func (c canned) Read(buffer []byte) (int, error)  { return c.Reader.Read(buffer) }
func (c canned) Write(buffer []byte) (int, error) { return len(buffer), nil }

func FuzzDataPort(f *testing.F) {
	f.Add(true, slices.Concat(frame(0, 1).V1(), frame(1, 1).V1(), frame(2, 20).V1()))
	f.Add(false, slices.Concat(frame(0, 4).V2(), frame(1, 4).V2()))
	f.Fuzz(func(t *testing.T, v1 bool, wire []byte) {
		s := &source{ctx: t.Context(), config: Config{Warn: func(string) {}}, tuner: newTuner(t.Context(), Config{})}
		if v1 {
			s.feed = &v1Feed{conn: &framing.Conn{Conn: canned{Reader: bytes.NewReader(wire)}}, stalled: &stalledConns{}}
		} else {
			s.feed = newV2Feed(io.NopCloser(bytes.NewReader(wire)), v2SampleRateHz)
		}
		blocks, _, err := drain(s, 4096)
		if errors.Is(err, io.EOF) || len(joined(blocks)) > len(wire) {
			t.Errorf("%d bytes out of %d, then %v", len(joined(blocks)), len(wire), err)
		}
	})
}

func FuzzControlPort(f *testing.F) {
	f.Add([]byte("{\"settings\":{}}\n{\"status\":\"success\"}\n"))
	f.Add(bytes.Repeat(append([]byte("FNSD"), make([]byte, 124)...), 2))
	f.Fuzz(func(t *testing.T, wire []byte) {
		if tuneV1(canned{Reader: bytes.NewReader(wire)}, change{channels: 5}) == nil && bytes.Count(wire, []byte("FNSD")) < 2 {
			t.Error("v1 took this for two acknowledgements")
		}
		if tuneV2(canned{Reader: bytes.NewReader(wire)}, change{}) == nil && !bytes.Contains(wire, []byte("success")) && !bytes.Contains(wire, []byte(`\u`)) {
			t.Error("v2 took this for success")
		}
	})
}
