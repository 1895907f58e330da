package web

import (
	"crypto/sha256"
	"crypto/subtle"
	"crypto/tls"
	"fmt"
	"strings"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/format/textfile"
)

const maxTokenBytes = 4096

// Credentials are the content of the files that [http] names.
type Credentials struct {
	// Comparing digests takes the same time whatever the length of a guess.
	tokenDigest [sha256.Size]byte
	certificate tls.Certificate
}

// ReadCredentials reads the token, the certificate and its key, where they are configured.
func ReadCredentials(settings config.HTTP) (*Credentials, error) {
	c := &Credentials{}
	if settings.TokenFile != "" {
		token, err := readToken(settings.TokenFile)
		if err != nil {
			return nil, fmt.Errorf("http.token_file: %w; write a token with `openssl rand -hex 16 > FILE`, and let ucad read it", err)
		}
		c.tokenDigest = sha256.Sum256([]byte(token))
	}
	if settings.TLSCertFile != "" {
		var err error
		if c.certificate, err = tls.LoadX509KeyPair(settings.TLSCertFile, settings.TLSKeyFile); err != nil {
			return nil, fmt.Errorf("http.tls_cert_file and http.tls_key_file: %w; give a certificate and its key, both in PEM", err)
		}
	}
	return c, nil
}

func readToken(path string) (string, error) {
	text, err := textfile.ReadFile(path, maxTokenBytes)
	if err != nil {
		return "", err
	}
	token := strings.TrimSpace(string(text))
	unfitForHeader := func(r rune) bool { return r < ' ' || r > '~' }
	if token == "" || strings.ContainsFunc(token, unfitForHeader) {
		return "", fmt.Errorf("%s does not hold one line of printable ASCII", path)
	}
	return token, nil
}

// admits reports whether an Authorization header carries the token.
func (c *Credentials) admits(authorization string) bool {
	scheme, token, _ := strings.Cut(authorization, " ")
	digest := sha256.Sum256([]byte(strings.TrimSpace(token)))
	return strings.EqualFold(scheme, "Bearer") && subtle.ConstantTimeCompare(digest[:], c.tokenDigest[:]) == 1
}
