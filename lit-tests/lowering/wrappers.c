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

// The report of a failure allocates too, so all of these call each other.
APART void complain(void);
APART void *patient(size_t size) {
  void *block;
  while (!(block = malloc(size)))
    complain();
  return block;
}

APART int **patient_box(int *item) {
  int **box = patient(sizeof *box);
  *box = item;
  return box;
}

APART void complain(void) {
  static int x, y;
  NOALIAS(patient(1), patient(1));
  int **a = patient_box(&x), **b = patient_box(&y);
  MAYALIAS(*a, &x);
  NOALIAS(*a, *b);
}

int main(int argc, char **argv) {
  static int x, y;
  NOALIAS(patient(argc), patient(argc));
  NOALIAS(xmalloc(argc), xmalloc(argc));
  NOALIAS(xzalloc(argc), xzalloc(argc));
  int **a = boxed(&x), **b = boxed(&y);
  MAYALIAS(*a, &x);
  NOALIAS(*a, *b);
  void *block = remembered(argc);
  MAYALIAS(block, latest);
  MAYALIAS(reused(argc), reused(argc));
}
