// With no assumption, Andersen keeps the callers of constructors and of small helpers apart.
// RUN: %S/Inputs/check %s %t andersen -pta-whole-program
// RUN: %S/Inputs/check %s %t lfcpa -pta-whole-program
// RUN: %S/Inputs/check %s %t selfs -pta-whole-program
// RUN: %opt -pta-whole-program -passes='print<andersen>' -disable-output %t.bc 2>&1 | FileCheck %s
#include <stdlib.h>
void NOALIAS(void *, void *);
void MAYALIAS(void *, void *);
struct block {
  struct block *next;
  void *bytes[4];
};
struct stack {
  void **items;
  int count;
};
static struct block *all;
static void *tracked(void) {
  // CHECK-DAG: malloc@{{.*}}cloned_helpers.c:[[#@LINE+1]]:21 via {{.*}}cloned_helpers.c:
  struct block *b = malloc(sizeof *b);
  b->next = all, all = b;
  return b->bytes;
}
static void push(struct stack *s, void *item) {
  s->items = realloc(s->items, (s->count + 1) * sizeof item);
  s->items[s->count++] = item;
}
static void *top(struct stack *s) { return s->items[s->count - 1]; }
static void *last(struct stack *s, int depth) { return depth ? last(s, depth - 1) : top(s); }
int main(void) {
  void *a = tracked(), *b = tracked();
  NOALIAS(a, b);
  MAYALIAS(all->bytes, b);
  MAYALIAS(all->next->bytes, a);
  struct stack left = {0}, right = {0};
  push(&left, a), push(&right, b);
  NOALIAS(top(&left), top(&right));
  MAYALIAS(top(&left), a);
  MAYALIAS(last(&right, 3), b);
}
