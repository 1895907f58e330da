package librtlsdr

import (
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

func TestDeclarationsMatchTheHeader(t *testing.T) {
	// Only forks declare this one. Where the header has it, the two must agree.
	testrig.CheckDeclarations(t, "rtl-sdr.h", "int rtlsdr_set_dithering(rtlsdr_dev_t *dev, int dither);")
}
