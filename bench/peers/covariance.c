/* The covariance step on VOLK: the products across the circle and every
 * channel's power, for each window of interleaved ci16_le. "dots" is the usual
 * way: transpose, convert, conjugate dot products, with the faster order of the
 * first two. "frames" never transposes. The last window's sums follow the time.
 *
 * usage: covariance FILE SECONDS dots|frames */
#include <complex.h>
#include <string.h>
#include <volk/volk.h>

#include "peer.h"

/* The sizes are fixed, so that the compiler can do its best with the transposes. */
enum { ELEMENTS = 120, SNAPSHOTS = 200, HALF = ELEMENTS / 2, SAMPLES = ELEMENTS * SNAPSHOTS, BLOCK = 8 };
_Static_assert(ELEMENTS % BLOCK == 0 && SNAPSHOTS % BLOCK == 0, "sizes must be whole blocks");

struct job;
typedef void window_step(struct job *, const uint32_t *window);

struct job {
  const uint32_t *windows;
  size_t count;
  window_step *window;
  uint32_t *integers;
  lv_32fc_t *floats, *rows, *products;
  float *squares;
  lv_32fc_t pairs[HALF];
  float powers[ELEMENTS];
};

static void convert(lv_32fc_t *dst, const uint32_t *src, unsigned samples) {
  volk_16i_s32f_convert_32f((float *)dst, (const int16_t *)src, 32768.0f, 2 * samples);
}

static void dot_products(struct job *j, int i, const lv_32fc_t *a, const lv_32fc_t *b) {
  volk_32fc_x2_conjugate_dot_prod_32fc(&j->pairs[i], a, b, SNAPSHOTS);
  volk_32f_x2_dot_prod_32f(&j->powers[i], (const float *)a, (const float *)a, 2 * SNAPSHOTS);
  volk_32f_x2_dot_prod_32f(&j->powers[i + HALF], (const float *)b, (const float *)b, 2 * SNAPSHOTS);
}

/* Transposes in blocks, then converts one pair at a time, in the first-level cache. */
static void transpose_first(struct job *j, const uint32_t *window) {
  uint32_t *restrict columns = j->integers;
  for (int first = 0; first < SNAPSHOTS; first += BLOCK)
    for (int n = 0; n < ELEMENTS; n++)
      for (int t = first; t < first + BLOCK; t++) columns[n * SNAPSHOTS + t] = window[t * ELEMENTS + n];
  for (int i = 0; i < HALF; i++) {
    convert(j->floats, columns + i * SNAPSHOTS, SNAPSHOTS);
    convert(j->floats + SNAPSHOTS, columns + (i + HALF) * SNAPSHOTS, SNAPSHOTS);
    dot_products(j, i, j->floats, j->floats + SNAPSHOTS);
  }
}

/* Converts a few frames, then transposes them. */
static void convert_first(struct job *j, const uint32_t *window) {
  for (int first = 0; first < SNAPSHOTS; first += BLOCK) {
    convert(j->rows, window + first * ELEMENTS, BLOCK * ELEMENTS);
    for (int n = 0; n < ELEMENTS; n++)
      for (int t = 0; t < BLOCK; t++) memcpy(&j->floats[n * SNAPSHOTS + first + t], &j->rows[t * ELEMENTS + n], sizeof(lv_32fc_t));
  }
  for (int i = 0; i < HALF; i++) dot_products(j, i, j->floats + i * SNAPSHOTS, j->floats + (i + HALF) * SNAPSHOTS);
}

/* Never transposes: multiplies along the frames, and adds them up. */
static void along_frames(struct job *j, const uint32_t *window) {
  memset(j->pairs, 0, sizeof j->pairs);
  memset(j->powers, 0, sizeof j->powers);
  for (int first = 0; first < SNAPSHOTS; first += BLOCK) {
    convert(j->rows, window + first * ELEMENTS, BLOCK * ELEMENTS);
    volk_32fc_magnitude_squared_32f(j->squares, j->rows, BLOCK * ELEMENTS);
    for (int t = 0; t < BLOCK; t++) {
      volk_32fc_x2_multiply_conjugate_32fc(j->products, j->rows + t * ELEMENTS, j->rows + t * ELEMENTS + HALF, HALF);
      volk_32fc_x2_add_32fc(j->pairs, j->pairs, j->products, HALF);
      volk_32f_x2_add_32f(j->powers, j->powers, j->squares + t * ELEMENTS, ELEMENTS);
    }
  }
}

static void pass(void *state) {
  struct job *j = state;
  for (size_t w = 0; w < j->count; w++) j->window(j, j->windows + w * SAMPLES);
}

int main(int argc, char **argv) {
  if (argc != 4) fail("usage: covariance FILE SECONDS dots|frames");
  size_t bytes;
  struct job j = {
      .windows = load(argv[1], &bytes),
      .integers = allocate(SAMPLES * sizeof(uint32_t)),
      .floats = allocate(SAMPLES * sizeof(lv_32fc_t)),
      .rows = allocate(BLOCK * ELEMENTS * sizeof(lv_32fc_t)),
      .products = allocate(HALF * sizeof(lv_32fc_t)),
      .squares = allocate(BLOCK * ELEMENTS * sizeof(float)),
  };
  j.count = bytes / sizeof(uint32_t) / SAMPLES;
  window_step *const dots[] = {transpose_first, convert_first, NULL}, *const frames[] = {along_frames, NULL};
  struct job fastest = j;
  double best = 1e9;
  for (window_step *const *way = strcmp(argv[3], "dots") ? frames : dots; *way; way++) {
    j.window = *way;
    double seconds = best_seconds(pass, &j, atof(argv[2]));
    if (seconds < best) best = seconds, fastest = j;
  }
  printf("%g", best);
  for (int i = 0; i < HALF; i++) printf(" %.9g %.9g", crealf(fastest.pairs[i]) / SNAPSHOTS, cimagf(fastest.pairs[i]) / SNAPSHOTS);
  for (int n = 0; n < ELEMENTS; n++) printf(" %.9g", fastest.powers[n] / SNAPSHOTS);
  printf("\n");
}
