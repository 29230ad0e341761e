// Blocks from two calls of an allocation wrapper that answers through an out-parameter must not alias.
// RUN: %S/Inputs/check %s %t
#include <stdlib.h>
void NOALIAS(void *, void *);
void MAYALIAS(void *, void *);

static int reserve(void **out, size_t n) {
  *out = malloc(n);
  return *out ? 0 : -1;
}
int main(void) {
  void *keys, *values;
  if (reserve(&keys, 32) || reserve(&values, 64))
    return 1;
  NOALIAS(keys, values);
  MAYALIAS(keys, keys);
  free(keys);
  free(values);
  return 0;
}
