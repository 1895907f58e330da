package station

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

const (
	controlled = small + "http.control = true\n"
	turn       = `{"array.heading_deg": 90}`
)

type refusal struct {
	body    string
	headers []string
	status  int
	cause   string
}

// refuses also checks that nothing has changed, in the daemon or beside its configuration.
func refuses(t *testing.T, d *testrig.Daemon, refusals ...refusal) {
	t.Helper()
	before := get(d, configRoute)
	for _, r := range refusals {
		if status, answer := request(http.DefaultClient, http.MethodPatch, d.URL()+configRoute, r.body, r.headers...); status != r.status || !strings.Contains(answer, r.cause) {
			t.Errorf("%.60s %q: %d %s, want %d with %q", r.body, r.headers, status, answer, r.status, r.cause)
		}
	}
	states := must(filepath.Glob(filepath.Join(filepath.Dir(d.ConfigPath), "*.state.*")))(t)
	if get(d, configRoute) != before || len(states) > 0 || strings.Contains(d.Log(), "setting changed") {
		t.Errorf("something has changed; state files: %v", states)
	}
}

func TestBadChangesAreRefusedWhole(t *testing.T) {
	t.Parallel()
	d := testrig.Start(t, controlled)
	with := func(more string) string { return `{"array.heading_deg": 90, ` + more + `}` }
	elsewhere := filepath.Join(t.TempDir(), "elsewhere")
	refuses(t, d,
		refusal{turn, []string{"Origin", "http://other.test"}, 403, "another site"},
		refusal{turn, []string{"Sec-Fetch-Site", "cross-site"}, 403, "another site"},
		refusal{turn, []string{"Host", "other.test", "Origin", "http://other.test"}, 403, "http.hosts"},
		refusal{with(`"station.name": "` + strings.Repeat("x", 70<<10) + `"`), nil, 413, "64 KiB"},
		refusal{``, nil, 400, "JSON"}, refusal{`null`, nil, 400, "JSON"}, refusal{turn[:20], nil, 400, "JSON"}, refusal{turn + turn, nil, 400, "JSON"},
		refusal{with(`"source.center_hz": 1e999`), nil, 400, "JSON"},
		refusal{with(`"output.path": "` + elsewhere + `"`), nil, 422, "output.path"},
		refusal{with(`"recording": {"folder": "` + elsewhere + `"}`), nil, 422, "recording.folder"},
		refusal{with(`"array.calibration": "` + elsewhere + `"`), nil, 422, "array.calibration"},
		refusal{with(`"source.rtlsdr.library": "` + elsewhere + `"`), nil, 422, "source.rtlsdr.library"},
		refusal{with(`"http": null`), nil, 422, "http"},
		refusal{with(`"estimator.snapshot": 5`), nil, 422, "estimator.snapshots"},
		refusal{with(`"estimator.snapshots": 0`), nil, 422, "estimator.snapshots"},
		refusal{with(`"source.center_hz": "soon"`), nil, 422, "source.center_hz"},
		refusal{with(`"source.center_hz": -1`), nil, 422, "source.center_hz"},
		refusal{with(`"source.center_hz": 0`), nil, 422, "source.center_hz"},
		refusal{with(`"source.sim.gain_db": 500`), nil, 422, "gain"},
		refusal{with(`"channel": [null]`), nil, 422, "channel"},
		refusal{with(`"channel": [{"frequency_hz": 2.4e9, "bandwidth_hz": 1e9}]`), nil, 422, "band"},
	)
	command(t, d, http.MethodPatch, configRoute, turn)
	awaitBearing(d, 340)
}

func TestAReleasedConfigurationStaysReadOnlyAndAnswersAnyName(t *testing.T) {
	t.Parallel()
	d := testrig.Start(t, small)
	refuses(t, d, refusal{turn, nil, 403, "http.control"})
	for _, c := range []struct {
		method, route string
		want          int
	}{{http.MethodDelete, configRoute, 403}, {http.MethodPost, "/api/v1/recording", 403}, {http.MethodDelete, "/api/v1/recording", 403}, {http.MethodGet, "/doa.xml", 200}} {
		if status, _ := request(http.DefaultClient, c.method, d.URL()+c.route, "", "Host", "roof.test"); status != c.want {
			t.Errorf("%s %s: %d", c.method, c.route, status)
		}
	}
}

func TestThePackagedConfigurationAnswersNoForeignName(t *testing.T) {
	t.Parallel()
	d := testrig.Start(t, read(deployed(t, "ucad.toml")))
	for host, want := range map[string]int{"other.test": 403, "localhost:9478": 200, "": 200} {
		if status, _ := request(http.DefaultClient, http.MethodGet, d.URL()+"/api/v1/status", "", "Host", host); status != want {
			t.Errorf("as %q: %d", host, status)
		}
	}
}

func TestATokenIsNeededRenewedAndNeverShown(t *testing.T) {
	t.Parallel()
	tokenFile := testrig.WriteFile(t, "token", "first-s3cret\n")
	config := controlled + "http.token_file = '" + tokenFile + "'\n"
	d := testrig.Start(t, config)
	bearer := func(token string) []string { return []string{"Authorization", "Bearer " + token} }
	refuses(t, d, refusal{turn, nil, 401, "token"}, refusal{turn, bearer("next-s3cret"), 401, "token"})
	check(t, os.WriteFile(tokenFile, []byte("next-s3cret"), 0o600))
	reload(t, d, config)
	refuses(t, d, refusal{turn, bearer("first-s3cret"), 401, "token"})
	status, answer := request(http.DefaultClient, http.MethodPatch, d.URL()+configRoute, turn, bearer("next-s3cret")...)
	d.WaitForLog("setting changed")
	if status != http.StatusOK || strings.Contains(answer+get(d, "/api/v1/control")+d.Log(), "s3cret") {
		t.Errorf("%d %s", status, answer)
	}
}

// certify writes a new certificate for 127.0.0.1 with its key, and returns a client that trusts only that.
func certify(t *testing.T, path string) *http.Client {
	t.Helper()
	public, private, err := ed25519.GenerateKey(nil)
	check(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	text := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: must(x509.CreateCertificate(rand.Reader, template, template, public, private))(t)})
	key := pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(private))(t)})
	check(t, os.WriteFile(path, append(text, key...), 0o600))
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(text)
	return &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
}

func TestTLSServesARenewedCertificate(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "both.pem")
	client := certify(t, path)
	d := testrig.Start(t, controlled+"http.tls_cert_file = '"+path+"'\nhttp.tls_key_file = '"+path+"'\n")
	d.WaitForLog("https://")
	url := regexp.MustCompile(`https://[\d.:]+`).FindString(d.Log()) + configRoute
	plain, _ := request(http.DefaultClient, http.MethodPatch, strings.Replace(url, "https", "http", 1), turn)
	first, _ := request(client, http.MethodPatch, url, turn)
	client = certify(t, path)
	check(t, d.Process.Signal(syscall.SIGHUP))
	d.WaitForLog("configuration reloaded")
	if renewed, answer := request(client, http.MethodGet, url, ""); plain == http.StatusOK || first != http.StatusOK || renewed != http.StatusOK {
		t.Errorf("plain %d, with TLS %d, renewed %d %s", plain, first, renewed, answer)
	}
}
