package live

import (
	"bytes"
	"encoding/gob"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/format/overwrite"
)

const (
	stateMagic = "ucad locator state 1\n"
	// The state is saved every second, but less often where that would write more than saveBytesPerS.
	saveBytesPerS = 100 << 10
)

type savedState struct {
	ID       string
	Evidence []byte
	Stations stations
	Streams  map[streamKey]*stream
}

// restore also writes the file, so that a path that cannot be written shows at the start.
func (s *Service) restore() error {
	path := s.settings.Load().Locate.StatePath
	if path == "" {
		return nil
	}
	data, err := os.ReadFile(path)
	data, recognized := bytes.CutPrefix(data, []byte(stateMagic))
	switch {
	case errors.Is(err, fs.ErrNotExist), err == nil && len(data) == 0:
	case err != nil:
		return fmt.Errorf("locate.state_path: %w", err)
	case !recognized:
		return fmt.Errorf("locate.state_path: %s is not a locator's state, or is a later version's; name another file", path)
	default:
		if err := s.decode(data); err != nil {
			// An unattended locator must come up. The file is kept.
			s.Log.Warn("the saved evidence is damaged, and was set aside", zap.String("path", path+".damaged"), zap.Error(errors.Join(err, os.Rename(path, path+".damaged"))))
		}
	}
	if _, err := s.write(path); err != nil {
		return fmt.Errorf("locate.state_path: %w", err)
	}
	return nil
}

func (s *Service) decode(data []byte) error {
	state := savedState{Stations: stations{}}
	if err := gob.NewDecoder(bytes.NewReader(data)).Decode(&state); err != nil {
		return err
	}
	if err := s.locator.UnmarshalBinary(state.Evidence); err != nil {
		return err
	}
	s.id, s.stations, s.sequences.Streams = state.ID, state.Stations, state.Streams
	return nil
}

// Save writes the evidence, if it has changed and has a path.
func (s *Service) Save() error {
	_, err := s.saveAndPace()
	return err
}

func (s *Service) saveAndPace() (pause time.Duration, err error) {
	s.saving.Lock()
	defer s.saving.Unlock()
	s.mutex.Lock()
	used := s.outcomes[Used]
	s.mutex.Unlock()
	path := s.settings.Load().Locate.StatePath
	if path == "" || used == s.saved {
		return time.Second, nil
	}
	size, err := s.write(path)
	if err == nil {
		s.saved = used
	}
	return time.Duration(1+size/saveBytesPerS) * time.Second, err
}

func (s *Service) write(path string) (size int, err error) {
	data, err := s.encode()
	if err != nil {
		return 0, err
	}
	return len(data), overwrite.Replace(path, data, 0o640)
}

// encode holds the lock throughout, so that the evidence and the numbers of its entries agree.
func (s *Service) encode() ([]byte, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	evidence, err := s.locator.MarshalBinary()
	if err != nil {
		return nil, err
	}
	data := bytes.NewBufferString(stateMagic)
	err = gob.NewEncoder(data).Encode(savedState{s.id, evidence, s.stations, s.sequences.Streams})
	return data.Bytes(), err
}
