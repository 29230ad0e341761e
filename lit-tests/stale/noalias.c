// A parameter is marked noalias only if that is true of every call, for the mark outlasts the facts. The marked module
// is then optimised again without the plugin, which inlines each function and acts on the marks.
// RUN: clang -O1 -Xclang -disable-llvm-passes -fno-strict-aliasing -c -emit-llvm %s -o %t.bc
// RUN: %opt -pta-aa=andersen+teadsa+sfs -passes='default<O2>' %t.bc -S -o %t.ll
// RUN: FileCheck %s --implicit-check-not='ptr noalias' < %t.ll
// RUN: opt -force-remove-attribute=noinline -enable-merge-functions -passes='default<O3>' %t.ll | clang -w -xir - -o %t
// RUN: %t
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>

#define APART __attribute__((noinline)) static

__attribute__((used)) int never;
static int x, y, z, *remembered;

// Only TeaDSA knows that the two differ in each call.
// CHECK-DAG: define {{.*}} @swapped(ptr noalias {{.*}}, ptr noalias
APART int swapped(int *p, int *q) {
  *p = 1;
  *q = 2;
  return *p;
}

APART int once_the_same(int *p, int *q) {
  *p = 1;
  *q = 2;
  return *p;
}

APART int beside_global(int *p) {
  z = 1;
  *p = 2;
  return z;
}

APART void set_remembered(void) { *remembered = 2; }

APART int beside_callee(int *p) {
  *p = 1;
  set_remembered();
  return *p;
}

// The second access is based on `link`, but is in another object.
APART int relative(intptr_t *link) {
  z = 1;
  *(int *)((intptr_t)link + *link) = 2;
  return z;
}

APART int either(int *p, int flag) {
  int *chosen = flag ? p : remembered;
  *remembered = 1;
  *chosen = 2;
  return *remembered;
}

// The inner call writes the outer one's cell through its other parameter.
APART int nested(int *mine, int *callers) {
  *mine = 1;
  if (callers) {
    *callers = 2;
    return 0;
  }
  int inner;
  nested(&inner, mine);
  return *mine;
}

static int stage, shared;

static void *overwrite(void *unused) {
  while (!__atomic_load_n(&stage, __ATOMIC_ACQUIRE))
    ;
  shared = 2;
  __atomic_store_n(&stage, 2, __ATOMIC_RELEASE);
  return 0;
}

APART int beside_thread(int *p) {
  *p = 1;
  __atomic_store_n(&stage, 1, __ATOMIC_RELEASE);
  while (__atomic_load_n(&stage, __ATOMIC_ACQUIRE) != 2)
    ;
  return *p;
}

static void expect(int found, int wanted) {
  if (found != wanted)
    abort();
}

int main(void) {
  expect(swapped(&x, &y) + swapped(&y, &x), 2);
  expect(once_the_same(&x, &y) + once_the_same(&y + never, &y), 3);
  expect(beside_global(&x) + beside_global(&z + never), 3);
  remembered = &y + never;
  expect(beside_callee(&x) + beside_callee(&y + never), 3);
  expect(either(&x + never, never), 2);
  expect(nested(&x + never, 0), 2);

  intptr_t link = (intptr_t)&z - (intptr_t)&link;
  expect(relative(&link + never), 2);

  pthread_t thread;
  pthread_create(&thread, 0, overwrite, 0);
  expect(beside_thread(&shared + never), 2);
  pthread_join(thread, 0);
}
