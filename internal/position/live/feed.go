package live

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/ucad-dsp/ucad/internal/position/bearinglog"
	"github.com/ucad-dsp/ucad/pkg/report"
)

// feedLength is how many messages a locator can miss and still fetch: an hour of one signal.
const feedLength = 4096

// Feed numbers a station's signals, and keeps the latest for the locators that follow it directly.
type Feed struct {
	session string

	mutex     sync.Mutex
	sequences map[int64]uint64
	// messages is a ring, and next counts all that have entered it.
	messages [][]byte
	next     uint64
	state    []byte
}

// FeedPage is the answer of GET /api/v1/bearings.
type FeedPage struct {
	Session string    `json:"session"`
	Now     time.Time `json:"now"`
	// Next is what to send as ?after= the next time, with the ?session=.
	Next    uint64            `json:"next"`
	State   json.RawMessage   `json:"state"`
	Signals []json.RawMessage `json:"signals"`
}

// NewFeed begins a session.
func NewFeed() *Feed {
	return &Feed{session: rand.Text()[:12], sequences: map[int64]uint64{}, messages: make([][]byte, feedLength)}
}

// Add returns the signal's message, which is its line of JSON and its number.
func (f *Feed) Add(signal *report.Signal, heard time.Time) []byte {
	megahertz := bearinglog.Megahertz(signal.FrequencyHz)
	f.mutex.Lock()
	defer f.mutex.Unlock()
	message := bytes.TrimSuffix(signal.AppendJSON(nil), []byte("}\n"))
	message = fmt.Appendf(message, `,"session":%q,"sequence":%d,"heard_at":%q}`, f.session, f.sequences[megahertz], heard.UTC().Format(time.RFC3339Nano))
	f.sequences[megahertz]++
	f.messages[f.next%uint64(len(f.messages))] = message
	f.next++
	return message
}

// SetState returns the message that says how the station is, and where.
func (f *Feed) SetState(status *report.Status, now time.Time) []byte {
	state := map[string]any{"station": status.Station.Name, "state": status.Source.State, "heard_at": now.UTC()}
	if at := status.Station.Position; at.Known {
		state["latitude_deg"], state["longitude_deg"], state["speed_m_per_s"] = at.LatitudeDeg, at.LongitudeDeg, at.SpeedMPerS
		state["heading_deg"], state["position_stale"], state["heading_unknown"] = status.Station.Mount.HeadingDeg, at.Stale, at.HeadingUnknown
	}
	message, _ := json.Marshal(state) // The numbers are finite.
	f.mutex.Lock()
	defer f.mutex.Unlock()
	f.state = message
	return message
}

// ServeHTTP gives what has come since ?after= in ?session=, or else all that is kept.
func (f *Feed) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var after uint64
	if query := r.URL.Query(); query.Get("session") == f.session {
		var err error
		if after, err = strconv.ParseUint(query.Get("after"), 10, 64); err != nil {
			http.Error(w, "after must be the next of an earlier answer", http.StatusBadRequest)
			return
		}
	}
	f.mutex.Lock()
	page := FeedPage{Session: f.session, Now: time.Now().UTC(), Next: f.next, State: f.state, Signals: []json.RawMessage{}}
	for i := max(after, f.next-min(f.next, feedLength)); i < f.next; i++ {
		page.Signals = append(page.Signals, f.messages[i%feedLength])
	}
	f.mutex.Unlock()
	writeJSON(w, page)
}
