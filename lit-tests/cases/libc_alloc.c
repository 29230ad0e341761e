// realloc carries the old block's pointers into the new one; posix_memalign returns its block through an out-parameter.
// RUN: %S/Inputs/check %s %t

#define _GNU_SOURCE
#include <stdlib.h>
void MAYALIAS(const void *, const void *);
static int kept, added, aligned;
__attribute__((noinline)) int **grow(int **old, size_t n) { return realloc(old, n * sizeof *old); }
__attribute__((noinline)) void fill(void *block) { ((int **)block)[1] = &aligned; }
int main(void) {
  int **v = malloc(2 * sizeof *v);
  if (!v)
    abort();
  v[1] = &kept;
  int **w = grow(v, 4096);
  if (!w)
    abort();
  w[4095] = &added;
  MAYALIAS(w[1], &kept);
  MAYALIAS(w[4095], &added);
  void *block;
  if (posix_memalign(&block, 64, 64))
    abort();
  fill(block);
  MAYALIAS(((int **)block)[1], &aligned);
  free(block);
  free(w);
  return 0;
}
