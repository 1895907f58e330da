package logging

import (
	"bytes"
	"context"
	"io"
	"sync/atomic"
)

const queuedLines = 1024

// Queue stands between a log and a file that may get stuck. It loses the lines that do not fit.
type Queue struct {
	entries chan entry
	lost    atomic.Uint64
}

// entry is a line, or else a mark to be closed when all before it are written.
type entry struct {
	line    []byte
	reached chan struct{}
}

func newQueue(to io.Writer) *Queue {
	q := &Queue{entries: make(chan entry, queuedLines)}
	go func() {
		for e := range q.entries {
			if e.reached != nil {
				close(e.reached)
			} else if _, err := to.Write(e.line); err != nil {
				q.lost.Add(1)
			}
		}
	}()
	return q
}

// Write takes one line, and never waits or fails.
func (q *Queue) Write(line []byte) (int, error) {
	select {
	case q.entries <- entry{line: bytes.Clone(line)}:
	default:
		q.lost.Add(1)
	}
	return len(line), nil
}

// Flush waits until the lines so far are written, or ctx ends.
func (q *Queue) Flush(ctx context.Context) {
	reached := make(chan struct{})
	select {
	case q.entries <- entry{reached: reached}:
	case <-ctx.Done():
	}
	select {
	case <-reached:
	case <-ctx.Done():
	}
}

// Lost counts the lines that were not written.
func (q *Queue) Lost() uint64 { return q.lost.Load() }
