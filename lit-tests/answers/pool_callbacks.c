// Records of unrelated types that come from one bump allocator must keep their own callbacks.
// RUN: %S/Inputs/check %s %t
#include <stdio.h>
#include <stdlib.h>

struct pool {
  char *next, *end;
};
struct timer {
  void (*fire)(int);
  int due;
};
struct codec {
  int (*encode)(const char *);
  int level;
};

static void *pool_take(struct pool *p, size_t n) {
  if ((size_t)(p->end - p->next) < n)
    abort();
  void *block = p->next;
  p->next += n;
  return block;
}
static void ring(int due) { printf("ring %d\n", due); }
static int first_letter(const char *s) { return s[0]; }

int main(void) {
  char *space = malloc(256);
  if (!space)
    return 1;
  struct pool pool = {space, space + 256};
  struct timer *t = pool_take(&pool, sizeof *t);
  struct codec *c = pool_take(&pool, sizeof *c);
  t->fire = ring;
  t->due = 3;
  c->encode = first_letter;
  t->fire(t->due);        // CALLS: ring
  int r = c->encode("x"); // CALLS: first_letter
  free(space);
  return r != 'x';
}
