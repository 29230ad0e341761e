// A pipeline of filters over a buffer of samples.
//
// The filters and the logger are called through pointers kept in memory, and the buffers reach each filter as plain
// arguments. basic-aa looks at one function at a time, so it cannot tell `in`, `out` and `clipped` apart.
#include <stdio.h>
#include <stdlib.h>

enum { SAMPLES = 8, LIMIT = 20 };

typedef void Filter(const int *in, int *out, int *clipped);

struct stage {
  Filter *filter;
  void (*log)(const int *samples);
  int *clipped;
};

static void amplify(const int *in, int *out, int *clipped) {
  for (int i = 0; i < SAMPLES; i++) {
    out[i] = in[i] * 4;
    if (out[i] > LIMIT) {
      out[i] = LIMIT;
      ++*clipped;
    }
  }
}

static void invert(const int *in, int *out, int *clipped) {
  *clipped = 0;
  for (int i = 0; i < SAMPLES; i++)
    out[i] = -in[i];
}

static void print_samples(const int *samples) {
  for (int i = 0; i < SAMPLES; i++)
    printf("%d%c", samples[i], i + 1 < SAMPLES ? ' ' : '\n');
}

static void run(const struct stage *stage, const int *in, int *out) {
  stage->filter(in, out, stage->clipped); // amplify or invert
  stage->log(out);                        // only print_samples, though it is in the same struct
}

// Each call of this wrapper gets a heap object of its own.
static int *new_buffer(void) {
  int *buffer = calloc(SAMPLES, sizeof *buffer);
  if (!buffer)
    abort();
  return buffer;
}

int main(void) {
  int *in = new_buffer();
  int *out = new_buffer();
  for (int i = 0; i < SAMPLES; i++)
    in[i] = i;

  int clipped = 0;
  struct stage quiet = {invert, print_samples, &clipped};
  struct stage loud = {amplify, print_samples, &clipped};
  run(&quiet, in, out);
  run(&loud, in, out);
  printf("%d clipped\n", clipped);

  free(in);
  free(out);
  return 0;
}
