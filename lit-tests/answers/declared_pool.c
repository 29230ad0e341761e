// A pool that says that it is an allocator must give each call a block of its own.
// RUN: %S/Inputs/check %s %t
#include <stdlib.h>
static char *next, *end;
__attribute__((malloc, alloc_size(1), noinline)) void *pool(size_t n) {
  if (end - next < (long)n)
    next = malloc(4096), end = next + 4096;
  return (next += n) - n;
}
struct job {
  void (*run)(void);
};
static void a(void) {}
static void b(void) {}
int main(void) {
  struct job *x = pool(sizeof *x), *y = pool(sizeof *y);
  x->run = a, y->run = b;
  x->run(); // CALLS: a
}
