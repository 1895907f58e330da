package krakentest

import (
	"bufio"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"slices"
	"sync"
	"testing"
)

// Serve runs a handler for each connection to a free loopback port, numbered
// from 0, until the test ends. The connection closes when its handler returns.
func Serve(t testing.TB, handle func(conn net.Conn, number int)) *net.TCPAddr {
	t.Helper()
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	var running sync.WaitGroup
	running.Go(func() {
		for number := 0; ; number++ {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			defer func() { _ = conn.Close() }() // At the end, to release a handler that waits.
			running.Go(func() {
				handle(conn, number)
				_ = conn.Close()
			})
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		running.Wait()
	})
	return listener.Addr().(*net.TCPAddr)
}

// Stall keeps a connection open and silent until the client leaves.
func Stall(conn net.Conn) { _, _ = io.Copy(io.Discard, conn) }

// Send plays the data port until frame returns nil or the client leaves. For
// version 1 it returns the last request, which it compares whole as Heimdall does.
func Send(conn net.Conn, version int, frame func(number int) []byte) (lastRequest string) {
	buffer := make([]byte, 1024)
	for number, expected := 0, "streaming"; ; number, expected = number+1, "IQDownload" {
		if version == 1 {
			n, _ := conn.Read(buffer)
			lastRequest = string(buffer[:n])
			if lastRequest != expected {
				return lastRequest
			}
		}
		raw := frame(number)
		if _, err := conn.Write(raw); raw == nil || err != nil {
			return lastRequest
		}
	}
}

// Tuning is the state behind a control port.
type Tuning struct {
	// Deaf acknowledges commands without obeying them.
	Deaf bool

	mutex            sync.Mutex
	centerHz, gainDB float64
	commands         []string
}

// Set changes the tuning, as a command does. A zero leaves its value alone.
func (t *Tuning) Set(centerHz, gainDB float64) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if centerHz != 0 {
		t.centerHz = centerHz
	}
	if gainDB != 0 {
		t.gainDB = gainDB
	}
}

// Get returns the tuning, and the commands received so far.
func (t *Tuning) Get() (centerHz, gainDB float64, commands []string) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	return t.centerHz, t.gainDB, slices.Clone(t.commands)
}

func (t *Tuning) obey(command string, centerHz, gainDB float64) {
	t.mutex.Lock()
	t.commands = append(t.commands, command)
	t.mutex.Unlock()
	if !t.Deaf {
		t.Set(centerHz, gainDB)
	}
}

// Control plays the control port of a receiver with five channels.
func (t *Tuning) Control(conn net.Conn, version int) {
	if version == 2 {
		t.controlV2(conn)
		return
	}
	for request := make([]byte, 128); ; {
		if _, err := io.ReadFull(conn, request); err != nil {
			return
		}
		switch command := string(request[:4]); command {
		case "INIT":
		case "FREQ":
			t.obey(command, float64(binary.LittleEndian.Uint64(request[4:])), 0)
		case "GAIN":
			t.obey(command, 0, float64(binary.LittleEndian.Uint32(request[4+4*4:]))/10) // The last channel's.
		default:
			return
		}
		_, _ = conn.Write(append([]byte("FNSD"), make([]byte, 124)...))
	}
}

func (t *Tuning) controlV2(conn net.Conn) {
	for lines := bufio.NewScanner(conn); lines.Scan(); {
		var request struct {
			Command         string
			Frequency, Gain float64
		}
		fmt.Fprintln(conn, `{"settings":{"sample_rate":2400000},"channel_comp":[{"amp_db":nan}]}`)
		if json.Unmarshal(lines.Bytes(), &request) != nil || request.Frequency > 1766e6 {
			fmt.Fprintln(conn, `{"status":"error","message":"Frequency out of range (24-1766 MHz)"}`)
			continue
		}
		t.obey(request.Command, request.Frequency, request.Gain)
		fmt.Fprintln(conn, `{"status":"success"}`)
	}
}
