package web

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/ucad-dsp/ucad/internal/config"
)

// maxBodyBytes is ample for the longest list of channels.
const maxBodyBytes = 64 << 10

// Control is how the API works the station. Origin says who asks, for the log.
// An error is the request's fault, unless it is marked by Conflict.
type Control struct {
	Config func() *config.Config
	Status func() ControlStatus
	// Change applies all of a request or none of it.
	Change func(request map[string]any, origin string) error
	// Revert goes back to the configuration for those keys, or for all if there are none.
	Revert func(keys []string, origin string) error
	Record func(on bool, origin string) error
}

// ControlStatus is what can be changed, and what has been.
type ControlStatus struct {
	Enabled    bool     `json:"enabled"`
	NeedsToken bool     `json:"needs_token"`
	Keys       []string `json:"keys"`
	// StateFile is empty if changes end with the run.
	StateFile   string                `json:"state_file,omitempty"`
	Differences map[string]Difference `json:"differences"`
	Warnings    []string              `json:"warnings"`
	Sweep       *SweepStatus          `json:"sweep,omitempty"`
	Recording   RecordingStatus       `json:"recording"`
}

// Difference is a setting as it runs, and as the configuration has it. Nil is not set.
type Difference struct {
	Value      any `json:"value"`
	Configured any `json:"configured"`
}

// SweepStatus is where a sweep stands.
type SweepStatus struct {
	CentersHz []float64 `json:"centers_hz"`
	// Band is an index of CentersHz. Passes counts those that are complete.
	Band    int     `json:"band"`
	Passes  int     `json:"passes"`
	DwellS  float64 `json:"dwell_s"`
	Holding bool    `json:"holding"`
	// Error is why a band is being skipped.
	Error string `json:"error,omitempty"`
}

// RecordingStatus describes the recording under way, or else the last.
type RecordingStatus struct {
	Folder      string  `json:"folder,omitempty"`
	MaxMiB      int     `json:"max_mib"`
	Active      bool    `json:"active"`
	Path        string  `json:"path,omitempty"`
	Bytes       int64   `json:"bytes"`
	DurationS   float64 `json:"duration_s"`
	LostSamples int64   `json:"lost_samples"`
	Error       string  `json:"error,omitempty"`
}

type conflict struct{ error }

func (c conflict) Unwrap() error { return c.error }

// Conflict marks a sound request that the station cannot carry out as things stand.
func Conflict(err error) error { return conflict{err} }

func (c Control) getConfig(w http.ResponseWriter, _ *http.Request) {
	writeJSON(w, PublicSettings(c.Config()))
}

func (c Control) getStatus(w http.ResponseWriter, _ *http.Request) { writeJSON(w, c.Status()) }

func (c Control) patchConfig(w http.ResponseWriter, r *http.Request) {
	request, err := readObject(http.MaxBytesReader(w, r.Body, maxBodyBytes))
	if _, is := errors.AsType[*http.MaxBytesError](err); is {
		http.Error(w, fmt.Sprintf("the body is larger than the limit of %d KiB; send only the keys that change", maxBodyBytes>>10), http.StatusRequestEntityTooLarge)
		return
	}
	if err != nil {
		http.Error(w, fmt.Sprintf(`the body is no JSON object: %v; send one such as {"source.center_hz": 433.5e6}`, err), http.StatusBadRequest)
		return
	}
	answer(w, r, c.Change(request, origin(r)), c.getConfig)
}

func readObject(body io.Reader) (object map[string]any, err error) {
	text, err := io.ReadAll(body)
	if err != nil {
		return nil, err
	}
	if !bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) {
		return nil, errors.New("it does not begin with {")
	}
	err = json.Unmarshal(text, &object)
	return object, err
}

func (c Control) deleteConfig(w http.ResponseWriter, r *http.Request) {
	keys := r.URL.Query()["key"]
	// A mistyped query must not undo everything.
	if r.URL.RawQuery != "" && len(keys) == 0 {
		http.Error(w, "name each setting as in ?key=source.center_hz, or leave the query out to undo every change", http.StatusBadRequest)
		return
	}
	answer(w, r, c.Revert(keys, origin(r)), c.getConfig)
}

func (c Control) record(w http.ResponseWriter, r *http.Request) {
	answer(w, r, c.Record(r.Method == http.MethodPost, origin(r)), func(w http.ResponseWriter, _ *http.Request) {
		writeJSON(w, c.Status().Recording)
	})
}

func origin(r *http.Request) string { return "HTTP " + r.RemoteAddr }

// answer gives the cause of a refusal, or else the outcome.
func answer(w http.ResponseWriter, r *http.Request, err error, outcome http.HandlerFunc) {
	// A retune may have taken longer than a client has to read. Without deadlines there is none to move.
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(writeTimeout))
	switch _, isConflict := errors.AsType[conflict](err); {
	case isConflict:
		http.Error(w, err.Error(), http.StatusConflict)
	case err != nil:
		http.Error(w, err.Error(), http.StatusUnprocessableEntity)
	default:
		outcome(w, r)
	}
}

func writeJSON(w http.ResponseWriter, value any) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(value) // Every number is finite, so only the client can fail.
}
