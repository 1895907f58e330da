package output

import (
	"bufio"
	"context"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/report"
)

func start(t testing.TB, path string) *Publisher {
	t.Helper()
	return New(Settings{}, open(t, path), zap.NewNop(), func(*report.Timing, time.Time, time.Time) {})
}

func open(t testing.TB, path string) *Destination {
	t.Helper()
	to, err := Open(path)
	if err != nil {
		t.Fatal(err)
	}
	return to
}

func bearings(count int) []report.Record {
	records := make([]report.Record, count)
	for i := range records {
		records[i] = report.Record{Origin: report.WholeBand, Time: time.Now(), Result: doa.Result{Status: doa.OK, SNRDB: 10}, Timing: report.Timing{Received: time.Now()}}
	}
	return records
}

func TestLosslessQueueKeepsOrderUnderStress(t *testing.T) {
	const total = 10 * queueRecords
	q := newQueue(true)
	go func() {
		batch := make([]report.Record, 257)
		for next := 0; next < total; next += len(batch) {
			for i := range batch {
				batch[i].Window = int64(next + i)
			}
			q.push(batch[:min(len(batch), total-next)], time.Time{})
		}
	}()
	for want := int64(0); want < total; {
		q.sleep(1, nil)
		entries := q.peek()
		for i := range entries {
			if entries[i].Window != want {
				t.Fatalf("got record %d, want %d", entries[i].Window, want)
			}
			want++
		}
		q.pop(len(entries))
	}
}

func TestARecordCostsNoAllocation(t *testing.T) {
	p, batch := start(t, os.DevNull), bearings(1)
	defer p.Close(t.Context())
	// This counts the publishers' goroutines too.
	if allocations := testing.AllocsPerRun(2000, func() {
		_ = p.Emit(batch)
		for p.output.queue.length() > 0 {
			time.Sleep(time.Microsecond)
		}
	}); allocations > 0 {
		t.Errorf("%v allocations for each record", allocations)
	}
}

func TestAStuckPipeStarvesNobodyAndCanBeLeft(t *testing.T) {
	stuck, file := filepath.Join(t.TempDir(), "fifo"), filepath.Join(t.TempDir(), "file")
	if err := syscall.Mkfifo(stuck, 0o600); err != nil {
		t.Fatal(err)
	}
	reader, err := os.OpenFile(stuck, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = reader.Close() }()
	const batches, total = 32, 2 * queueRecords
	p := start(t, stuck)
	for range batches {
		_ = p.Emit(bearings(total / batches))
		p.catchUp()
	}
	if losses, tracked := p.Losses(), p.History().Next(); losses.OutputRecords == 0 || tracked != total {
		t.Errorf("%+v, and %d records tracked", losses, tracked)
	}

	p.Redirect(open(t, file))
	patience, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	lost := p.Close(patience)
	saved, _ := os.ReadFile(file)
	delivered := strings.Count(string(saved), "\n")
	if delivered < queueRecords/2 {
		t.Fatalf("the file got %d records", delivered)
	}
	for lines := bufio.NewScanner(reader); lines.Scan(); delivered++ {
		if !strings.HasSuffix(lines.Text(), "}") {
			t.Errorf("the pipe holds half a line: %s", lines.Text())
		}
	}
	if uint64(delivered)+lost != total {
		t.Errorf("%d delivered and %d lost, of %d", delivered, lost, total)
	}
}

func TestAFileEmptiedAfterAFullDiskGetsNoHalfLine(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	to := open(t, path)
	defer to.Close()
	to.unfinished = []byte("of a line}\n")
	if _, err := to.write([]byte("{}\n")); err != nil {
		t.Fatal(err)
	}
	if text, _ := os.ReadFile(path); string(text) != "{}\n" {
		t.Errorf("the file holds %q", text)
	}
}
