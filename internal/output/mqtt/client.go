// Package mqtt carries a station's signals and state through a broker, to locators.
//
// The topics are PREFIX/STATION/state, which is retained, and PREFIX/STATION/signals/MEGAHERTZ.
package mqtt

import (
	"bytes"
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/eclipse/paho.golang/autopaho"
	"github.com/eclipse/paho.golang/paho"
	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/format/textfile"
)

const (
	atLeastOnce = 1
	keepAliveS  = 15
	retryDelay  = 500 * time.Millisecond
	// After quickRetries failures, the broker is tried only every slowRetryDelay.
	quickRetries     = 60
	slowRetryDelay   = 5 * time.Second
	maxPasswordBytes = 64 << 10
	// failedCode and above are MQTT's refusals.
	failedCode = 0x80
)

// Broker is how to reach a broker, with the credentials read.
type Broker struct {
	settings config.MQTT
	url      *url.URL
	username string
	password []byte
	tls      *tls.Config
}

// ReadBroker reads the files that the settings name. It connects to nothing.
func ReadBroker(settings config.MQTT) (*Broker, error) {
	address, err := url.Parse(settings.URL)
	if err != nil {
		return nil, errors.New("mqtt.url is no URL")
	}
	b := &Broker{settings: settings, url: address, username: cmp.Or(settings.Username, address.User.Username())}
	if password, given := address.User.Password(); given {
		b.password = []byte(password)
	}
	address.User = nil
	if address.Port() == "" && !strings.HasPrefix(address.Scheme, "ws") {
		port := "1883"
		if settings.Encrypted() {
			port = "8883"
		}
		address.Host = net.JoinHostPort(address.Hostname(), port)
	}
	if settings.PasswordFile != "" {
		text, err := textfile.ReadFile(settings.PasswordFile, maxPasswordBytes)
		if err != nil {
			return nil, fmt.Errorf("mqtt.password_file: %w", err)
		}
		b.password = bytes.TrimRight(text, "\n")
	}
	b.tls, err = readTLS(settings)
	return b, err
}

func readTLS(settings config.MQTT) (*tls.Config, error) {
	c := &tls.Config{MinVersion: tls.VersionTLS12}
	if settings.CAFile != "" {
		authorities, err := os.ReadFile(settings.CAFile)
		if err != nil {
			return nil, fmt.Errorf("mqtt.ca_file: %w", err)
		}
		c.RootCAs = x509.NewCertPool()
		if !c.RootCAs.AppendCertsFromPEM(authorities) {
			return nil, fmt.Errorf("mqtt.ca_file: %s holds no certificate in PEM", settings.CAFile)
		}
	}
	if settings.CertFile != "" {
		certificate, err := tls.LoadX509KeyPair(settings.CertFile, settings.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("mqtt.cert_file and mqtt.key_file: %w", err)
		}
		c.Certificates = []tls.Certificate{certificate}
	}
	return c, nil
}

// link is the state of one client's connection. It logs changes only.
type link struct {
	log       *zap.Logger
	connected atomic.Bool
	mutex     sync.Mutex
	remedy    string
}

// Connected reports whether messages can flow.
func (l *link) Connected() bool { return l.connected.Load() }

func (l *link) up() {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.remedy = ""
	l.connected.Store(true)
	l.log.Info("broker connected")
}

func (l *link) down(err error) {
	remedy := "start the broker, or correct mqtt.url; it must speak MQTT 5"
	if _, denied := errors.AsType[*autopaho.ConnackError](err); denied || errors.Is(err, errDenied) {
		remedy = "check mqtt.username, mqtt.password_file and the broker's access list"
	} else if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted {
		remedy = "set mqtt.ca_file to the authority of the broker's certificate, and use the name on it in mqtt.url"
	}
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.connected.Store(false)
	if remedy != l.remedy {
		l.log.Warn("broker away", zap.Error(err), zap.String("remedy", remedy))
	}
	l.remedy = remedy
}

var errDenied = errors.New("the broker refused the topic")

func (b *Broker) clientConfig(clientID string, l *link, log *zap.Logger) autopaho.ClientConfig {
	l.log = log.With(zap.String("broker", b.url.String()))
	client := autopaho.ClientConfig{
		ServerUrls: []*url.URL{b.url}, TlsCfg: b.tls, KeepAlive: keepAliveS,
		ConnectUsername: b.username, ConnectPassword: b.password,
		ReconnectBackoff: func(attempt int) time.Duration {
			if attempt > quickRetries {
				return slowRetryDelay
			}
			return time.Duration(min(attempt, 1)) * retryDelay
		},
		OnConnectError: l.down,
		OnConnectionDown: func() bool {
			l.down(errors.New("the connection was lost"))
			// A broker that takes connections and drops them at once must not be hammered.
			time.Sleep(retryDelay / 2)
			return true
		},
		ClientConfig: paho.ClientConfig{ClientID: clientID},
	}
	if !strings.HasPrefix(b.url.Scheme, "ws") {
		client.AttemptConnection = b.dial
	}
	return client
}
