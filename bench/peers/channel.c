/* One 12.5 kHz channel out of 5 × 2.4 MS/s of cu8: VOLK's rotator, liquid-dsp's
 * decimators, then VOLK's dot products for all pairs. Several chains that
 * divide the rate by 192 are timed and the fastest counts. The phase of
 * element 0 against each other element follows the time.
 *
 * usage: channel FILE SECONDS OFFSET_HZ */
#include <complex.h>
#include <math.h>
#include <string.h>

#include <liquid/liquid.h>
#include <volk/volk.h>

#include "peer.h"

enum { ELEMENTS = 5, DECIMATION = 192, OUTPUTS = 8, FRAMES = OUTPUTS * DECIMATION, SNAPSHOTS = 200, MAX_STAGES = 3 };
static const float RATE_HZ = 2.4e6f, STOPBAND_DB = 60;

/* A chain is some half-band stages, then FIR decimators. Early ones are short,
 * as they only have to protect the final channel from aliases. */
struct chain {
  unsigned half_bands, factors[MAX_STAGES], semi_lengths[MAX_STAGES];
};

struct element {
  lv_32fc_t phase, *snapshots;
  msresamp2_crcf half_bands;
  firdecim_crcf decimators[MAX_STAGES];
};

struct job {
  const uint8_t *frames;
  size_t bytes;
  struct chain chain;
  struct element elements[ELEMENTS];
  lv_32fc_t step, *wide, *mixed, sums[ELEMENTS][ELEMENTS];
};

static void filter(struct job *j, struct element *e, lv_32fc_t *wide, lv_32fc_t *dst) {
  lv_32fc_t *in = j->mixed, *out = wide, *spare;
  volk_32fc_s32fc_x2_rotator_32fc(in, wide, j->step, &e->phase, FRAMES);
  unsigned count = FRAMES >> j->chain.half_bands;
  if (j->chain.half_bands) {
    for (unsigned k = 0; k < count; k++) msresamp2_crcf_execute(e->half_bands, in + (k << j->chain.half_bands), out + k);
    spare = in, in = out, out = spare;
  }
  for (int s = 0; s < MAX_STAGES && j->chain.factors[s]; s++) {
    count /= j->chain.factors[s];
    firdecim_crcf_execute_block(e->decimators[s], in, count, out);
    spare = in, in = out, out = spare;
  }
  memcpy(dst, in, OUTPUTS * sizeof *in);
}

static void deinterleave(float *restrict wide, const uint8_t *restrict frames) {
  for (int t = 0; t < FRAMES; t++)
    for (int n = 0; n < ELEMENTS; n++)
      for (int part = 0; part < 2; part++) wide[2 * (n * FRAMES + t) + part] = frames[2 * (t * ELEMENTS + n) + part] - 127.5f;
}

static void pass(void *state) {
  struct job *j = state;
  int filled = 0;
  for (size_t at = 0; at + 2 * ELEMENTS * FRAMES <= j->bytes; at += 2 * ELEMENTS * FRAMES) {
    deinterleave((float *)j->wide, j->frames + at);
    for (int n = 0; n < ELEMENTS; n++) filter(j, &j->elements[n], j->wide + n * FRAMES, j->elements[n].snapshots + filled);
    if ((filled = (filled + OUTPUTS) % SNAPSHOTS)) continue;
    for (int a = 0; a < ELEMENTS; a++)
      for (int b = a; b < ELEMENTS; b++)
        volk_32fc_x2_conjugate_dot_prod_32fc(&j->sums[a][b], j->elements[a].snapshots, j->elements[b].snapshots, SNAPSHOTS);
  }
}

static struct element new_element(struct chain chain) {
  struct element e = {.phase = 1, .snapshots = allocate(SNAPSHOTS * sizeof(lv_32fc_t))};
  if (chain.half_bands) e.half_bands = msresamp2_crcf_create(LIQUID_RESAMP_DECIM, chain.half_bands, 0.2f, 0, STOPBAND_DB);
  for (int s = 0; s < MAX_STAGES && chain.factors[s]; s++)
    e.decimators[s] = firdecim_crcf_create_kaiser(chain.factors[s], chain.semi_lengths[s], STOPBAND_DB);
  return e;
}

int main(int argc, char **argv) {
  if (argc != 4) fail("usage: channel FILE SECONDS OFFSET_HZ");
  const struct chain chains[] = {{6, {3}, {8}}, {0, {16, 4, 3}, {2, 3, 8}}, {0, {48, 4}, {3, 8}}, {0, {32, 6}, {2, 8}}, {0, {192}, {8}}};
  struct job j = {
      .step = cexpf(-2 * (float)M_PI * _Complex_I * (float)atof(argv[3]) / RATE_HZ),
      .wide = allocate(ELEMENTS * FRAMES * sizeof(lv_32fc_t)),
      .mixed = allocate(FRAMES * sizeof(lv_32fc_t)),
  };
  j.frames = load(argv[1], &j.bytes);
  struct job fastest = j;
  double best = 1e9;
  for (size_t c = 0; c < sizeof chains / sizeof *chains; c++) {
    j.chain = chains[c];
    for (int n = 0; n < ELEMENTS; n++) j.elements[n] = new_element(j.chain);
    double seconds = best_seconds(pass, &j, atof(argv[2]));
    if (seconds < best) best = seconds, fastest = j;
  }
  printf("%g", best);
  for (int n = 1; n < ELEMENTS; n++) printf(" %g", cargf(fastest.sums[0][n]));
  printf("\n");
}
