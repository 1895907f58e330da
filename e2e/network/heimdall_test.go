package network

import (
	"fmt"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/krakentest"
)

func TestHeimdallsRetunesAndNoiseGiveNoWrongBearing(t *testing.T) {
	for _, version := range []int{1, 2} {
		t.Run(fmt.Sprint("v", version), func(t *testing.T) {
			t.Parallel()
			server := krakentest.StartHeimdall(t, version, 416e6, 137)
			daemon := testrig.Start(t, fmt.Sprintf("http.control = true\n%sdriver = 'heimdall'\nuri = '%s'\ncenter_hz = 433e6\nheimdall = {version = %d, control_port = %d}\n",
				strings.Replace(kraken, "stall_timeout_s = 1", "", 1), server.Address, version, server.ControlPort))
			daemon.AwaitRecords(3, "bearings", testrig.OKAt(433e6))
			daemon.Change(`{"source.center_hz": 450e6}`, "")
			daemon.Change(`{"source.center_hz": 460e6, "source.heimdall.gain_db": 20.7}`, "")
			daemon.Change(`{"source.center_hz": 1800e6}`, "1766")
			daemon.AwaitRecords(3, "bearings after our retune", testrig.OKAt(460e6))
			server.Set(470e6, 0)
			daemon.AwaitRecords(3, "bearings after another program's", testrig.OKAt(470e6))
			daemon.ExpectOnly(1, map[float64]float64{433e6: 137, 450e6: 137, 460e6: 137, 470e6: 137})
			if _, gainDB, _ := server.Get(); server.Spoiled() || gainDB != 20.7 {
				t.Errorf("old phases kept: %v; gain %v dB", server.Spoiled(), gainDB)
			}
		})
	}
}

func TestAnEmptyBandGivesNoBearingWhereverV2PutsZero(t *testing.T) {
	for _, zeroAt128 := range []bool{false, true} {
		daemon := testrig.Start(t, heimdall(krakentest.Serve(t, func(conn net.Conn, _ int) {
			rng := testrig.Rand(1)
			krakentest.Send(conn, 2, func(int) []byte {
				time.Sleep(period)
				empty := krakentest.Frame{Channels: 5, CenterHz: 433e6, ZeroAt128: zeroAt128}
				for range 5 * 2000 {
					empty.Samples = append(empty.Samples, complex(float32(rng.NormFloat64()/128), float32(rng.NormFloat64()/128)))
				}
				return empty.V2()
			})
		}), 2))
		daemon.WaitFor("50 records", func() bool { return len(daemon.Records()) >= 50 })
		if slices.ContainsFunc(daemon.Records()[:50], testrig.Record.HasBearing) {
			t.Errorf("with zero at 128 (%v): %+v", zeroAt128, daemon.Records()[:50])
		}
	}
}

// serveOneClient plays version 1, and reports how the first connection ended. Anything
// but "q" means a write to a closed socket, of which the real server dies.
func serveOneClient(t *testing.T, before func(frame int)) (address net.Addr, lastRequest <-chan string) {
	last, served := make(chan string, 1), make(chan struct{})
	return krakentest.Serve(t, func(conn net.Conn, connection int) {
		if connection > 0 {
			<-served
			krakentest.Send(conn, 1, func(n int) []byte { return wire(1, afterDeg, n) })
			return
		}
		defer close(served)
		last <- krakentest.Send(conn, 1, func(n int) []byte {
			before(n)
			return wire(1, beforeDeg, n)
		})
	}), last
}

func TestV1OutlivesItsOwnPause(t *testing.T) {
	t.Parallel()
	address, lastRequest := serveOneClient(t, func(frame int) {
		if frame == 6 {
			time.Sleep(5 * time.Second)
		}
	})
	daemon := testrig.Start(t, heimdall(address, 1))
	waitForBearings(daemon, afterDeg)
	if last := <-lastRequest; last != "q" || !strings.Contains(daemon.Log(), "source stalled") {
		t.Errorf("the last request was %q", last)
	}
}

func TestV1OutlivesUcadStoppingBetweenSlowFrames(t *testing.T) {
	t.Parallel()
	var awaited atomic.Int64
	address, lastRequest := serveOneClient(t, func(frame int) {
		awaited.Store(int64(frame))
		if frame > 1 {
			time.Sleep(1500 * time.Millisecond)
		}
	})
	daemon := testrig.Start(t, strings.Replace(heimdall(address, 1), "stall_timeout_s = 1", "stall_timeout_s = 10", 1))
	daemon.WaitFor("a request", func() bool { return awaited.Load() == 3 })
	if err := daemon.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	if exit, last := daemon.Wait(), <-lastRequest; exit != 0 || last != "q" {
		t.Errorf("exit %d; the last request was %q", exit, last)
	}
}
