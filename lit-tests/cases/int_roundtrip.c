// Pointer stored as a uintptr_t with low tag bits and untagged later; block header found by masking an interior
// address.
// RUN: %S/Inputs/check %s %t

#include <stdint.h>
#include <stdlib.h>
void MAYALIAS(const void *, const void *);
struct vm {
  uintptr_t stack[4];
  int top;
  long *acc;
};
struct block {
  long *owner;
  char bytes[56];
};
static long decoy, cell;
__attribute__((noinline)) void push_ref(struct vm *m, long *p) { m->stack[m->top++] = (uintptr_t)p | 3u; }
__attribute__((noinline)) void pop_ref(struct vm *m) {
  uintptr_t word = m->stack[--m->top];
  if ((word & 3u) == 3u)
    m->acc = (long *)(word & ~(uintptr_t)3);
}
__attribute__((noinline)) struct block *block_of(char *inside) {
  return (struct block *)((uintptr_t)inside & ~(uintptr_t)63);
}
int main(void) {
  struct vm m = {.acc = &decoy};
  push_ref(&m, &cell);
  pop_ref(&m);
  MAYALIAS(m.acc, &cell);
  struct block *b = aligned_alloc(64, 64);
  if (!b)
    abort();
  b->owner = &decoy;
  block_of(&b->bytes[17])->owner = &cell;
  MAYALIAS(b->owner, &cell);
  free(b);
  return 0;
}
