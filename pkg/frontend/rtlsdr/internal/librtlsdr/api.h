/* The part of librtlsdr that ucad calls. A test checks it against rtl-sdr.h. */
#include <stdint.h>

struct rtlsdr_dev;
typedef void (*sample_callback)(unsigned char *samples, uint32_t bytes, void *context);

/* X(result, name, parameters, arguments). Dithering is last because only it may be missing. */
#define FUNCTIONS(X) \
	X(uint32_t, rtlsdr_get_device_count, (), ()) \
	X(int, rtlsdr_get_device_usb_strings, (uint32_t i, char *maker, char *product, char *serial), (i, maker, product, serial)) \
	X(int, rtlsdr_open, (struct rtlsdr_dev **d, uint32_t i), (d, i)) \
	X(int, rtlsdr_close, (struct rtlsdr_dev *d), (d)) \
	X(int, rtlsdr_set_sample_rate, (struct rtlsdr_dev *d, uint32_t hz), (d, hz)) \
	X(int, rtlsdr_set_center_freq, (struct rtlsdr_dev *d, uint32_t hz), (d, hz)) \
	X(int, rtlsdr_set_agc_mode, (struct rtlsdr_dev *d, int on), (d, on)) \
	X(int, rtlsdr_set_tuner_gain_mode, (struct rtlsdr_dev *d, int manual), (d, manual)) \
	X(int, rtlsdr_get_tuner_gains, (struct rtlsdr_dev *d, int *tenths), (d, tenths)) \
	X(int, rtlsdr_set_tuner_gain, (struct rtlsdr_dev *d, int tenths), (d, tenths)) \
	X(int, rtlsdr_set_bias_tee_gpio, (struct rtlsdr_dev *d, int pin, int on), (d, pin, on)) \
	X(int, rtlsdr_reset_buffer, (struct rtlsdr_dev *d), (d)) \
	X(int, rtlsdr_read_async, (struct rtlsdr_dev *d, sample_callback f, void *context, uint32_t n, uint32_t bytes), (d, f, context, n, bytes)) \
	X(int, rtlsdr_cancel_async, (struct rtlsdr_dev *d), (d)) \
	X(int, rtlsdr_set_dithering, (struct rtlsdr_dev *d, int on), (d, on))
