package station

import (
	"context"
	"fmt"
	"math"
	"strings"
	"syscall"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/chromium"
)

// browser is one tab of a Chromium that can reach nothing but loopback.
type browser struct {
	t   *testing.T
	tab context.Context
}

func newBrowser(t *testing.T) *browser {
	t.Helper()
	return &browser{t, chromium.Tab(t)}
}

func (b *browser) open(url string, width int64) {
	b.t.Helper()
	check(b.t, chromedp.Do(b.tab, chromedp.EmulateViewport(width, 850), chromedp.Navigate(url)))
}

func (b *browser) text(expression string) string {
	b.t.Helper()
	return must(chromedp.Run(b.tab, chromedp.Evaluate[string]("String("+expression+")")))(b.t)
}

// await waits until what an element shows holds the text.
func (b *browser) await(id, text string) {
	b.t.Helper()
	eventually(b.t, fmt.Sprintf("%q in #%s", text, id), func() bool { return strings.Contains(b.text(`document.getElementById("`+id+`").innerText`), text) })
}

// needleDeg is where the needle's tip is on the screen, clockwise from straight up.
func (b *browser) needleDeg() float64 {
	b.t.Helper()
	tip := decode[[2]float64](b.t, b.text(`(m => JSON.stringify([-m.c, -m.d]))(new DOMMatrix(getComputedStyle(document.getElementById("needle")).transform))`))
	return math.Atan2(tip[0], -tip[1]) * 180 / math.Pi
}

func TestPage(t *testing.T) {
	t.Parallel()
	tab := newBrowser(t).tab

	t.Run("follows a moving source and recovers after a restart", func(t *testing.T) {
		b, address := &browser{t, tab}, freeAddress(t)
		moving := run(t, small+"array.heading_deg = 200\nsource.sim.azimuth_deg_per_s = 15\n", "--listen", address)
		launch(t, moving)
		eventually(t, "the daemon", func() bool { return fetch("http://"+address+"/healthz") != "" })
		b.open("http://"+address, 1400)
		b.await("state", "Live")
		last := math.NaN()
		for range 3 {
			eventually(t, "the needle to catch up further on", func() bool {
				needleDeg := b.needleDeg()
				latest := decode[[]testrig.Record](t, fetch("http://"+address+"/api/v1/records?limit=1"))[0].BearingDeg
				if testrig.ApartDeg(needleDeg, latest) > 10 || testrig.ApartDeg(needleDeg, last) < 25 {
					return false
				}
				last = needleDeg
				return true
			})
		}

		check(t, moving.Process.Signal(syscall.SIGTERM))
		check(t, moving.Wait())
		b.await("verdict", "Connection lost")
		launch(t, run(t, "source.sim.azimuth_deg = 315\n", "--listen", address))
		b.await("state", "Live")
		b.await("element-count", "120 of 120 healthy")
		eventually(t, "the needle at 45°", func() bool { return testrig.ApartDeg(b.needleDeg(), 45) < 1 })
		if notices := b.text(`document.getElementById("notices").innerText`); notices != "" {
			t.Errorf("after the restart: %s", notices)
		}
	})

	t.Run("tells silence from a lost source, and keeps a name as text", func(t *testing.T) {
		b, f := &browser{t, tab}, startFed(t, "station.name = '"+awkwardName+"'")
		b.open(f.URL(), 1400)
		b.await("name", awkwardName)
		b.await("state", "Source")
		eventually(t, "no signal", func() bool {
			f.feed(0, -200, 5)
			return b.text(`document.getElementById("verdict").innerText`) == "No signal"
		})
		b.await("verdict", "Source stalled")
		b.await("notices", "Check that the receiver")
		if foreign := b.text(`performance.getEntriesByType("resource").map(r => r.name).filter(n => !n.startsWith(location.origin) || n.endsWith("/y"))`); foreign != "" {
			t.Errorf("the page loaded %s", foreign)
		}
	})

	t.Run("shows both directions of an ambiguous bearing", func(t *testing.T) {
		b := &browser{t, tab}
		b.open(testrig.Start(t, ambiguous).URL(), 1400)
		b.await("state", "Ambiguous")
		b.await("uncertainty", "about as likely")
	})

	t.Run("fits a phone, and lets a channel be chosen", func(t *testing.T) {
		b := &browser{t, tab}
		b.open(testrig.Start(t, twoChannels+"station.name = '"+strings.Repeat("W", 64)+"'\n").URL(), 360)
		b.await("chosen", "433.0200 MHz")
		b.await("state", "Live")
		if overflow := b.text("document.documentElement.scrollWidth - document.documentElement.clientWidth"); overflow != "0" {
			t.Errorf("the page is %s pixels too wide", overflow)
		}
		check(t, chromedp.Do(tab, chromedp.Click("#signals tr:nth-child(2)")))
		b.await("chosen", "432.9700 MHz")
		b.await("verdict", "No signal")
	})
}
