package locate_test

import (
	"archive/zip"
	"bytes"
	"context"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/chromium"
)

// onScreen gives the pixels of the first of those elements, as its middle.
const onScreen = `(selector => (box => [box.x + box.width / 2, box.y + box.height / 2])(document.querySelector(selector).getBoundingClientRect()))`

func TestTheMapShowsTheFix(t *testing.T) {
	t.Parallel()
	tab := chromium.Tab(t)
	requests := watchRequests(tab, t)
	holds := func(expression string) func() bool {
		return func() bool {
			answer, err := chromedp.Run(tab, chromedp.Evaluate[bool]("Boolean("+expression+")"))
			return err == nil && answer
		}
	}

	west, south := startStation(t, awkwardName, 270, ""), startStation(t, "south", 180, "")
	locator := testrig.StartLocator(t, "", "--station", west.URL(), "--station", south.URL())
	awaitFox(t, locator, 2)
	check(t, chromedp.Do(tab, chromedp.EmulateViewport(1200, 800), chromedp.Navigate(locator.URL())))
	for what, expression := range map[string]string{
		"the fix, east of one station and north of the other": `(([x, y], [, westY], [southX]) => Math.abs(x - southX) < 4 && Math.abs(y - westY) < 4)(` +
			onScreen + `(".map-fix"), ` + onScreen + `(".map-station"), ` + onScreen + `(".map-station ~ .map-station"))`,
		"heat under the fix": `(([x, y], canvas) => (box => canvas.getContext("2d").getImageData(x - box.x, y - box.y, 1, 1).data[0] > 200)(canvas.getBoundingClientRect()))(` +
			onScreen + `(".map-fix"), document.querySelector(".map-canvas"))`,
		"its ellipse, two lines and a scale": `document.querySelector(".map-ellipse") && document.querySelectorAll(".map-line").length == 2 && ` +
			`/\d k?m/.test(document.querySelector(".leaflet-control-scale").innerText)`,
		"its coordinates":  `/47\.3[78]\d+, 8\.5[34]\d+/.test(document.querySelector(".map-fixes").innerText)`,
		"the name as text": fmt.Sprintf(`document.body.innerText.includes(%q) && !document.getElementById("x")`, awkwardName),
	} {
		locator.WaitFor(what, holds(expression))
	}
	locator.Stop()
	west.WaitFor("the page to say so", holds(`document.querySelector(".map-note.offline")`))

	config, err := os.ReadFile(filepath.Join(testrig.Root(t), "configs", "fox-hunt.toml"))
	check(t, err)
	hunter := testrig.Start(t, string(config))
	check(t, chromedp.Do(tab, chromedp.Navigate(hunter.URL())))
	hunter.WaitFor("the track and both foxes", holds(`document.querySelector(".map-track").getBoundingClientRect().width > 50 && document.querySelectorAll(".map-fix").length == 2`))
	for i, truth := range []place{{47.3812, 8.5420}, {47.3741, 8.5335}} {
		if f := served(t, hunter)[i]; f.Status == "ok" && !f.holds(truth) {
			t.Errorf("fox %d is %.0f m from %+v", i, f.missM(truth), f)
		}
	}

	for _, url := range requests() {
		if !strings.HasPrefix(url, locator.URL()+"/") && !strings.HasPrefix(url, hunter.URL()+"/") && !strings.HasPrefix(url, "data:") || strings.Contains(url, "/tiles/") {
			t.Errorf("the page asked for %s", url)
		}
	}
	if len(requests()) < 10 {
		t.Errorf("only %d requests were seen", len(requests()))
	}
}

func watchRequests(tab context.Context, t *testing.T) (urls func() []string) {
	var mutex sync.Mutex
	var seen []string
	check(t, chromedp.Listen(tab, func(event any) {
		if request, is := event.(*network.EventRequestWillBeSent); is {
			mutex.Lock()
			defer mutex.Unlock()
			seen = append(seen, request.Request.URL)
		}
	}))
	return func() []string {
		mutex.Lock()
		defer mutex.Unlock()
		return seen
	}
}

func TestTilesComeFromAFileWhenConfigured(t *testing.T) {
	t.Parallel()
	var archive bytes.Buffer
	writer := zip.NewWriter(&archive)
	tile, err := writer.Create("town/3/4/2.png")
	check(t, err)
	fmt.Fprint(tile, "a picture")
	check(t, writer.Close())
	station := startStation(t, "a", 0, fmt.Sprintf("map.tiles_path = %q", testrig.WriteFile(t, "town.zip", archive.Bytes())))
	_, view := station.Get("/api/v1/map")
	_, picture := station.Get("/tiles/3/4/2")
	missing, _ := station.Get("/tiles/3/4/3")
	if !strings.Contains(view, `"tiles/{z}/{x}/{y}"`) || picture != "a picture" || missing != http.StatusNotFound {
		t.Errorf("%s, %q, %d", view, picture, missing)
	}
}
