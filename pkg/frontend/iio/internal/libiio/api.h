/* The part of libiio 0.x that ucad calls. A test checks it against iio.h. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

struct iio_context;
struct iio_device;
struct iio_channel;
struct iio_buffer;
struct iio_data_format;

/* The layout of struct iio_data_format. */
struct sample_format {
	unsigned int length, bits, shift;
	bool is_signed, is_fully_defined, is_be, with_scale;
	double scale;
	unsigned int repeat;
};

/* X(result, name, parameters, arguments) */
#define FUNCTIONS(X) \
	X(void, iio_library_get_version, (unsigned int *major, unsigned int *minor, char *tag), (major, minor, tag)) \
	X(struct iio_context *, iio_create_context_from_uri, (const char *uri), (uri)) \
	X(void, iio_context_destroy, (struct iio_context *c), (c)) \
	X(int, iio_context_set_timeout, (struct iio_context *c, unsigned int ms), (c, ms)) \
	X(unsigned int, iio_context_get_devices_count, (const struct iio_context *c), (c)) \
	X(struct iio_device *, iio_context_get_device, (const struct iio_context *c, unsigned int i), (c, i)) \
	X(const char *, iio_device_get_id, (const struct iio_device *d), (d)) \
	X(const char *, iio_device_get_name, (const struct iio_device *d), (d)) \
	X(unsigned int, iio_device_get_channels_count, (const struct iio_device *d), (d)) \
	X(struct iio_channel *, iio_device_get_channel, (const struct iio_device *d, unsigned int i), (d, i)) \
	X(const char *, iio_device_find_attr, (const struct iio_device *d, const char *name), (d, name)) \
	X(ssize_t, iio_device_attr_read, (const struct iio_device *d, const char *name, char *dst, size_t n), (d, name, dst, n)) \
	X(ssize_t, iio_device_attr_write, (const struct iio_device *d, const char *name, const char *src), (d, name, src)) \
	X(const char *, iio_device_find_debug_attr, (const struct iio_device *d, const char *name), (d, name)) \
	X(ssize_t, iio_device_debug_attr_read, (const struct iio_device *d, const char *name, char *dst, size_t n), (d, name, dst, n)) \
	X(ssize_t, iio_device_debug_attr_write, (const struct iio_device *d, const char *name, const char *src), (d, name, src)) \
	X(int, iio_device_reg_read, (struct iio_device *d, uint32_t address, uint32_t *value), (d, address, value)) \
	X(int, iio_device_reg_write, (struct iio_device *d, uint32_t address, uint32_t value), (d, address, value)) \
	X(int, iio_device_set_kernel_buffers_count, (const struct iio_device *d, unsigned int n), (d, n)) \
	X(struct iio_buffer *, iio_device_create_buffer, (const struct iio_device *d, size_t frames, bool cyclic), (d, frames, cyclic)) \
	X(const char *, iio_channel_get_id, (const struct iio_channel *c), (c)) \
	X(bool, iio_channel_is_output, (const struct iio_channel *c), (c)) \
	X(bool, iio_channel_is_scan_element, (const struct iio_channel *c), (c)) \
	X(long, iio_channel_get_index, (const struct iio_channel *c), (c)) \
	X(const struct iio_data_format *, iio_channel_get_data_format, (const struct iio_channel *c), (c)) \
	X(void, iio_channel_enable, (struct iio_channel *c), (c)) \
	X(void, iio_channel_disable, (struct iio_channel *c), (c)) \
	X(const char *, iio_channel_find_attr, (const struct iio_channel *c, const char *name), (c, name)) \
	X(ssize_t, iio_channel_attr_read, (const struct iio_channel *c, const char *name, char *dst, size_t n), (c, name, dst, n)) \
	X(ssize_t, iio_channel_attr_write, (const struct iio_channel *c, const char *name, const char *src), (c, name, src)) \
	X(ssize_t, iio_buffer_refill, (struct iio_buffer *b), (b)) \
	X(void *, iio_buffer_start, (const struct iio_buffer *b), (b)) \
	X(ptrdiff_t, iio_buffer_step, (const struct iio_buffer *b), (b)) \
	X(void, iio_buffer_cancel, (struct iio_buffer *b), (b)) \
	X(void, iio_buffer_destroy, (struct iio_buffer *b), (b))
