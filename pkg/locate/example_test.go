package locate_test

import (
	"fmt"
	"time"

	"github.com/ucad-dsp/ucad/pkg/locate"
)

func ExampleLocator() {
	locator := locate.New(locate.Config{SiteErrorDeg: 2})
	for _, bearing := range []locate.Bearing{
		{LatitudeDeg: 47.00, LongitudeDeg: 8.01, BearingDeg: 0},
		{LatitudeDeg: 47.01, LongitudeDeg: 8.00, BearingDeg: 90},
		{LatitudeDeg: 47.02, LongitudeDeg: 8.01, BearingDeg: 180},
	} {
		if err := locator.Add(bearing); err != nil {
			fmt.Println(err)
		}
	}
	for _, fix := range locator.Fixes(time.Time{}) {
		fmt.Printf("%.4f, %.4f from %d places\n", fix.LatitudeDeg, fix.LongitudeDeg, fix.Places)
	}
	// Output: 47.0100, 8.0100 from 3 places
}
