package config

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"unicode"
)

const maxQueueMessages = 1_000_000

// MQTT is the [mqtt] table: the broker that a station publishes to, or that a locator reads.
type MQTT struct {
	// URL is empty for no broker. It may hold a password, so it is shown only as Address.
	URL string `toml:"url"`
	// Topic is the first level of all topics.
	Topic        string `toml:"topic"`
	Username     string `toml:"username"`
	PasswordFile string `toml:"password_file"`
	// CAFile replaces the system's authorities. CertFile and KeyFile identify this client.
	CAFile   string `toml:"ca_file"`
	CertFile string `toml:"cert_file"`
	KeyFile  string `toml:"key_file"`
	// QueueMessages may wait for a broker that is away.
	QueueMessages int `toml:"queue_messages"`
}

func defaultMQTT() MQTT { return MQTT{Topic: "ucad", QueueMessages: 50_000} }

// Address is the URL without its credentials.
func (m *MQTT) Address() string {
	broker, err := url.Parse(m.URL)
	if err != nil {
		return ""
	}
	broker.User = nil
	return broker.String()
}

// Encrypted reports whether the URL asks for TLS.
func (m *MQTT) Encrypted() bool {
	scheme, _, _ := strings.Cut(strings.ToLower(m.URL), "://")
	return slices.Contains([]string{"mqtts", "ssl", "tls", "wss"}, scheme)
}

func (m *MQTT) validate() error {
	if m.URL == "" {
		return nil
	}
	broker, err := url.Parse(m.URL)
	switch {
	case err != nil || broker.Hostname() == "" || !m.Encrypted() && !slices.Contains([]string{"mqtt", "tcp", "ws"}, broker.Scheme):
		// The value is not repeated, since it may hold a password.
		return errors.New(`mqtt.url is no broker's URL; give "mqtt://HOST:1883", or "mqtts://HOST:8883" for TLS`)
	case m.Topic == "" || strings.ContainsAny(m.Topic, "+#$") || strings.ContainsFunc(m.Topic, unicode.IsControl):
		return fmt.Errorf(`mqtt.topic is %q; give a prefix without +, # or $, such as "ucad"`, m.Topic)
	case (m.CertFile == "") != (m.KeyFile == ""):
		return errors.New("a client certificate needs both mqtt.cert_file and mqtt.key_file")
	case !m.Encrypted() && m.CAFile+m.CertFile != "":
		return fmt.Errorf("certificates are set, but %s is not encrypted; begin mqtt.url with mqtts://", m.Address())
	case m.QueueMessages < 1 || m.QueueMessages > maxQueueMessages:
		return fmt.Errorf("mqtt.queue_messages is %d; the limits are 1 and %d", m.QueueMessages, maxQueueMessages)
	}
	return nil
}
