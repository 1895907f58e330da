package station

import (
	"encoding/csv"
	"fmt"
	"math"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	cdpbrowser "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

func (b *browser) click(selector string) {
	b.t.Helper()
	check(b.t, chromedp.Do(b.tab, chromedp.Click(chromedp.CSS(selector))))
}

// enter types into a field in place of what it holds.
func (b *browser) enter(id, text string) {
	b.t.Helper()
	b.text(`(field => { field.focus(); field.select(); })(document.getElementById("` + id + `"))`)
	check(b.t, chromedp.Do(b.tab, chromedp.KeyEvent(text+kb.Enter)))
}

// drag presses the mouse on the spectrum and lets it go, at shares of its width.
func (b *browser) drag(from, to float64) {
	b.t.Helper()
	box := decode[struct{ X, Y, Width, Height float64 }](b.t, b.text(`JSON.stringify(document.querySelector("#spectrum .u-over").getBoundingClientRect())`))
	y := box.Y + box.Height/2
	check(b.t, chromedp.Do(b.tab,
		chromedp.MouseEvent(input.DispatchMouseEventTypeMousePressed, box.X+from*box.Width, y, chromedp.ButtonLeft, chromedp.ClickCount(1)),
		chromedp.MouseEvent(input.DispatchMouseEventTypeMouseMoved, box.X+to*box.Width, y, chromedp.ButtonLeft),
		chromedp.MouseEvent(input.DispatchMouseEventTypeMouseReleased, box.X+to*box.Width, y, chromedp.ButtonLeft, chromedp.ClickCount(1))))
}

// pointAt returns what the page says is under the pointer, at a share of the spectrum's width.
func (b *browser) pointAt(share float64) string {
	b.t.Helper()
	return b.text(fmt.Sprintf(`(area => {
		const {x, width} = area.getBoundingClientRect();
		area.dispatchEvent(new PointerEvent("pointermove", {clientX: x + %v * width}));
		return document.getElementById("pointer").innerText;
	})(document.querySelector("#spectrum .u-over"))`, share))
}

func (b *browser) awaitView(share float64, frequency string) {
	b.t.Helper()
	eventually(b.t, frequency+" in view", func() bool { return strings.HasPrefix(b.pointAt(share), frequency) })
}

func (b *browser) awaitBearing(bearingDeg float64) {
	b.t.Helper()
	eventually(b.t, fmt.Sprint("the needle at ", bearingDeg), func() bool { return testrig.ApartDeg(b.needleDeg(), bearingDeg) < 3 })
}

func TestANewcomerWorksTheStationFromThePage(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	d := testrig.Start(t, fiveBands+"scan.bandwidth_hz = 5e3\nrecording.folder = '"+folder+"'\nhttp.token_file = '"+testrig.WriteFile(t, "token", "s3cret")+"'\n"+
		"station = {name = 'Mast', latitude_deg = -33.5, longitude_deg = 151.25}")
	b := newBrowser(t)
	b.open(d.URL(), 1400)
	b.await("position", "33.50000° S, 151.25000° E")
	b.awaitBearing(350)

	b.enter("center", "433.28")
	b.await("login", "token")
	b.enter("token", "s3cret")
	b.await("tuning", "433.28 MHz")
	b.awaitBearing(110)
	b.enter("squelch", "loud")
	b.await("refusal", "not a number")
	b.enter("squelch", "6 dB")
	b.await("threshold", "squelch 6.0 dB")

	// The transmitter on 433.3 MHz is seven tenths of the way across.
	b.awaitView(0.7, "433.3 MHz")
	b.drag(0.7, 0.7)
	b.await("channels", "kHz")
	b.drag(0.722, 0.76)
	b.await("channels", "12 kHz")
	listed := setting(t, d, "channel").([]any)[0].(map[string]any)
	if math.Abs(listed["frequency_hz"].(float64)-433.3e6) > 500 {
		t.Errorf("the click listed %v", listed)
	}
	b.click("#zoom-in")
	b.awaitView(0.9, "433.31")
	b.click(`#colouring [value="bearing"]`)
	eventually(t, "a bearing of 110° to be orange in the waterfall", func() bool {
		rgb := decode[[3]float64](t, b.text(`(c => JSON.stringify([...c.getContext("2d").getImageData(0.7 * c.width, 0, 1, 1).data].slice(0, 3)))(document.getElementById("waterfall"))`))
		return rgb[0] > 200 && rgb[1] > 100 && rgb[1] < 160 && rgb[2] < 60
	})

	b.click("#record")
	b.await("recorded", "Recording to")
	b.click("#record")
	b.await("recorded", "Saved")
	if saved := must(filepath.Glob(filepath.Join(folder, "*.sigmf-*")))(t); len(saved) != 2 {
		t.Errorf("recorded %v", saved)
	}

	// The first transmitter is out of the band by now, so only the station can remember it.
	b.open(d.URL(), 1400)
	b.await("channels", "12 kHz")
	eventually(t, "three trails in the history", func() bool { return b.text(`document.getElementById("history").dataset.stored >= 3`) == "true" })
	bearings := b.downloadBearings()
	if !(testrig.ApartDeg(bearings[0], 350) < 3 && testrig.ApartDeg(bearings[len(bearings)-1], 110) < 3) {
		t.Errorf("the download has the bearings %v", bearings)
	}

	b.click("#channels button:last-child")
	eventually(t, "the channel to go", func() bool { return len(setting(t, d, "channel").([]any)) == 0 })
	b.click("#show-sweep")
	b.enter("sweep-span", "433 to 433.4 MHz")
	b.await("tuning", "Sweeping 5 bands")
	b.await("signal-count", "6 on the air")
	b.click("#show-differences")
	b.await("difference-list", "433.28 MHz (configured: 433 MHz)")
	b.click("#revert-all")
	b.await("tuning", "433 MHz")
	contains(t, get(d, "/api/v1/control"), `"differences":{}`)
}

// downloadBearings clicks the history's link, and reads the file that the browser saves.
func (b *browser) downloadBearings() (bearings []float64) {
	b.t.Helper()
	folder := b.t.TempDir()
	must(chromedp.Call(b.tab, cdpbrowser.SetDownloadBehavior, cdpbrowser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: folder}))(b.t)
	b.click("#download")
	var saved []string
	eventually(b.t, "the download", func() bool {
		saved = must(filepath.Glob(filepath.Join(folder, "bearings-*.csv")))(b.t)
		return len(saved) == 1
	})
	rows := must(csv.NewReader(strings.NewReader(read(saved[0]))).ReadAll())(b.t)
	for _, row := range rows[1:] {
		bearings = append(bearings, must(strconv.ParseFloat(row[5], 64))(b.t))
	}
	return bearings
}

func TestThePageShowsASharedChannelAndAReason(t *testing.T) {
	t.Parallel()
	b := newBrowser(t)
	b.open(testrig.Start(t, small+`source.sim.emitter = [
		{modulation = "gaussian", bandwidth_hz = 15e3, azimuth_deg = 60, snr_db = 20},
		{modulation = "gaussian", bandwidth_hz = 15e3, azimuth_deg = 200, snr_db = 14}]`).URL(), 360)
	b.awaitBearing(300)
	b.await("also", "same frequency")
	b.await("signals", "±")
	b.await("read-only", "Read-only")
	if second := b.text(`parseFloat(document.querySelector("#also b").innerText)`); math.Abs(must(strconv.ParseFloat(second, 64))(t)-160) > 3 {
		t.Errorf("the second direction is %s", second)
	}
	b.open(testrig.Start(t, small+"source.sim.elevation_deg = 90").URL(), 360)
	b.await("reason", "azimuth cannot be told")
}
