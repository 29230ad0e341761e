// Run-time meaning of the two claims: abort when one is false. Link with any case.
#include <stdio.h>
#include <stdlib.h>

static void require(int holds, const char *claim, const void *p, const void *q) {
  if (holds)
    return;
  fprintf(stderr, "%s(%p, %p) is false\n", claim, p, q);
  abort();
}

// Two null pointers are equal but name no object, so they prove nothing.
void MAYALIAS(const void *p, const void *q) { require(p && p == q, "MAYALIAS", p, q); }
void NOALIAS(const void *p, const void *q) { require(p != q, "NOALIAS", p, q); }
