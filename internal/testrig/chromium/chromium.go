// Package chromium gives tests a browser.
package chromium

import (
	"context"
	"os"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

// Tab is one tab of a Chromium that can reach nothing but loopback.
func Tab(t testing.TB) context.Context {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testrig.Tool(t, "chromium")),
		chromedp.WSURLReadTimeout(testrig.Patience), chromedp.DisableGPU,
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	allocator, stop := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stop)
	tab, closeTab := chromedp.NewContext(allocator)
	t.Cleanup(closeTab)
	return tab
}
