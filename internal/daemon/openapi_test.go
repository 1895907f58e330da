package daemon

import (
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
)

type object = map[string]any

type patterns []string

func (p *patterns) Handle(pattern string, _ http.Handler) { *p = append(*p, pattern) }

// description is an OpenAPI document.
type description object

// at follows names, and any $ref on the way.
func (d description) at(node any, names ...string) object {
	found, _ := node.(object)
	if ref, is := found["$ref"].(string); is {
		found = d.at(object(d), strings.Split(ref, "/")[1:]...)
	}
	if len(names) == 0 {
		return found
	}
	return d.at(found[names[0]], names[1:]...)
}

// faults are where a value departs from a schema. A field that the schema does not name is one.
func (d description) faults(where string, value any, node any) (faults []string) {
	schema := d.at(node)
	kind := "null"
	switch value := value.(type) {
	case string:
		kind = "string"
	case bool:
		kind = "boolean"
	case float64:
		kind = "number"
		if schema["type"] == "integer" && value == math.Trunc(value) {
			kind = "integer"
		}
	case []any:
		kind = "array"
	case object:
		kind = "object"
	}
	choices, limited := schema["enum"].([]any)
	switch {
	case schema == nil:
		return []string{where + " is not described"}
	case schema["type"] == nil:
		return nil
	case schema["type"] != kind, limited && !slices.Contains(choices, value):
		return []string{fmt.Sprintf("%s is %v, and should be %v", where, value, schema)}
	}
	items, _ := value.([]any)
	for _, item := range items {
		faults = append(faults, d.faults(where+"[]", item, schema["items"])...)
	}
	fields, _ := value.(object)
	for name, field := range fields {
		fieldSchema := d.at(schema, "properties", name)
		if fieldSchema == nil {
			fieldSchema = d.at(schema, "additionalProperties")
		}
		faults = append(faults, d.faults(where+"."+name, field, fieldSchema)...)
	}
	required, _ := schema["required"].([]any)
	for _, name := range required {
		if _, has := fields[name.(string)]; !has {
			faults = append(faults, fmt.Sprintf("%s lacks %s", where, name))
		}
	}
	return faults
}

// conforms makes a request, and compares the answer with its description.
func (d description) conforms(t *testing.T, daemon *Daemon, method, route, body string) (status int) {
	t.Helper()
	status, mediaType, answer := call(daemon, method, route, body)
	path, _, _ := strings.Cut(route, "?")
	schema := d.at(object(d), "paths", path, strings.ToLower(method), "responses", strconv.Itoa(status), "content", mediaType, "schema")
	var value any = answer
	if strings.HasSuffix(mediaType, "json") {
		check(t, json.Unmarshal([]byte(answer), &value))
	}
	for _, fault := range d.faults(fmt.Sprintf("%s %s: %d %s", method, route, status, mediaType), value, schema) {
		t.Error(fault)
	}
	return status
}

func TestOpenAPIDescribesEveryRouteAndAnswer(t *testing.T) {
	const twoOnOneChannel = `sim.emitter = [{offset_hz = 20e3, bandwidth_hz = 8e3, snr_db = 20, azimuth_deg = 40}, {offset_hz = 20e3, bandwidth_hz = 8e3, snr_db = 15, azimuth_deg = 200}]`
	d, _ := start(t, strings.Replace(scene, `sim = {modulation = "tone", offset_hz = 20e3}`, twoOnOneChannel, 1)+
		"scan.bandwidth_hz = 10e3\nstation = {latitude_deg = 51, longitude_deg = 7}\nrecording.folder = '"+t.TempDir()+"'")
	var api description
	_, _, text := call(d, http.MethodGet, "/api/v1/openapi.json", "")
	check(t, json.Unmarshal([]byte(text), &api))
	await(t, "a full status, and some history", func() bool {
		_, _, history := call(d, http.MethodGet, "/api/v1/history", "")
		_, _, fixes := call(d, http.MethodGet, "/api/v1/fixes", "")
		return strings.Contains(history, "age_s") && strings.Contains(fixes, "status") && d.snapshot().Spectrum != nil && len(d.snapshot().Elements) > 0
	})

	var served, described patterns
	d.mount(t.Context(), &served)
	for path, item := range api.at(object(api), "paths") {
		for method := range item.(object) {
			described = append(described, strings.ToUpper(method)+" "+path)
			if method == "get" && !strings.Contains(path, "{") && api.conforms(t, d, http.MethodGet, path, "") != http.StatusOK {
				t.Errorf("GET %s fails", path)
			}
		}
	}
	// A pattern that ends in a slash is a folder of files.
	served = slices.DeleteFunc(served, func(pattern string) bool { return strings.HasSuffix(pattern, "/") })
	for i := range served {
		served[i] = strings.TrimSuffix(served[i], "{$}")
	}
	slices.Sort(served)
	slices.Sort(described)
	if !slices.Equal(served, described) {
		t.Errorf("served:\n%q\ndescribed:\n%q", served, described)
	}

	example := compactJSON(api.at(object(api), "paths", "/api/v1/config", "patch", "requestBody", "content", "application/json", "example"))
	for _, c := range []struct {
		method, route, body string
		want                int
	}{
		{http.MethodPost, "/api/v1/recording", "", 200},
		{http.MethodPost, "/api/v1/recording", "", 409},
		{http.MethodDelete, "/api/v1/recording", "", 200},
		{http.MethodPatch, "/api/v1/config", `{"sweep": {"start_hz": 433e6, "stop_hz": 434e6}}`, 200},
		{http.MethodGet, "/api/v1/control", "", 200},
		{http.MethodPatch, "/api/v1/config", `{"source.center_hz": 433e6}`, 409},
		{http.MethodPatch, "/api/v1/config", `[]`, 400},
		{http.MethodPatch, "/api/v1/config", `{"nonsense": 1}`, 422},
		{http.MethodPatch, "/api/v1/config", strings.Repeat(" ", 65<<10), 413},
		{http.MethodDelete, "/api/v1/config?key=nonsense", "", 422},
		{http.MethodDelete, "/api/v1/config?keys=sweep", "", 400},
		{http.MethodDelete, "/api/v1/config", "", 200},
		{http.MethodPatch, "/api/v1/config", string(example), 200},
		{http.MethodGet, "/api/v1/records?limit=0", "", 400},
		{http.MethodGet, "/doa.xml?frequency_hz=x", "", 400},
	} {
		if status := api.conforms(t, d, c.method, c.route, c.body); status != c.want {
			t.Errorf("%s %s %.80s: %d, want %d", c.method, c.route, c.body, status, c.want)
		}
	}
}
