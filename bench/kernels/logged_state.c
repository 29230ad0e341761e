// A tone generator whose state's address is logged with %p on a path that never runs: int stores may clobber its phase,
// step and bounds.
#include <stdio.h>
#include <stdlib.h>
typedef struct {
  int n, shift, level;
  unsigned phase, step;
  int *mix;
} Voice;
int verbose;
Voice *voice_new(int n) {
  Voice *v = calloc(1, sizeof *v);
  if (!v)
    abort();
  v->n = n, v->shift = 16 + n % 5, v->level = n / 8, v->step = n * 7919, v->mix = calloc(n, sizeof(int));
#ifndef NO_LOG
  if (verbose)
    fprintf(stderr, "voice %p: %d samples\n", (void *)v, n);
#endif
  return v;
}
static void tick(Voice *v, int i) { v->mix[i] += (v->phase >> v->shift) - v->level, v->phase += v->step; }
__attribute__((noinline)) void voice_render(Voice *v) {
#ifdef BY_HAND
  Voice l = *v;
  for (int i = 0; i < l.n; i++)
    tick(&l, i);
  *v = l;
#else
  for (int i = 0; i < v->n; i++)
    tick(v, i);
#endif
}
int main(int argc, char **argv) {
  verbose = argc > 5;
  Voice *v = voice_new(8191 + argc);
  unsigned h = 0;
  for (int r = 0; r < 100; r++)
    v->step += r, voice_render(v), h = h * 31 + v->mix[r * 9];
  printf("%u\n", h);
}
