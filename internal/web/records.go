package web

import (
	"fmt"
	"net/http"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/ucad-dsp/ucad/internal/output"
	"github.com/ucad-dsp/ucad/pkg/report"
)

const (
	defaultRecords  = 100
	maxRecords      = 1000
	maxEventClients = 32
	eventBatch      = 128
	// heartbeat keeps proxies from closing a quiet stream, and finds clients that have vanished.
	heartbeat = 15 * time.Second
)

// wholeNumber reads a query parameter that runs from 1 to most.
func wholeNumber(r *http.Request, name string, byDefault, most uint64) (uint64, error) {
	query := r.URL.Query()
	if !query.Has(name) {
		return byDefault, nil
	}
	number, err := strconv.ParseUint(query.Get(name), 10, 64)
	if err != nil || number < 1 || number > most {
		return 0, fmt.Errorf("%s must be a whole number from 1 to %d", name, most)
	}
	return number, nil
}

func (s Station) records(w http.ResponseWriter, r *http.Request) {
	limit, err := wholeNumber(r, "limit", defaultRecords, maxRecords)
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	history := s.History()
	next := history.Next()
	limit = min(limit, next)
	records, _ := history.Read(make([]report.Record, limit), next-limit)
	w.Header().Set("Content-Type", "application/json")
	fmt.Fprint(w, "[")
	var line []byte
	for i := range records {
		line = records[i].AppendJSON(line)
		if _, err := w.Write(line); err != nil {
			return
		}
		line = append(line[:0], ',')
	}
	fmt.Fprintln(w, "]")
}

// EventCounts are the event stream's clients, and the records that they were too slow for.
type EventCounts struct {
	Clients     atomic.Int64
	LostRecords atomic.Uint64
}

// events streams every record from now on. A client that lags skips ahead, and is told by how much.
type events struct {
	Station
	clients chan struct{}
}

func (e *events) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	select {
	case e.clients <- struct{}{}:
		defer func() { <-e.clients }()
	default:
		w.Header().Set("Retry-After", "10")
		http.Error(w, fmt.Sprintf("the event stream has its limit of %d clients; close one, or poll /api/v1/records", maxEventClients), http.StatusServiceUnavailable)
		return
	}
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no")
	if r.Method == http.MethodHead {
		return
	}
	e.Events.Clients.Add(1)
	defer e.Events.Clients.Add(-1)
	e.stream(w, r, e.History())
}

func (e *events) stream(w http.ResponseWriter, r *http.Request, history *output.History) {
	beat := time.NewTicker(heartbeat)
	defer beat.Stop()
	next, batch, text := history.Next(), make([]report.Record, eventBatch), []byte("retry: 1000\n\n")
	for send(w, text) == nil {
		select {
		case <-r.Context().Done():
			return
		case <-beat.C:
			text = append(text[:0], ":\n\n"...)
			continue
		case <-history.Await(next):
		}
		records, missed := history.Read(batch, next)
		next += missed + uint64(len(records))
		text = text[:0]
		if missed > 0 {
			e.Events.LostRecords.Add(missed)
			text = fmt.Appendf(text, "event: lost\ndata: {\"records\":%d}\n\n", missed)
		}
		for i := range records {
			text = append(records[i].AppendJSON(append(text, "data: "...)), '\n')
		}
	}
	e.Events.LostRecords.Add(history.Next() - next)
}

func send(w http.ResponseWriter, text []byte) error {
	control := http.NewResponseController(w)
	if err := control.SetWriteDeadline(time.Now().Add(writeTimeout)); err != nil {
		return err
	}
	if _, err := w.Write(text); err != nil {
		return err
	}
	return control.Flush()
}
