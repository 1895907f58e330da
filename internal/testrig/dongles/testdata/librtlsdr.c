/*
 * A stand-in for librtlsdr that streams prepared samples in real time.
 * It is steered by files in FOLDER:
 *
 *   dongles           a line for each, in USB order: serial, start, latency
 *   air-SERIAL        PERIOD samples that it hears from its antenna
 *   air-SERIAL-HZ     the same, at that centre frequency only
 *   noise-SERIAL      the same from the noise source, which pin 0 of serial 1000 switches
 *   lose-SERIAL       a number of samples to drop silently; removed when done
 *   unplugged-SERIAL  the dongle is gone while this exists
 *   silent-SERIAL     it delivers nothing, but does not fail
 *   fail-CALL         open, usb_strings or read_async returns the number in this file
 *   refuse-HZ         the dongle whose serial is in this file cannot be tuned there
 *   noise-delay       milliseconds that the noise source takes to come and to go
 *   noise-db          its level against the usual
 *   dead-noise        pin 0 does nothing
 *   late-callbacks    callbacks go on after a cancel, and even after closing
 *   log               appended to
 *
 * The files hold what is heard at 15.7 dB after the first tuning. Every later
 * tuning turns a dongle by a random phase, and another gain scales and turns it.
 *
 * With -DNO_DITHERING it lacks the call that Debian's library lacks.
 */
#include <complex.h>
#include <math.h>
#include <pthread.h>
#include <rtl-sdr.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { NO_DEVICE = -4, MAX_SWITCHES = 1 << 16, USUAL_GAIN = 157 };

struct rtlsdr_dev {
	char serial[32];
	long start, latency;
	uint32_t rate, center;
	int gain;
	double phase;
	unsigned char air[2 * PERIOD], noise[2 * PERIOD];
	atomic_bool running, cancelled;
	rtlsdr_read_async_cb_t callback;
	void *context;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int streams;
/* Tick 0 of the common clock. */
static double epoch;
/* When the noise source went on, off, on, ... */
static double switched[MAX_SWITCHES];
static atomic_int switches;

static double now(void) {
	struct timespec t;
	clock_gettime(CLOCK_MONOTONIC, &t);
	return t.tv_sec + t.tv_nsec / 1e9;
}

static const char *path(const char *name, const char *suffix) {
	static _Thread_local char text[4096];
	snprintf(text, sizeof text, "%s/%s%s", FOLDER, name, suffix);
	return text;
}

static bool exists(const char *name, const char *suffix) { return access(path(name, suffix), F_OK) == 0; }

static long number_in(const char *name, const char *suffix) {
	long number = 0;
	FILE *file = fopen(path(name, suffix), "r");
	if (file && fscanf(file, "%ld", &number) != 1) abort();
	if (file) fclose(file);
	return number;
}

static int note(rtlsdr_dev_t *d, const char *what, long value) {
	FILE *file = fopen(path("log", ""), "a");
	if (!file) return NO_DEVICE;
	fprintf(file, "%s %s %ld\n", d->serial, what, value);
	fclose(file);
	return exists("unplugged-", d->serial) ? NO_DEVICE : 0;
}

static bool find(uint32_t index, char *serial, long *start, long *latency) {
	FILE *file = fopen(path("dongles", ""), "r");
	bool found = false;
	while (file && !found && fscanf(file, "%31s %ld %ld", serial, start, latency) == 3)
		found = !exists("unplugged-", serial) && index-- == 0;
	if (file) fclose(file);
	return found;
}

static void load(unsigned char *samples, const char *name, const char *serial) {
	FILE *file = fopen(path(name, serial), "r");
	if (!file || fread(samples, 2, PERIOD, file) != PERIOD) abort();
	fclose(file);
}

static unsigned char quantize(float level) { return level < -127.5f ? 0 : level > 127.5f ? 255 : (int)(level + 128); }

/* Adds the converter's own noise, since scaling takes that of the file with it. */
static void amplify(unsigned char *samples, float complex gain) {
	uint32_t state = random();
	for (unsigned char *at = samples; gain != 1 && at < samples + 2 * PERIOD; at += 2) {
		float complex x = gain * (at[0] - 127.5f + (at[1] - 127.5f) * I);
		state = state * 1664525 + 1013904223;
		at[0] = quantize(crealf(x) + (state >> 24) / 127.5f - 1);
		at[1] = quantize(cimagf(x) + (state >> 16 & 255) / 127.5f - 1);
	}
}

static void render(rtlsdr_dev_t *d) {
	char tuned[64];
	snprintf(tuned, sizeof tuned, "%s-%u", d->serial, d->center);
	load(d->air, "air-", exists("air-", tuned) ? tuned : d->serial);
	load(d->noise, "noise-", d->serial);
	double db = (d->gain - USUAL_GAIN) / 10.0;
	float complex gain = pow(10, db / 20) * cexp(I * (d->phase + atoi(d->serial) % 5 * db * 0.003));
	amplify(d->air, gain);
	amplify(d->noise, gain * pow(10, number_in("noise-db", "") / 20.0));
}

uint32_t rtlsdr_get_device_count(void) {
	char serial[32];
	long unused;
	uint32_t count = 0;
	while (find(count, serial, &unused, &unused)) count++;
	return count;
}

int rtlsdr_get_device_usb_strings(uint32_t index, char *maker, char *product, char *serial) {
	long unused;
	if (exists("fail-usb_strings", "")) return number_in("fail-usb_strings", "");
	memset(maker, 0, 256), memset(product, 0, 256), memset(serial, 0, 256);
	return find(index, serial, &unused, &unused) ? 0 : -2;
}

int rtlsdr_open(rtlsdr_dev_t **opened, uint32_t index) {
	if (exists("fail-open", "")) return number_in("fail-open", "");
	rtlsdr_dev_t *d = calloc(1, sizeof *d);
	if (!find(index, d->serial, &d->start, &d->latency)) return free(d), -1;
	d->gain = USUAL_GAIN;
	*opened = d;
	note(d, "open", index);
	return 0;
}

static void *call_back_late(void *device) {
	rtlsdr_dev_t *d = device;
	usleep(20000);
	d->callback(d->noise, 512, d->context);
	note(d, "callback_after_close", 0);
	free(d);
	return NULL;
}

int rtlsdr_close(rtlsdr_dev_t *d) {
	pthread_t thread;
	if (d->running) abort();
	note(d, "close", 0);
	if (!d->callback || !exists("late-callbacks", "")) return free(d), 0;
	pthread_create(&thread, NULL, call_back_late, d);
	return pthread_detach(thread);
}

int rtlsdr_set_sample_rate(rtlsdr_dev_t *d, uint32_t hz) { return note(d, "rate", d->rate = hz); }
int rtlsdr_set_agc_mode(rtlsdr_dev_t *d, int on) { return note(d, "agc", on); }
int rtlsdr_set_tuner_gain_mode(rtlsdr_dev_t *d, int manual) { return note(d, "manual_gain", manual); }
int rtlsdr_reset_buffer(rtlsdr_dev_t *d) { return note(d, "reset", 0); }
#ifndef NO_DITHERING
int rtlsdr_set_dithering(rtlsdr_dev_t *d, int on) { return note(d, "dithering", on); }
#endif

int rtlsdr_set_center_freq(rtlsdr_dev_t *d, uint32_t hz) {
	char text[16];
	snprintf(text, sizeof text, "%u", hz);
	if (number_in("refuse-", text) == atol(d->serial)) return -1;
	if (d->center) d->phase = 2 * M_PI * drand48();
	d->center = hz;
	render(d);
	return note(d, "center", hz);
}

int rtlsdr_set_tuner_gain(rtlsdr_dev_t *d, int tenths) {
	if (tenths != d->gain) {
		d->gain = tenths;
		render(d);
	}
	return note(d, "gain", tenths);
}

int rtlsdr_get_tuner_gains(rtlsdr_dev_t *d, int *tenths) {
	static const int gains[] = {0, 87, 157, 207, 297, 402, 496};
	if (tenths) memcpy(tenths, gains, sizeof gains);
	return sizeof gains / sizeof *gains;
}

/* Like the real call, this reports no failure. */
int rtlsdr_set_bias_tee_gpio(rtlsdr_dev_t *d, int pin, int on) {
	char name[16];
	snprintf(name, sizeof name, "pin%d", pin);
	bool works = note(d, name, on) == 0 && !exists("dead-noise", "");
	if (works && pin == 0 && strcmp(d->serial, "1000") == 0 && on != switches % 2 && switches < MAX_SWITCHES) {
		switched[switches] = now() + number_in("noise-delay", "") / 1e3;
		switches++;
	}
	return 0;
}

static bool noise_at(double time) {
	int count = switches;
	while (count > 0 && switched[count - 1] > time) count--;
	return count % 2;
}

int rtlsdr_read_async(rtlsdr_dev_t *d, rtlsdr_read_async_cb_t callback, void *context, uint32_t transfers, uint32_t bytes) {
	if (exists("fail-read_async", "")) return number_in("fail-read_async", "");
	if (bytes % 512) abort();
	pthread_mutex_lock(&lock);
	if (streams++ == 0) epoch = now();
	pthread_mutex_unlock(&lock);
	unsigned char *transfer = malloc(bytes);
	d->callback = callback, d->context = context, d->running = true;
	for (long tick = d->start; !d->cancelled && !exists("unplugged-", d->serial);) {
		long lost = number_in("lose-", d->serial);
		if (lost) {
			unlink(path("lose-", d->serial));
			note(d, "lost", lost);
			tick += lost;
		}
		double wait;
		while (!d->cancelled && (wait = epoch + (tick + bytes / 2.0) / d->rate - now()) > 0) usleep(wait < 0.01 ? wait * 1e6 : 10000);
		for (uint32_t at = 0; at < bytes;) {
			long offset = tick % PERIOD, count = 256 - tick % 256;
			if (count > (bytes - at) / 2) count = (bytes - at) / 2;
			const unsigned char *heard = noise_at(epoch + (double)(tick - d->latency) / d->rate) ? d->noise : d->air;
			memcpy(transfer + at, heard + 2 * offset, 2 * count);
			at += 2 * count, tick += count;
		}
		if (!d->cancelled && !exists("silent-", d->serial)) callback(transfer, bytes, context);
	}
	if (exists("late-callbacks", "")) {
		callback(transfer, bytes, context);
		note(d, "callback_after_cancel", 0);
	}
	free(transfer);
	pthread_mutex_lock(&lock);
	streams--;
	pthread_mutex_unlock(&lock);
	d->running = false;
	return 0;
}

int rtlsdr_cancel_async(rtlsdr_dev_t *d) {
	if (!d->running) return -2;
	d->cancelled = true;
	return 0;
}
