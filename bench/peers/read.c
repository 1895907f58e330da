/* The limit: reading every byte once, with the widest loads there are.
 *
 * usage: read FILE SECONDS */
#include <stdint.h>

#include "peer.h"

#ifdef __AVX512F__
typedef uint64_t vector __attribute__((vector_size(64)));
#elif defined __AVX2__
typedef uint64_t vector __attribute__((vector_size(32)));
#else
typedef uint64_t vector __attribute__((vector_size(16)));
#endif

struct reader {
  const vector *data;
  size_t bytes;
  volatile uint64_t checksum;
};

static void pass(void *state) {
  struct reader *r = state;
  vector a = {0}, b = {0}, c = {0}, d = {0};
  for (size_t i = 0; i + 4 <= r->bytes / sizeof(vector); i += 4) {
    a ^= r->data[i], b ^= r->data[i + 1], c ^= r->data[i + 2], d ^= r->data[i + 3];
  }
  a ^= b ^ c ^ d;
  for (size_t lane = 0; lane < sizeof a / sizeof a[0]; lane++) r->checksum ^= a[lane];
}

int main(int argc, char **argv) {
  if (argc != 3) fail("usage: read FILE SECONDS");
  struct reader r = {0};
  r.data = load(argv[1], &r.bytes);
  printf("%g\n", best_seconds(pass, &r, atof(argv[2])));
}
