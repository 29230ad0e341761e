// An untested allocation is no finding, unless a later test shows that the program expects it to fail.
#include <stdlib.h>

static int tested_late(void) {
  int *count = malloc(sizeof *count);
  *count = 1; // BUG: null-dereference
  if (count != NULL)
    *count = 2;
  free(count);
  return 0;
}

static int never_tested(void) {
  int *count = malloc(sizeof *count);
  *count = 1;
  if (count)
    free(count);
  return 0;
}

int main(void) { return tested_late() + never_tested(); }
