package iiod

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

// Fault sends something else in place of a reply, whose header and payload it
// is given. The connection is then cut, or else stays silent.
type Fault func(w io.Writer, header string, payload []byte) (cut bool)

// Board is what a server plays.
type Board struct {
	Devices []Device
	// Samples are the bytes of the enabled channels. Each capture repeats them from their start.
	Samples []byte
	// Air, if not nil, takes the place of Samples. BrokenLoop cuts the board's own loop.
	Air        *Air
	BrokenLoop bool
	// Pause precedes each buffer.
	Pause time.Duration
	// Overflows, if not nil, says whether the flag rises as that buffer of a capture is sent.
	Overflows func(buffer int) bool
}

// Server is a running board.
type Server struct {
	URI string

	board       Board
	connections atomic.Int64

	mutex      sync.Mutex
	writes     []string
	faults     map[string]Fault
	registers  map[string]uint64
	selected   map[string]uint64
	open       map[net.Conn]bool
	rng        *rand.Rand
	chipPhases [2]float64
}

const statusRegister, overflowFlag = 0x80000088, 4

// Start serves on loopback until the test ends.
func Start(t testing.TB, board Board) *Server {
	t.Helper()
	testrig.Tool(t, "iiod") // Its package brings the library that every client needs.
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	s := &Server{URI: "ip:" + listener.Addr().String(), board: board,
		faults: map[string]Fault{}, registers: map[string]uint64{}, selected: map[string]uint64{},
		open: map[net.Conn]bool{}, rng: testrig.Rand(1), chipPhases: [2]float64{0, 1.5}}
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	context.AfterFunc(t.Context(), func() { _ = listener.Close() })
	running.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			s.connections.Add(1)
			running.Go(func() {
				defer s.connections.Add(-1)
				defer func() { _ = conn.Close() }()
				defer context.AfterFunc(t.Context(), func() { _ = conn.Close() })()
				s.serve(conn)
			})
		}
	})
	return s
}

// Connections is the number now open.
func (s *Server) Connections() int { return int(s.connections.Load()) }

// Spoil applies the fault to the next reply to a command, such as READBUF.
func (s *Server) Spoil(command string, fault Fault) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.faults[command] = fault
}

// SetRegister sets a register of the named device.
func (s *Server) SetRegister(device string, address, value uint64) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.registers[fmt.Sprint(device, address)] = value
}

// Writes lists the writes so far, as "DEVICE KEY=VALUE" or "DEVICE 0xADDRESS=0xVALUE".
func (s *Server) Writes() []string {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return slices.Clone(s.writes)
}

// capture is the state of one connection's buffer.
type capture struct {
	mask           string
	buffers, bytes int
}

func (s *Server) serve(conn net.Conn) {
	reader := bufio.NewReader(conn)
	var c capture
	s.mutex.Lock()
	s.open[conn] = true
	s.mutex.Unlock()
	for {
		line, err := reader.ReadString('\n')
		words := strings.Fields(line)
		if err != nil || slices.Contains(words, "EXIT") {
			return
		}
		if len(words) == 0 {
			continue
		}
		if words[0] == "READBUF" {
			time.Sleep(s.board.Pause)
		}
		s.mutex.Lock()
		header, payload := s.answer(words, reader, &c)
		fault := s.faults[words[0]]
		delete(s.faults, words[0])
		s.mutex.Unlock()
		if fault != nil {
			if !fault(conn, header, payload) {
				_, _ = io.Copy(io.Discard, reader) // Until the client hangs up.
			}
			return
		}
		if _, err := conn.Write(append([]byte(header), payload...)); err != nil {
			return
		}
	}
}

func (s *Server) answer(words []string, reader io.Reader, c *capture) (header string, payload []byte) {
	text := func(value string) (string, []byte) { return fmt.Sprintln(len(value)), []byte(value + "\n") }
	var device Device
	for i, candidate := range s.board.Devices {
		if slices.Contains(words, fmt.Sprint("iio:device", i)) {
			device = candidate
		}
	}
	last := len(words) - 1
	size, _ := strconv.Atoi(words[last])
	switch words[0] {
	case "PRINT":
		return text(describe(s.board.Devices))
	case "VERSION":
		return "0.24.ucad   \n", nil
	case "TIMEOUT", "SET", "CLOSE":
		return "0\n", nil
	case "OPEN":
		*c = capture{mask: words[last]}
		s.registers[fmt.Sprint(device.Name, statusRegister)] = overflowFlag
		return "0\n", nil
	case "READ":
		key := strings.Join(words[2:], " ")
		if key == registers {
			return text(fmt.Sprintf("0x%X\x00", s.registers[fmt.Sprint(device.Name, s.selected[device.Name])]))
		}
		return text(device.Attributes[key] + "\x00")
	case "WRITE":
		value := make([]byte, size)
		_, _ = io.ReadFull(reader, value) // A broken connection shows at the next command.
		key, content := strings.Join(words[2:last], " "), strings.TrimRight(string(value), "\x00")
		if refuses(key, content) {
			break
		}
		s.write(device, key, content)
		return fmt.Sprintln(size), nil
	case "READBUF":
		if s.board.Overflows != nil && s.board.Overflows(c.buffers) {
			s.registers[fmt.Sprint(device.Name, statusRegister)] = overflowFlag
		}
		if s.board.Air != nil {
			payload = s.hear(c.mask, size)
		}
		for len(payload) < size {
			rest := s.board.Samples[(c.bytes+len(payload))%len(s.board.Samples):]
			payload = append(payload, rest[:min(len(rest), size-len(payload))]...)
		}
		c.buffers, c.bytes = c.buffers+1, c.bytes+size
		return fmt.Sprintf("%d\n%s\n", size, c.mask), payload
	}
	return "-22\n", nil
}

func (s *Server) write(device Device, key, value string) {
	if key != registers {
		newGain := key == "INPUT voltage0 hardwaregain" && value != device.Attributes[key]
		if chip := slices.Index([]string{"ad9361-phy", "ad9361-phy-B"}, device.Name); chip >= 0 && (newGain || movesPhase(key)) {
			s.movePhase(chip)
		}
		device.Attributes[key] = value
		s.writes = append(s.writes, device.Name+" "+key+"="+value)
		return
	}
	addressText, contentText, isWrite := strings.Cut(value, " ")
	address, _ := strconv.ParseUint(addressText, 0, 32)
	content, _ := strconv.ParseUint(contentText, 0, 32)
	s.selected[device.Name] = address
	if !isWrite {
		return
	}
	s.writes = append(s.writes, fmt.Sprintf("%s %#x=%#x", device.Name, address, content))
	register := fmt.Sprint(device.Name, address)
	if address == statusRegister {
		content = s.registers[register] &^ content
	}
	s.registers[register] = content
}
