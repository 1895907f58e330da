package libiio

import (
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

func TestDeclarationsMatchTheHeader(t *testing.T) {
	testrig.CheckDeclarations(t, "iio.h", `
#define FIELD(type, name) __typeof__(((struct type *)0)->name)
#define SAME_FIELD(name) _Static_assert(offsetof(struct sample_format, name) == offsetof(struct iio_data_format, name) && \
	__builtin_types_compatible_p(FIELD(sample_format, name), FIELD(iio_data_format, name)), #name);
SAME_FIELD(length) SAME_FIELD(bits) SAME_FIELD(shift) SAME_FIELD(repeat)
SAME_FIELD(is_signed) SAME_FIELD(is_fully_defined) SAME_FIELD(is_be)`)
}
