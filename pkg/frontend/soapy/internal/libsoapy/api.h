/* The part of SoapySDR 0.8 that ucad calls. A test checks it against Device.h. */
#include <stdbool.h>
#include <stddef.h>

struct SoapySDRDevice;
struct SoapySDRStream;

/* The library's own type has no tag, so where its header is present that one is used. */
#ifndef SOAPY_SDR_API
typedef struct {
	size_t size;
	char **keys, **vals;
} SoapySDRKwargs;
#endif

#define CHANNEL int direction, size_t channel

/* X(result, name, parameters, arguments) */
#define FUNCTIONS(X) \
	X(int, SoapySDRDevice_lastStatus, (), ()) \
	X(const char *, SoapySDRDevice_lastError, (), ()) \
	X(void, SoapySDR_free, (void *p), (p)) \
	X(SoapySDRKwargs, SoapySDRKwargs_fromString, (const char *text), (text)) \
	X(void, SoapySDRKwargs_clear, (SoapySDRKwargs *args), (args)) \
	X(struct SoapySDRDevice *, SoapySDRDevice_makeStrArgs, (const char *args), (args)) \
	X(int, SoapySDRDevice_unmake, (struct SoapySDRDevice *d), (d)) \
	X(size_t, SoapySDRDevice_getNumChannels, (const struct SoapySDRDevice *d, int direction), (d, direction)) \
	X(int, SoapySDRDevice_setClockSource, (struct SoapySDRDevice *d, const char *name), (d, name)) \
	X(int, SoapySDRDevice_setTimeSource, (struct SoapySDRDevice *d, const char *name), (d, name)) \
	X(bool, SoapySDRDevice_hasHardwareTime, (const struct SoapySDRDevice *d, const char *what), (d, what)) \
	X(long long, SoapySDRDevice_getHardwareTime, (const struct SoapySDRDevice *d, const char *what), (d, what)) \
	X(int, SoapySDRDevice_setHardwareTime, (struct SoapySDRDevice *d, long long ns, const char *what), (d, ns, what)) \
	X(int, SoapySDRDevice_writeSetting, (struct SoapySDRDevice *d, const char *key, const char *value), (d, key, value)) \
	X(char *, SoapySDRDevice_readSetting, (const struct SoapySDRDevice *d, const char *key), (d, key)) \
	X(int, SoapySDRDevice_writeChannelSetting, (struct SoapySDRDevice *d, CHANNEL, const char *key, const char *value), (d, direction, channel, key, value)) \
	X(char *, SoapySDRDevice_readChannelSetting, (const struct SoapySDRDevice *d, CHANNEL, const char *key), (d, direction, channel, key)) \
	X(int, SoapySDRDevice_setAntenna, (struct SoapySDRDevice *d, CHANNEL, const char *name), (d, direction, channel, name)) \
	X(int, SoapySDRDevice_setSampleRate, (struct SoapySDRDevice *d, CHANNEL, double hz), (d, direction, channel, hz)) \
	X(double, SoapySDRDevice_getSampleRate, (const struct SoapySDRDevice *d, CHANNEL), (d, direction, channel)) \
	X(int, SoapySDRDevice_setBandwidth, (struct SoapySDRDevice *d, CHANNEL, double hz), (d, direction, channel, hz)) \
	X(bool, SoapySDRDevice_hasGainMode, (const struct SoapySDRDevice *d, CHANNEL), (d, direction, channel)) \
	X(int, SoapySDRDevice_setGainMode, (struct SoapySDRDevice *d, CHANNEL, bool automatic), (d, direction, channel, automatic)) \
	X(int, SoapySDRDevice_setGain, (struct SoapySDRDevice *d, CHANNEL, double db), (d, direction, channel, db)) \
	X(double, SoapySDRDevice_getGain, (const struct SoapySDRDevice *d, CHANNEL), (d, direction, channel)) \
	X(int, SoapySDRDevice_setFrequency, (struct SoapySDRDevice *d, CHANNEL, double hz, const SoapySDRKwargs *args), (d, direction, channel, hz, args)) \
	X(double, SoapySDRDevice_getFrequency, (const struct SoapySDRDevice *d, CHANNEL), (d, direction, channel)) \
	X(char *, SoapySDRDevice_getNativeStreamFormat, (const struct SoapySDRDevice *d, CHANNEL, double *fullScale), (d, direction, channel, fullScale)) \
	X(struct SoapySDRStream *, SoapySDRDevice_setupStream, \
		(struct SoapySDRDevice *d, int direction, const char *format, const size_t *channels, size_t n, const SoapySDRKwargs *args), \
		(d, direction, format, channels, n, args)) \
	X(int, SoapySDRDevice_closeStream, (struct SoapySDRDevice *d, struct SoapySDRStream *s), (d, s)) \
	X(int, SoapySDRDevice_activateStream, (struct SoapySDRDevice *d, struct SoapySDRStream *s, int flags, long long ns, size_t n), (d, s, flags, ns, n)) \
	X(int, SoapySDRDevice_deactivateStream, (struct SoapySDRDevice *d, struct SoapySDRStream *s, int flags, long long ns), (d, s, flags, ns)) \
	X(int, SoapySDRDevice_readStream, \
		(struct SoapySDRDevice *d, struct SoapySDRStream *s, void *const *buffers, size_t n, int *flags, long long *ns, long timeoutUs), \
		(d, s, buffers, n, flags, ns, timeoutUs))
