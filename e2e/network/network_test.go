// Package network tests the heimdall and stream drivers through the binary,
// against servers on loopback.
package network

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/krakentest"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// Sources lie at beforeDeg up to a fault, and at afterDeg once the server is well again.
	beforeDeg, afterDeg = 60.0, 200.0
	period              = 5 * time.Millisecond

	kraken = "[array]\nelements = 5\nradius_m = 0.21\norder = 'cw'\n[estimator]\nsnapshots = 500\n[source]\nstall_timeout_s = 1\n"
)

func frame(azimuthDeg, centerHz float64, index int) krakentest.Frame {
	wave := testrig.Wave{Elements: 5, RadiusWavelengths: 0.21 * centerHz / 299792458, AzimuthDeg: azimuthDeg, ElevationDeg: 20, SNRDB: 20}
	// No whole number of windows, so that one would straddle a fault if it could.
	return krakentest.Frame{Channels: 5, Samples: wave.Samples(testrig.Rand(uint64(index)), 740), CenterHz: centerHz, Index: uint32(index)}
}

func heimdall(address net.Addr, version int) string {
	return fmt.Sprintf("%sdriver = 'heimdall'\nuri = '%s'\n[source.heimdall]\nversion = %d\n", kraken, address, version)
}

func stream(uri string) string {
	return fmt.Sprintf("%sdriver = 'stream'\nuri = '%s'\nformat = 'ci16_le'\ncenter_hz = 433e6\nsample_rate_hz = 2.4e6\n", kraken, uri)
}

// wire is frame n in a version of Heimdall's protocol, or for version 0 as a raw stream.
func wire(version int, azimuthDeg float64, n int) []byte {
	time.Sleep(period)
	if version == 0 {
		return testrig.Encode(iq.CI16LE, frame(azimuthDeg, 433e6, n).Samples)
	}
	return frame(azimuthDeg, 433e6, n).Encode(version)
}

func garbage(size int) []byte {
	noise, rng := make([]byte, size), testrig.Rand(7)
	for i := range noise {
		noise[i] = byte(rng.Uint32())
	}
	return noise
}

func near(records []testrig.Record, azimuthDeg float64) (count int) {
	for _, record := range records {
		if record.Status == "ok" && testrig.ApartDeg(record.AzimuthDeg, azimuthDeg) < 1 {
			count++
		}
	}
	return count
}

func waitForBearings(daemon *testrig.Daemon, azimuthDeg float64) {
	daemon.WaitFor(fmt.Sprint("bearings of ", azimuthDeg), func() bool { return near(daemon.Records(), azimuthDeg) >= 3 })
}

// expectOnly stops the daemon, and wants every bearing to be one of those. A raw
// stream cannot tell garbage from noise, so a window with some may be as wide as it says.
func expectOnly(t *testing.T, daemon *testrig.Daemon, azimuthsDeg ...float64) {
	t.Helper()
	if exit := daemon.Stop(); exit != 0 {
		t.Errorf("exit status %d", exit)
	}
	for _, record := range daemon.Records() {
		fits := func(wantDeg float64) bool {
			return testrig.ApartDeg(record.AzimuthDeg, wantDeg) < max(1, 3*record.AzimuthSigmaDeg)
		}
		if record.HasBearing() && !slices.ContainsFunc(azimuthsDeg, fits) {
			t.Errorf("a wrong bearing: %+v", record)
		}
	}
}

func sockets(daemon *testrig.Daemon) (count int) {
	links, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", daemon.Process.Pid))
	for _, link := range links {
		if target, _ := os.Readlink(link); strings.HasPrefix(target, "socket:") {
			count++
		}
	}
	return count
}

type fault struct {
	// spoil returns what is sent in place of a frame. The server then hangs up, unless it stalls.
	spoil  func(frame []byte) []byte
	stalls bool
	logged string
}

func faults(version int) map[string]fault {
	cut := func(frame []byte) []byte { return frame[:len(frame)*6/10+1] }
	all := map[string]fault{
		"cut":     {spoil: cut, logged: "closed"},
		"stall":   {spoil: cut, stalls: true, logged: `"stalled"`},
		"garbage": {spoil: func(frame []byte) []byte { return append(cut(frame), garbage(100_000)...) }, logged: `"down"`},
	}
	if version > 0 {
		all["absurd length"] = fault{stalls: true, logged: "beyond the limit of 256 MiB", spoil: func(frame []byte) []byte {
			copy(frame[map[int]int{1: 64, 2: 8}[version]:], "\xff\xff\xff\xff")
			return frame
		}}
	}
	return all
}

func TestEveryDriverRecoversFromFaultsWithoutAWrongBearing(t *testing.T) {
	for version, driver := range []string{"stream", "heimdall v1", "heimdall v2"} {
		for name, fault := range faults(version) {
			t.Run(driver+"/"+name, func(t *testing.T) {
				t.Parallel()
				address := krakentest.Serve(t, func(conn net.Conn, connection int) {
					krakentest.Send(conn, version, func(n int) []byte {
						switch {
						case connection > 1:
							return wire(version, afterDeg, n)
						case n < 6:
							return wire(version, beforeDeg, n)
						}
						_, _ = conn.Write(fault.spoil(wire(version, beforeDeg, n)))
						return nil
					})
					if !fault.stalls {
						_ = conn.(*net.TCPConn).CloseWrite()
					}
					krakentest.Stall(conn)
				})
				config := heimdall(address, version)
				if version == 0 {
					config = stream("tcp://" + address.String())
				}
				daemon := testrig.Start(t, config)
				waitForBearings(daemon, afterDeg)
				if near(daemon.Records(), beforeDeg) < 8 || !strings.Contains(daemon.Log(), fault.logged) || sockets(daemon) > 3 {
					t.Errorf("%d bearings before the faults, %d open sockets; want %s in the log", near(daemon.Records(), beforeDeg), sockets(daemon), fault.logged)
				}
				expectOnly(t, daemon, beforeDeg, afterDeg)
				if all := daemon.Records(); (version > 0 || name != "garbage") && near(all, beforeDeg)+near(all, afterDeg) != len(all) {
					t.Errorf("damaged samples reached a window: %+v", all)
				}
			})
		}
	}
}

func TestRealHeimdallFramesOverTCP(t *testing.T) {
	var frames [][]byte
	for _, name := range []string{"data_unsynced", "cal_tracking", "dummy", "data_synced"} {
		raw, err := os.ReadFile(testrig.Data(t, "heimdall/"+name+".iqf"))
		if err != nil {
			t.Fatal(err)
		}
		frames = append(frames, raw)
	}
	var sent, kinds atomic.Int64
	kinds.Store(3)
	daemon := testrig.Start(t, heimdall(krakentest.Serve(t, func(conn net.Conn, _ int) {
		krakentest.Send(conn, 1, func(n int) []byte {
			time.Sleep(period)
			sent.Add(1)
			return frames[n%int(kinds.Load())]
		})
	}), 1))
	daemon.WaitFor("twelve frames", func() bool { return sent.Load() > 12 })
	if status, body := daemon.Get("/readyz"); status == http.StatusOK || !strings.Contains(body, "calibrating") || len(daemon.Records()) > 0 {
		t.Errorf("with no synchronised frame there are %d records, and /readyz says %d %s", len(daemon.Records()), status, body)
	}
	kinds.Store(4)
	daemon.WaitFor("three frames of bearings", func() bool { return near(daemon.Records(), 60) >= 3*(8192/500) })
	expectOnly(t, daemon, 60)
	if record := daemon.Records()[0]; record.FrequencyHz != 433e6 || record.BandwidthHz != 2.4e6 {
		t.Errorf("rate and frequency do not follow the frames: %+v", record)
	}
}

func TestStaleFramesGiveNoBearingAndMissedOnesAreCounted(t *testing.T) {
	daemon := testrig.Start(t, heimdall(krakentest.Serve(t, func(conn net.Conn, _ int) {
		krakentest.Send(conn, 1, func(n int) []byte {
			switch {
			case n < 2:
				return wire(1, 300, n)
			case n < 5:
				return wire(1, beforeDeg, 100+n)
			}
			return wire(1, afterDeg, 103+n)
		})
	}), 1))
	waitForBearings(daemon, afterDeg)
	if lost := daemon.Metric("ucad_dropped_samples_total"); lost != 3*740 {
		t.Errorf("%v samples are counted as lost, want three frames", lost)
	}
	expectOnly(t, daemon, beforeDeg, afterDeg)
}

func TestTheExampleConfigurationTunesAStockKraken(t *testing.T) {
	example, err := os.ReadFile(filepath.Join(testrig.Root(t), "configs", "kraken-heimdall.toml"))
	if err != nil {
		t.Fatal(err)
	}
	for _, version := range []int{1, 2} {
		var tuning krakentest.Tuning
		tuning.Set(416.588e6, 0.9)
		control := krakentest.Serve(t, func(conn net.Conn, _ int) { tuning.Control(conn, version) })
		data := krakentest.Serve(t, func(conn net.Conn, _ int) {
			krakentest.Send(conn, version, func(n int) []byte {
				time.Sleep(period)
				centerHz, gainDB, _ := tuning.Get()
				next := frame(map[bool]float64{false: beforeDeg, true: afterDeg}[centerHz == 433e6 && gainDB == 15.7], centerHz, n)
				next.GainDB = gainDB
				return next.Encode(version)
			})
		})
		daemon := testrig.Start(t, strings.NewReplacer(
			"127.0.0.1:5000", data.String(), "control_port = 5001", fmt.Sprint("control_port = ", control.Port), "version = 1", fmt.Sprint("version = ", version),
		).Replace(string(example)))
		waitForBearings(daemon, afterDeg)
		expectOnly(t, daemon, afterDeg)
	}
}

func TestARefusedConnectionNamesEthernetMode(t *testing.T) {
	// A port that is bound but not listening refuses, and no other test can take it.
	fd, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC, 0)
	if err == nil {
		defer func() { _ = syscall.Close(fd) }()
		err = syscall.Bind(fd, &syscall.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}})
	}
	bound, nameErr := syscall.Getsockname(fd)
	if err != nil || nameErr != nil {
		t.Fatal(err, nameErr)
	}
	daemon := testrig.Start(t, heimdall(&net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: bound.(*syscall.SockaddrInet4).Port}, 1))
	daemon.WaitForLog("out_data_iface_type = eth")
	if status, body := daemon.Get("/readyz"); status == http.StatusOK || !strings.Contains(body, "out_data_iface_type") || daemon.Metric("ucad_source_up") != 0 {
		t.Errorf("/readyz says %d %s", status, body)
	}
}

func TestRecordingHeimdallGivesTheLiveAngles(t *testing.T) {
	address := krakentest.Serve(t, func(conn net.Conn, _ int) {
		krakentest.Send(conn, 1, func(n int) []byte {
			time.Sleep(period)
			next := frame(float64(10*n), 433e6, n+n/4)
			next.Noise, next.End = n%7 == 0, time.UnixMilli(1_790_000_000_000+int64(n))
			return next.V1()
		})
	})
	daemon := testrig.Start(t, strings.Replace(heimdall(address, 1), "stall_timeout_s = 1", "channel_map = [4, 3, 2, 1, 0]", 1))
	name := filepath.Join(t.TempDir(), "x")
	testrig.MustRun(t, "record", "--config", daemon.ConfigPath, "--samples", "14800", "--out", name)
	replayed := testrig.Records(t, testrig.MustRun(t, "replay", name).Stdout)
	daemon.WaitFor("as many records", func() bool { return len(daemon.Records()) >= len(replayed) })
	if !slices.EqualFunc(replayed, daemon.Records()[:len(replayed)], func(a, b testrig.Record) bool {
		return a.Status == "ok" && a.Sample == b.Sample && testrig.ApartDeg(a.BearingDeg, b.BearingDeg) < 1e-4 && a.Time.Sub(b.Time).Abs() < 5*time.Millisecond
	}) || len(replayed) < 20 {
		t.Errorf("replayed:\n%+v\nlive:\n%+v", replayed, daemon.Records()[:len(replayed)])
	}
}

func TestAFIFOOutlastsItsWriters(t *testing.T) {
	path := filepath.Join(t.TempDir(), "iq")
	if err := syscall.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	daemon := testrig.Start(t, stream(path))
	for i, azimuthDeg := range []float64{beforeDeg, afterDeg} {
		var writer *os.File
		daemon.WaitFor("a reader", func() bool {
			writer, _ = os.OpenFile(path, os.O_WRONLY|syscall.O_NONBLOCK, 0)
			return writer != nil
		})
		samples := bytes.NewReader(slices.Concat(wire(0, azimuthDeg, 0), wire(0, azimuthDeg, 1), wire(0, azimuthDeg, 2), []byte("cut")))
		if _, _ = io.CopyN(writer, samples, 1007); i == 0 {
			daemon.WaitForLog(`"stalled"`)
		}
		_, _ = io.Copy(writer, samples)
		waitForBearings(daemon, azimuthDeg)
		_ = writer.Close()
		daemon.WaitFor("the daemon to reopen it", func() bool { return daemon.Metric("ucad_source_reconnects_total") > float64(i) })
	}
	expectOnly(t, daemon, beforeDeg, afterDeg)
}

func TestTheEndOfStandardInputEndsTheDaemon(t *testing.T) {
	got := testrig.RunWithInput(t, bytes.Repeat(wire(0, beforeDeg, 0), 5),
		"run", "--config", testrig.WriteFile(t, "ucad.toml", stream("-")), "--listen", "127.0.0.1:0", "--output", "-")
	if count := near(testrig.Records(t, got.Stdout), beforeDeg); got.Exit != 0 || count != 5*740/500 {
		t.Errorf("exit status %d after %d bearings\n%s", got.Exit, count, got.Stderr)
	}
}
