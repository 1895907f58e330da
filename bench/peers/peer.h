/* What the peers share: loading a file, and timing a pass over it.
 *
 * A peer prints one line: its best time for a pass in seconds, then whatever
 * numbers show that it got the right answer. */
#ifndef PEER_H
#define PEER_H

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>

enum { LINE_BYTES = 64 };

static inline void fail(const char *why) {
  fprintf(stderr, "%s\n", why);
  exit(1);
}

static inline void *allocate(size_t bytes) {
  void *memory = aligned_alloc(LINE_BYTES, (bytes / LINE_BYTES + 1) * LINE_BYTES);
  if (!memory) fail("out of memory");
  return memory;
}

static inline void *load(const char *path, size_t *bytes) {
  struct stat status;
  FILE *file = fopen(path, "rb");
  if (!file || stat(path, &status)) fail("cannot open the samples");
  *bytes = (size_t)status.st_size;
  void *data = allocate(*bytes);
  if (fread(data, 1, *bytes, file) != *bytes) fail("cannot read the samples");
  fclose(file);
  return data;
}

static inline double now_seconds(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

/* Passes are timed in batches of about a millisecond, as ucad's are. The first
 * is not: a hypervisor may fault on each page the first time that a program reads it,
 * even though the kernel has filled it, and such a pass can outlast the budget. */
static inline double best_seconds(void (*pass)(void *), void *state, double budget_seconds) {
  pass(state);
  double best = 1e9, deadline = now_seconds() + budget_seconds;
  int batch = 1;
  do {
    double start = now_seconds();
    for (int i = 0; i < batch; i++) pass(state);
    double each = (now_seconds() - start) / batch;
    if (each < best) best = each;
    batch = 1 + (int)(1e-3 / best);
  } while (now_seconds() < deadline);
  return best;
}

#endif
