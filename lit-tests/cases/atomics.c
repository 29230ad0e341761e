// atomic_exchange, a failing compare-exchange that rewrites its expected value, and one that succeeds.
// RUN: %S/Inputs/check %s %t

#include <stdatomic.h>
#include <stdlib.h>
void MAYALIAS(const void *, const void *);
static int first, second, third, decoy;
_Atomic(int *) slot = &first;
__attribute__((noinline)) int *swap_in(int *p) { return atomic_exchange(&slot, p); }
__attribute__((noinline)) _Bool try_set(int **expected, int *p) {
  return atomic_compare_exchange_strong(&slot, expected, p);
}
int main(void) {
  MAYALIAS(swap_in(&second), &first);
  int *expected = &decoy;
  if (try_set(&expected, &decoy))
    abort();
  MAYALIAS(expected, &second);
  if (!try_set(&expected, &third))
    abort();
  MAYALIAS(atomic_load(&slot), &third);
  return 0;
}
