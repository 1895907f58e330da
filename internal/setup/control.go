package setup

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/ucad-dsp/ucad/internal/config"
)

// PrepareControl completes [http] and the tuning, once the driver has prepared the source.
func (in Inputs) PrepareControl(c *config.Config) error {
	in.completeHTTP(c)
	if len(in.Recordings) > 0 {
		// A recording has been swept already, if at all.
		c.Sweep = nil
	}
	if c.Given(config.CenterKey) {
		c.ReferenceHz = c.Source.CenterHz
	}
	return chooseCenter(c, Running{})
}

func (in Inputs) completeHTTP(c *config.Config) {
	h := &c.HTTP
	for key, path := range map[string]*string{
		"http.token_file": &h.TokenFile, "http.tls_cert_file": &h.TLSCertFile, "http.tls_key_file": &h.TLSKeyFile,
	} {
		if *path != "" {
			*path = in.resolve(key, *path)
			c.ReadFiles = append(c.ReadFiles, *path)
		}
	}
	if in.Path == "" && !c.Given("http.control") {
		h.Control = h.Loopback() || h.TokenFile != ""
	}
	if h.Control && in.Path != "" && !c.Given("http.state_file") {
		h.StateFile = defaultStateFile(in.Path)
	}
}

// defaultStateFile is in systemd's folder for state, or else beside the
// configuration, or where that is read-only in the user's folder for state.
func defaultStateFile(configPath string) string {
	name := strings.TrimSuffix(filepath.Base(configPath), ".toml") + ".state.json"
	if folder, _, _ := strings.Cut(os.Getenv("STATE_DIRECTORY"), ":"); folder != "" {
		return filepath.Join(folder, name)
	}
	info, err := os.Stat(configPath)
	if err != nil || !info.Mode().IsRegular() {
		// Settings from a pipe will not be there at the next start either.
		return ""
	}
	if folder := filepath.Dir(configPath); unix.Access(folder, unix.W_OK) == nil {
		return filepath.Join(folder, name)
	}
	folder := os.Getenv("XDG_STATE_HOME")
	if home := os.Getenv("HOME"); folder == "" && home != "" {
		folder = filepath.Join(home, ".local", "state")
	}
	absolute, err := filepath.Abs(configPath)
	if folder == "" || err != nil {
		return ""
	}
	// Configurations in different folders may share a name.
	digest := sha256.Sum256([]byte(absolute))
	return filepath.Join(folder, "ucad", fmt.Sprintf("%x-%s", digest[:4], name))
}
