package web

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/testrig"
)

// ask sends a change through both guards, without a network. Headers are pairs of name and value.
func ask(t *testing.T, settings config.HTTP, host string, headers ...string) *httptest.ResponseRecorder {
	t.Helper()
	credentials, err := ReadCredentials(settings)
	if err != nil {
		t.Fatal(err)
	}
	s, changed := &Server{settings: settings}, false
	s.Use(credentials)
	request, answer := httptest.NewRequest(http.MethodPatch, "/", nil), httptest.NewRecorder()
	request.Host = host
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	s.guardAll(s.guardChange(func(http.ResponseWriter, *http.Request) { changed = true })).ServeHTTP(answer, request)
	if changed != (answer.Code == http.StatusOK) {
		t.Errorf("answered %d, and the change was made: %v", answer.Code, changed)
	}
	return answer
}

func TestWhoMayChange(t *testing.T) {
	open := config.HTTP{Control: true}
	locked := config.HTTP{Control: true, TokenFile: testrig.WriteFile(t, "token", "\uFEFF s3cret\r\n")}
	named, lockedAndNamed := open, locked
	named.Hosts, lockedAndNamed.Hosts = []string{"Roof.test"}, []string{"roof.test"}
	const own, bearer = "127.0.0.1:9478", "Bearer s3cret"
	for name, c := range map[string]struct {
		settings config.HTTP
		host     string
		headers  []string
		want     int
	}{
		"read-only":               {config.HTTP{}, own, nil, 403},
		"read-only, with a token": {config.HTTP{TokenFile: locked.TokenFile}, own, []string{"Authorization", bearer}, 403},
		"a script":                {open, own, nil, 200},
		"over IPv6":               {open, "[::1]", nil, 200},
		"as localhost":            {open, "LOCALHOST:9478", nil, 200},
		"the station's page":      {open, own, []string{"Origin", "http://" + own, "Sec-Fetch-Site", "same-origin"}, 200},
		"another site":            {open, own, []string{"Sec-Fetch-Site", "cross-site"}, 403},
		"another port":            {open, own, []string{"Sec-Fetch-Site", "same-site"}, 403},
		"an old browser":          {open, own, []string{"Origin", "http://other.test"}, 403},
		"a sandboxed page":        {open, own, []string{"Origin", "null"}, 403},
		"a foreign name":          {open, "other.test:9478", []string{"Sec-Fetch-Site", "same-origin"}, 403},
		"a lookalike name":        {open, "localhost.other.test", nil, 403},
		"a listed name":           {named, "roof.test.:9478", nil, 200},
		"no token":                {locked, own, nil, 401},
		"an empty token":          {locked, own, []string{"Authorization", "Bearer "}, 401},
		"half the token":          {locked, own, []string{"Authorization", "Bearer s3c"}, 401},
		"another scheme":          {locked, own, []string{"Authorization", "Basic s3cret"}, 401},
		"the token, by any name":  {locked, "other.test", []string{"Authorization", "bearer s3cret"}, 200},
		"the token, unlisted":     {lockedAndNamed, "other.test", []string{"Authorization", bearer}, 403},
	} {
		if answer := ask(t, c.settings, c.host, c.headers...); answer.Code != c.want {
			t.Errorf("%s: %d %s, want %d", name, answer.Code, answer.Body, c.want)
		}
	}
}

func TestOnlyAPageWithControlsRefusesToBeFramed(t *testing.T) {
	for _, control := range []bool{false, true} {
		policy := ask(t, config.HTTP{Control: control}, "localhost").Header().Get("Content-Security-Policy")
		if strings.Contains(policy, "frame-ancestors") != control {
			t.Errorf("with control %v: %s", control, policy)
		}
	}
}

func TestAnUnfitTokenFileIsRefusedWithoutBeingQuoted(t *testing.T) {
	for _, content := range []string{"", " \n", "s3cret\nmore"} {
		_, err := ReadCredentials(config.HTTP{TokenFile: testrig.WriteFile(t, "token", content)})
		if err == nil || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%q: %v", content, err)
		}
	}
}

func TestPublicSettingsHoldNoCredentials(t *testing.T) {
	var c config.Config
	c.HTTP.TokenFile, c.MQTT.Username, c.MQTT.URL = "s3cret", "s3cret", "mqtt://me:s3cret/@?x@broker.test:1883"
	c.Map.TilesURL, c.Locate.Stations = "https://tiles.test/s3cret/{z}/{x}/{y}", []string{"http://roof.test/?key=s3cret"}
	answer := httptest.NewRecorder()
	writeJSON(answer, PublicSettings(&c))
	if text := answer.Body.String(); strings.Contains(text, "s3cret") || !strings.Contains(text, `"mqtt://broker.test:1883"`) {
		t.Error(text)
	}
}
