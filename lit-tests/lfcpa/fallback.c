// `shuffle` has a context for each order of ten pointers. It alone falls back, and says so once.
// RUN: clang -g -fdebug-prefix-map=%S/= -c -emit-llvm %s -o %t.bc
// DEFINE: %{opt} = %opt -disable-output %t.bc
// RUN: %{opt} -pta-budget=40000000 -passes='pta-stats<lfcpa>,pta-check<lfcpa>' 2>%t.err | FileCheck %s
// CHECK: "degraded":true,{{.*}}"merged_functions":1,
// CHECK: pta-check: 2 passed, 0 unsound, 0 imprecise
// RUN: count 1 < %t.err && FileCheck %s --check-prefix=STEPS < %t.err
// STEPS: lfcpa spent its step budget and fell back: all calls share one context in shuffle; raise -pta-budget
// RUN: %{opt} -pta-memory=16 -passes='print<lfcpa;function=shuffle;contexts>' 2>&1 | FileCheck %s --check-prefix=MEMORY
// MEMORY: lfcpa spent its memory budget and fell back: all calls share one context in shuffle; raise -pta-memory
// MEMORY: shuffle#1: all calls merged
// MEMORY-NOT: shuffle#2

// With too little for even one context each, no pointer is called dead.
// RUN: %{opt} -pta-budget=3000 -passes='print<lfcpa;at=fallback.c:%(line+23)>' 2>&1 | FileCheck %s --check-prefix=ALL
// ALL: lfcpa spent its step budget and fell back: the answers are andersen's
// ALL: before: liveness is not known, since lfcpa fell back
// ALL: (kept) -> {a, b}
void MAYALIAS(void *, void *), NOALIAS(void *, void *);
static int a, b, c, d, e, f, g, h, i, j, *kept;

static int *shuffle(int n, int *p, int *q, int *r, int *s, int *t, int *u, int *v, int *w, int *x, int *y) {
  if (n & 1)
    return shuffle(n / 2, q, p, r, s, t, u, v, w, x, y);
  if (n)
    return shuffle(n / 2, q, r, s, t, u, v, w, x, y, p);
  return p;
}

static void keep(int *p) { kept = p; }

int main(int argc, char **argv) {
  MAYALIAS(shuffle(argc, &a, &b, &c, &d, &e, &f, &g, &h, &i, &j), &j);
  keep(&a);
  keep(&b);
  // What `keep` was given the first time does not come back from the second call.
  NOALIAS(kept, &a);
  return *kept;
}
