// Claims that need calling contexts. The program is run first, which proves them true.
// RUN: clang -g -S -emit-llvm %s -o %t.ll && clang -Wno-override-module %t.ll %S/../cases/Inputs/markers.c -o %t && %t
// RUN: %opt -passes='pta-check<lfcpa>' -disable-output %t.ll | FileCheck %s
// RUN: %opt -pta-lfcpa-liveness=false -passes='pta-check<lfcpa>' -disable-output %t.ll | FileCheck %s
// CHECK: pta-check: 16 passed, 0 unsound, 0 imprecise
// RUN: not %opt -pta-clone-limit=0 -passes='pta-check<sfs>' -disable-output %t.ll 2>/dev/null | FileCheck %s --check-prefix=SFS
// SFS: pta-check: {{[0-9]+}} passed, 0 unsound, {{[6-9]}} imprecise
#include <stdlib.h>

void MAYALIAS(void *, void *), NOALIAS(void *, void *);
static int a, b, c, d, e;

static int *ring[5];
static void swap(int **p, int **q) {
  int *kept = *p;
  *p = *q;
  *q = kept;
}

// The way back undoes the way down, at any depth.
static void rotate(int depth) {
  if (depth == 0)
    return;
  swap(&ring[0], &ring[1]), swap(&ring[1], &ring[2]), swap(&ring[2], &ring[3]);
  rotate(depth - 1);
  swap(&ring[2], &ring[3]), swap(&ring[1], &ring[2]), swap(&ring[0], &ring[1]);
}

static void unwinding(int depth) {
  ring[0] = &a, ring[1] = &b, ring[2] = &c, ring[3] = &d;
  rotate(depth);
  MAYALIAS(ring[0], &a);
  NOALIAS(ring[0], &b);
  NOALIAS(ring[3], &a);
}

static int *first(int *p) { return p; }
static int *fixed(int *p) { return &e; }
static int *apply(int *(*f)(int *), int *p) { return f(p); }

static void function_pointers(void) {
  int *p = apply(first, &a), *q = apply(fixed, &b);
  MAYALIAS(p, &a);
  MAYALIAS(q, &e);
  NOALIAS(p, q);
}

static void distinct(int *p, int *q) { NOALIAS(p, q); }

// No other invocation can see this local, so it is no summary.
static void confined(int depth) {
  struct {
    int *p, *q;
  } pair;
  pair.p = &a;
  pair.p = &b;
  if (depth)
    confined(depth - 1);
  MAYALIAS(pair.p, &b);
  NOALIAS(pair.p, &a);
}

// This one is passed down, and stands for every instance.
static void escaping(int **outer, int depth) {
  int *local = &a;
  if (outer) {
    *outer = &b;
    MAYALIAS(local, &a);
  }
  if (depth) {
    escaping(&local, depth - 1);
    MAYALIAS(local, &b);
  }
}

struct node {
  int *left, *right;
};
static void link(struct node *node, int *left) { node->left = left; }

static void heap(void) {
  struct node *m = calloc(1, sizeof *m), *n = calloc(1, sizeof *n);
  link(m, &a), link(n, &b);
  m->right = &c;
  int *early = m->right;
  m->right = &d;
  MAYALIAS(m->left, &a);
  NOALIAS(m->left, n->left);
  NOALIAS(early, &d);
}

static void arrays(int i) {
  int *all[8] = {0};
  all[i] = &a;
  all[i + 1] = &b;
  MAYALIAS(all[i], &a);
  MAYALIAS(all[i + 1], &b);
}

int main(int argc, char **argv) {
  unwinding(argc + 6);
  function_pointers();
  distinct(&a, &b), distinct(&b, &a);
  confined(2);
  escaping(0, 2);
  heap();
  arrays(argc);
}
