package main

import (
	"os"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/ucad-dsp/ucad/internal/logging"
)

// showProgress draws a bar on a terminal's standard error until stop is called.
// It polls done, so that the work pays nothing for it. A total of 0 is unknown.
func showProgress(description string, total int64, done func() int64) (stop func()) {
	if !logging.IsTerminal(os.Stderr) {
		return func() {}
	}
	if total == 0 {
		total = -1
	}
	bar := progressbar.NewOptions64(total, progressbar.OptionSetWriter(os.Stderr), progressbar.OptionSetDescription(description),
		progressbar.OptionClearOnFinish(), progressbar.OptionSetPredictTime(true))
	quit, ended := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(ended)
		for tick := time.Tick(100 * time.Millisecond); ; {
			select {
			case <-tick:
				_ = bar.Set64(done()) // A bar that cannot be drawn is no reason to stop.
			case <-quit:
				_ = bar.Finish()
				return
			}
		}
	}()
	return func() {
		close(quit)
		<-ended
	}
}
