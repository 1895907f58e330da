package stream

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/krakentest"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// opener reads frames of six bytes.
func opener(uri string, stdin *os.File) frontend.Opener {
	return must(NewOpener(Config{URI: uri, Stdin: stdin, Stream: iq.Stream{Format: iq.CU8, Channels: 3}}))
}

func pipe(t testing.TB) (reader, writer *os.File) {
	reader, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = reader.Close(), writer.Close() })
	return reader, writer
}

func fifo(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "iq")
	if err := syscall.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func read(source frontend.Source) (string, error) {
	block := iq.Block{Data: make([]byte, 0, 100)}
	err := source.Read(&block)
	return string(block.Data), err
}

func expect(t *testing.T, source frontend.Source, want string) {
	t.Helper()
	if got, err := read(source); got != want || err != nil {
		t.Fatalf("read %q, %v; want %q", got, err, want)
	}
}

func expectReconnect(t *testing.T, source frontend.Source) {
	t.Helper()
	got, err := read(source)
	if failure, is := errors.AsType[*frontend.Error](err); got != "" || !is || failure.Permanent || errors.Is(err, io.EOF) {
		t.Fatalf("read %q, %v; want a failure that reconnects", got, err)
	}
	if err := source.Close(); err != nil {
		t.Fatal(err)
	}
}

func TestStandardInputGivesWholeFramesHoweverItIsWritten(t *testing.T) {
	rng, sent := testrig.Rand(1), make([]byte, 6*5000+4)
	for i := range sent {
		sent[i] = byte(rng.Uint32())
	}
	stdin, writer := pipe(t)
	go func() {
		for piece := range slices.Chunk(sent, 7) {
			must(writer.Write(piece))
		}
		_ = writer.Close()
	}()
	source := must(opener("-", stdin)(t.Context()))
	defer func() { _ = source.Close() }()
	var got []byte
	for {
		block := iq.Block{Data: make([]byte, 0, 6+rng.IntN(50))}
		if err := source.Read(&block); errors.Is(err, io.EOF) {
			break
		} else if err != nil || len(block.Data)%6 != 0 || block.First != int64(len(got)/6) {
			t.Fatalf("%+v, %v", block, err)
		}
		got = append(got, block.Data...)
	}
	if !bytes.Equal(got, sent[:6*5000]) {
		t.Errorf("got %d bytes, which are not the %d whole ones sent", len(got), 6*5000)
	}
}

// stallMidFrame leaves the opener with half a frame, as the stall watchdog would.
func stallMidFrame(t *testing.T, open frontend.Opener, writer func() *os.File) *os.File {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	source := must(open(ctx))
	file := writer()
	must(file.WriteString("012345abc"))
	expect(t, source, "012345")
	time.AfterFunc(10*time.Millisecond, cancel)
	expectReconnect(t, source)
	return file
}

func TestAStalledWriterCarriesOnMidFrame(t *testing.T) {
	stdin, stdinWriter := pipe(t)
	path := fifo(t)
	for uri, writer := range map[string]func() *os.File{
		"-":  func() *os.File { return stdinWriter },
		path: func() *os.File { return must(os.OpenFile(path, os.O_WRONLY, 0)) },
	} {
		open := opener(uri, stdin)
		file := stallMidFrame(t, open, writer)
		source := must(open(t.Context()))
		must(file.WriteString("def"))
		expect(t, source, "abcdef")
		_, _ = source.Close(), file.Close()
	}
}

func TestANewFIFOWriterStartsAfresh(t *testing.T) {
	path := fifo(t)
	open, writer := opener(path, nil), func() *os.File { return must(os.OpenFile(path, os.O_WRONLY, 0)) }
	_ = stallMidFrame(t, open, writer).Close() // Replaced while nobody reads.
	for range 2 {
		source, file := must(open(t.Context())), writer()
		must(file.WriteString("ABCDEFxy"))
		expect(t, source, "ABCDEF")
		_ = file.Close()
		expectReconnect(t, source)
	}
}

func TestACutConnectionNeverResumesMidFrame(t *testing.T) {
	address := krakentest.Serve(t, func(conn net.Conn, number int) {
		if must(io.WriteString(conn, "ABCDEFxy")); number == 1 {
			krakentest.Stall(conn)
		}
	})
	open := opener("TCP://"+address.String(), nil)
	for number := range 3 {
		ctx, cancel := context.WithCancel(t.Context())
		source := must(open(ctx))
		if expect(t, source, "ABCDEF"); number == 1 {
			time.AfterFunc(10*time.Millisecond, cancel)
		}
		expectReconnect(t, source)
		cancel()
	}
}

func TestBadPlacesAreRefused(t *testing.T) {
	for _, uri := range []string{"", "udp://127.0.0.1:1", "tcp://127.0.0.1", "tcp://127.0.0.1:99999"} {
		if _, err := NewOpener(Config{URI: uri, Stream: iq.Stream{Format: iq.CU8, Channels: 3}}); err == nil {
			t.Errorf("accepted %q", uri)
		}
	}
	for _, path := range []string{filepath.Join(t.TempDir(), "absent"), testrig.WriteFile(t, "plain", "")} {
		if _, err := opener(path, nil)(t.Context()); err == nil || !strings.Contains(err.Error(), "mkfifo") {
			t.Errorf("%s: %v", path, err)
		}
	}
}

func BenchmarkRead(b *testing.B) {
	chunk := make([]byte, 256<<10)
	flood := func(writer io.Writer) {
		for err := error(nil); err == nil; {
			_, err = writer.Write(chunk)
		}
	}
	for _, kind := range []string{"pipe", "tcp"} {
		b.Run(kind, func(b *testing.B) {
			stdin, writer := pipe(b)
			uri := "-"
			if kind == "tcp" {
				uri = "tcp://" + krakentest.Serve(b, func(conn net.Conn, _ int) { flood(conn) }).String()
			} else {
				go flood(writer)
			}
			source := must(opener(uri, stdin)(b.Context()))
			defer func() { _ = source.Close() }()
			block := iq.Block{Data: make([]byte, 0, len(chunk))}
			b.SetBytes(16 << 20)
			b.ReportAllocs()
			for b.Loop() {
				for got := 0; got < 16<<20; got += len(block.Data) {
					block.Data = block.Data[:0]
					if err := source.Read(&block); err != nil {
						b.Fatal(err)
					}
				}
			}
		})
	}
}
