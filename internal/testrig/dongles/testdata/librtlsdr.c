/*
 * A stand-in for librtlsdr that streams prepared samples in real time.
 * It is steered by files in FOLDER:
 *
 *   dongles           a line for each, in USB order: serial, start, latency
 *   air-SERIAL        PERIOD samples that it hears from its antenna
 *   noise-SERIAL      the same from the noise source, which pin 0 of serial 1000 switches
 *   lose-SERIAL       a number of samples to drop silently; removed when done
 *   unplugged-SERIAL  the dongle is gone while this exists
 *   silent-SERIAL     it delivers nothing, but does not fail
 *   fail-CALL         open, usb_strings or read_async returns the number in this file
 *   dead-noise        pin 0 does nothing
 *   late-callbacks    callbacks go on after a cancel, and even after closing
 *   log               appended to
 *
 * With -DNO_DITHERING it lacks the call that Debian's library lacks.
 */
#include <pthread.h>
#include <rtl-sdr.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { NO_DEVICE = -4, MAX_SWITCHES = 1 << 16 };

struct rtlsdr_dev {
	char serial[32];
	long start, latency;
	uint32_t rate;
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
	load(d->air, "air-", d->serial);
	load(d->noise, "noise-", d->serial);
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
int rtlsdr_set_center_freq(rtlsdr_dev_t *d, uint32_t hz) { return note(d, "center", hz); }
int rtlsdr_set_agc_mode(rtlsdr_dev_t *d, int on) { return note(d, "agc", on); }
int rtlsdr_set_tuner_gain_mode(rtlsdr_dev_t *d, int manual) { return note(d, "manual_gain", manual); }
int rtlsdr_set_tuner_gain(rtlsdr_dev_t *d, int tenths) { return note(d, "gain", tenths); }
int rtlsdr_reset_buffer(rtlsdr_dev_t *d) { return note(d, "reset", 0); }
#ifndef NO_DITHERING
int rtlsdr_set_dithering(rtlsdr_dev_t *d, int on) { return note(d, "dithering", on); }
#endif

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
		switched[switches] = now();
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
