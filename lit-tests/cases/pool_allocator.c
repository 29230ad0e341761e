// A bump arena behind a malloc-like wrapper: after a rewind two call sites get the same bytes, and offsets name the
// same object.
// RUN: %S/Inputs/check %s %t

#include <stdlib.h>
void MAYALIAS(const void *, const void *);
void NOALIAS(const void *, const void *);
struct arena {
  char *base;
  size_t used;
};
struct node {
  long id;
  int *ref;
};
static int decoy, target, bystander;
__attribute__((noinline)) void *arena_alloc(struct arena *a, size_t n) {
  void *p = a->base + a->used;
  a->used += (n + 15) & ~(size_t)15;
  return p;
}
__attribute__((noinline)) void arena_rewind(struct arena *a, size_t mark) { a->used = mark; }
int main(void) {
  struct arena a = {malloc(256), 0};
  if (!a.base)
    abort();
  arena_alloc(&a, 24);
  struct node *first = arena_alloc(&a, sizeof *first);
  first->ref = &decoy;
  arena_rewind(&a, 32);
  struct node *second = arena_alloc(&a, sizeof *second);
  second->ref = &target;
  MAYALIAS(first, second);
  MAYALIAS(first->ref, &target);
  MAYALIAS(*(int **)(a.base + 40), &target);
  NOALIAS(second, &bystander);
  free(a.base);
  return 0;
}
