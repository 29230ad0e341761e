// A function that is proved to return fresh memory gives one object for each call site; one that keeps the block does not.
// RUN: %S/../cases/Inputs/check %s %t
#include <stdlib.h>
#include <string.h>

void MAYALIAS(const void *, const void *), NOALIAS(const void *, const void *);
#define APART __attribute__((noinline)) static

APART void *xmalloc(size_t size) {
  void *block = malloc(size);
  if (!block)
    abort();
  return block;
}

APART void *xzalloc(size_t size) { return memset(xmalloc(size), 0, size); }

APART int **boxed(int *item) {
  int **box = xmalloc(sizeof *box);
  *box = item;
  return box;
}

static void *latest;
APART void *remembered(size_t size) { return latest = malloc(size); }

APART void *reused(size_t size) {
  static void *block;
  return block ? block : (block = malloc(size));
}

int main(int argc, char **argv) {
  static int x, y;
  NOALIAS(xmalloc(argc), xmalloc(argc));
  NOALIAS(xzalloc(argc), xzalloc(argc));
  int **a = boxed(&x), **b = boxed(&y);
  MAYALIAS(*a, &x);
  NOALIAS(*a, *b);
  void *block = remembered(argc);
  MAYALIAS(block, latest);
  MAYALIAS(reused(argc), reused(argc));
}
