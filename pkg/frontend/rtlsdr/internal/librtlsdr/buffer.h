/*
 * The callback that librtlsdr is given. It stays in C: each call into Go keeps the
 * runtime's monitor thread polling, which cost more than all work on the samples.
 */
#include <pthread.h>
#include <stdint.h>
#include <string.h>
#include <time.h>

enum { BUFFER_BYTES = 8 << 20, ARRIVALS = 128, MAX_STREAMS = 64 };

/* Go reads it without a lock. The two counts only grow, and are stored last. */
struct buffer {
	_Alignas(8) int64_t written, transfers;
	double ns_per_byte;
	/* When each of the last transfers came, and when that puts sample 0. */
	int64_t arrival_ns[ARRIVALS], origin_ns[ARRIVALS];
	unsigned char data[BUFFER_BYTES];
};

/* librtlsdr may call back after it has been closed, so it is given a number and not a pointer. */
static struct stream {
	uintptr_t number;
	struct buffer *buffer;
} streams[MAX_STREAMS];
static uintptr_t last_number;
static pthread_rwlock_t streams_lock = PTHREAD_RWLOCK_INITIALIZER;

static int64_t monotonic_ns(void) {
	struct timespec now;
	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000LL + now.tv_nsec;
}

static void append_transfer(struct buffer *b, const unsigned char *samples, uint32_t bytes, int64_t now_ns) {
	/* Half a sample would swap I and Q for good. Without it, it is a loss like any other. */
	bytes -= bytes % 2;
	uint32_t at = b->written % BUFFER_BYTES, head = bytes < BUFFER_BYTES - at ? bytes : BUFFER_BYTES - at;
	memcpy(b->data + at, samples, head);
	memcpy(b->data, samples + head, bytes - head);
	int64_t written = b->written + bytes, slot = b->transfers % ARRIVALS;
	__atomic_store_n(&b->arrival_ns[slot], now_ns, __ATOMIC_RELAXED);
	__atomic_store_n(&b->origin_ns[slot], now_ns - (int64_t)(written * b->ns_per_byte), __ATOMIC_RELAXED);
	__atomic_store_n(&b->transfers, b->transfers + 1, __ATOMIC_SEQ_CST);
	__atomic_store_n(&b->written, written, __ATOMIC_SEQ_CST);
}

static void deliver(unsigned char *samples, uint32_t bytes, void *number) {
	int64_t now_ns = monotonic_ns();
	pthread_rwlock_rdlock(&streams_lock);
	for (struct stream *s = streams; s < streams + MAX_STREAMS; s++)
		if (s->number == (uintptr_t)number && samples && bytes <= BUFFER_BYTES / 16) append_transfer(s->buffer, samples, bytes, now_ns);
	pthread_rwlock_unlock(&streams_lock);
}

/* replace_stream swaps the entry with that number for a buffer, or frees it for NULL. It returns the new number, or 0. */
static uintptr_t replace_stream(uintptr_t number, struct buffer *buffer) {
	struct stream *s = streams;
	pthread_rwlock_wrlock(&streams_lock);
	while (s < streams + MAX_STREAMS && s->number != number) s++;
	number = buffer && s < streams + MAX_STREAMS ? ++last_number : 0;
	if (s < streams + MAX_STREAMS) *s = (struct stream){number, buffer};
	pthread_rwlock_unlock(&streams_lock);
	return number;
}
