package locate_test

import (
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

const password = "correct horse"

// broker is a Mosquitto that wants TLS and a password.
type broker struct {
	*server
	port                 int
	caFile, passwordFile string
}

func newBroker(t testing.TB) *broker {
	t.Helper()
	// The standard library's test certificate is for 127.0.0.1, and its own authority.
	lender := httptest.NewTLSServer(nil)
	lender.Close()
	key, err := x509.MarshalPKCS8PrivateKey(lender.TLS.Certificates[0].PrivateKey)
	check(t, err)
	me, err := user.Current()
	check(t, err)
	b := &broker{
		caFile:       testrig.WriteFile(t, "ca.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw})),
		passwordFile: testrig.WriteFile(t, "password", password+"\r\n"),
	}
	b.server, b.port = newServer(t)
	users := filepath.Join(t.TempDir(), "users")
	runTool(t, "mosquitto_passwd", "-c", "-b", users, "fleet", password)
	b.args = []string{testrig.Tool(t, "mosquitto"), "-c", testrig.WriteFile(t, "mosquitto.conf", fmt.Sprintf(
		"user %s\nlistener %d 127.0.0.1\npassword_file %s\ncertfile %s\nkeyfile %s\nmax_queued_messages 100000\nset_tcp_nodelay true\n",
		me.Username, b.port, users, b.caFile, testrig.WriteFile(t, "key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))))}
	b.start()
	return b
}

func (b *broker) config() string {
	return fmt.Sprintf("[mqtt]\nurl = \"mqtts://%s\"\nusername = \"fleet\"\npassword_file = %q\nca_file = %q\n", b.address, b.passwordFile, b.caFile)
}

// client runs one of Mosquitto's own.
func (b *broker) client(name string, args ...string) string {
	b.t.Helper()
	return runTool(b.t, name, append([]string{"-h", "127.0.0.1", "-p", strconv.Itoa(b.port), "--cafile", b.caFile, "-u", "fleet", "-P", password, "-q", "1"}, args...)...)
}

func results(d *testrig.Daemon, result string) float64 {
	return d.Metric("ucad_locate_messages_total", `"`+result+`"`)
}

func TestThreeStationsThroughMosquitto(t *testing.T) {
	t.Parallel()
	b := newBroker(t)
	state := filepath.Join(t.TempDir(), "evidence")
	locator := testrig.StartLocator(t, b.config(), "--state", state, "--min-frequency-hz", "144M", "--max-frequency-hz", "146M")
	elsewhere := testrig.StartLocator(t, b.config(), "--min-frequency-hz", "430M", "--max-frequency-hz", "440M")
	locator.WaitForLog("broker connected")
	north := startStation(t, "north", 0, b.config())
	startStation(t, awkwardName, 120, b.config())
	cramped := startStation(t, "west", 250, b.config()+"queue_messages = 1\n")
	awaitFox(t, locator, 3)

	t.Log("late, repeated and malformed messages")
	const topic = "ucad/north/signals/145"
	genuine := strings.TrimSpace(b.client("mosquitto_sub", "-t", topic, "-C", "1"))
	wrong := strings.Replace(genuine, `"bearing_deg":1`, `"bearing_deg":2`, 1)
	late := fmt.Sprintf(`{"frequency_hz":145.5e6,"latitude_deg":47.4,"longitude_deg":8.6,"bearing_deg":9,"time":%q}`, time.Now().Add(-2*time.Hour).Format(time.RFC3339))
	malformed := []string{"\xff\xfe", genuine[:len(genuine)/2], "[]", "{}", `{"bearing_deg":"north"}`, `{"latitude_deg":99,"longitude_deg":0,"bearing_deg":1}`}
	for _, message := range append(malformed, genuine, wrong, late) {
		b.client("mosquitto_pub", "-t", topic, "-m", message)
	}
	locator.WaitFor("their counts", func() bool {
		return results(locator, "malformed") == float64(len(malformed)) && results(locator, "repeated") >= 2 && results(locator, "late") == 1
	})
	before := awaitFox(t, locator, 3)

	t.Log("a restart of the broker")
	// What a slow start has dropped before a locator's first message is no loss that it can see.
	droppedAtStart := cramped.Metric("ucad_mqtt_messages_total", "dropped")
	droppedSince := func() float64 { return cramped.Metric("ucad_mqtt_messages_total", "dropped") - droppedAtStart }
	b.stop()
	cramped.WaitFor("the short queue to overflow", func() bool { return droppedSince() >= 1 })
	north.WaitFor("the long queue to fill", func() bool { return north.Metric("ucad_mqtt_queued_messages") >= 2 })
	locator.WaitFor("the outage to show", func() bool {
		status, _ := locator.Get("/readyz")
		return status == http.StatusServiceUnavailable
	})
	b.start()
	north.WaitFor("its queue to drain", func() bool { return north.Metric("ucad_mqtt_queued_messages") == 0 })
	locator.WaitFor("the loss to be counted", func() bool {
		return locator.Metric("ucad_locate_lost_messages_total") >= droppedSince()
	})
	after := awaitFox(t, locator, 3)
	if dropped := north.Metric("ucad_mqtt_messages_total", "dropped"); after.Bearings <= before.Bearings || dropped > 0 {
		t.Errorf("%d bearings became %d, and the long queue dropped %g", before.Bearings, after.Bearings, dropped)
	}

	t.Log("a restart of the locator, while a station sends and leaves")
	if exit := locator.Stop(); exit != 0 {
		t.Errorf("exit %d", exit)
	}
	passing := startStation(t, "passing", 60, b.config())
	passing.WaitFor("a signal", func() bool { return passing.Metric("ucad_mqtt_messages_total", "sent") > 0 })
	passing.Stop()
	locator = testrig.StartLocator(t, b.config(), "--state", state, "--min-frequency-hz", "144M", "--max-frequency-hz", "146M")
	if f := awaitFox(t, locator, 4); f.Bearings <= after.Bearings {
		t.Errorf("%d bearings became %d", after.Bearings, f.Bearings)
	}
	if retained := b.client("mosquitto_sub", "-t", "ucad/passing/state", "-C", "1"); !strings.Contains(retained, `"offline"`) {
		t.Errorf("the station that left is %s", retained)
	}
	if received := elsewhere.Metric("ucad_locate_messages_total"); received != 0 || elsewhere.Metric("ucad_locate_stations") < 3 {
		t.Errorf("the locator of another band got %g signals, and knows %g stations", received, elsewhere.Metric("ucad_locate_stations"))
	}
}

func TestARefusalNamesItsRemedyAndNoPassword(t *testing.T) {
	t.Parallel()
	b := newBroker(t)
	for remedy, config := range map[string]string{
		"check mqtt.username": fmt.Sprintf("mqtt = {url = \"mqtts://fleet:mistyped@%s\", ca_file = %q}", b.address, b.caFile),
		"set mqtt.ca_file":    fmt.Sprintf(`mqtt.url = "mqtts://fleet:mistyped@%s"`, b.address),
	} {
		locator := testrig.StartLocator(t, config)
		locator.WaitForLog(remedy)
		_, ready := locator.Get("/readyz")
		_, metrics := locator.Get("/metrics")
		if shown := locator.Log() + ready + metrics; strings.Contains(shown, "mistyped") {
			t.Errorf("the password shows in %s", shown)
		}
	}
}
