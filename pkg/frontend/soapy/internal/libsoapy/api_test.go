package libsoapy

import (
	"fmt"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

func TestDeclarationsMatchTheHeader(t *testing.T) {
	testrig.CheckDeclarations(t, "SoapySDR/Device.h", fmt.Sprintf(`
_Static_assert(sizeof(SoapySDRKwargs) == sizeof(size_t) + 2 * sizeof(char **), "arguments");
_Static_assert(SOAPY_SDR_TIMEOUT == %d && SOAPY_SDR_CORRUPTION == %d && SOAPY_SDR_OVERFLOW == %d && SOAPY_SDR_NOT_SUPPORTED == %d, "codes");`,
		Timeout, Corruption, Overflow, NotSupported))
}
