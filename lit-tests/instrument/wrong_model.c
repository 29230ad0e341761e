// A model that lies is caught, at every kind of access and for every kind of object.
// RUN: clang -c %S/Inputs/library.c -o %t.o
// RUN: %S/Inputs/run %s %t %t.o

// RUN: clang -g -c -emit-llvm %s -o %t.bc
// RUN: %opt -pta-models=%S/Inputs/wrong.toml -passes='pta-instrument<andersen;keep-going>' %t.bc | clang -x ir - -x none %t.o -o %t
// RUN: %exits 86 %t 2>&1 | FileCheck %s --implicit-check-not=error:

// By default the first miss is the end. The checks survive optimisation.
// RUN: clang -g -O2 -Xclang -disable-llvm-passes -c -emit-llvm %s -o %t.bc
// RUN: %opt -pta-models=%S/Inputs/wrong.toml -passes='pta-instrument<sfs>' %t.bc | clang -O2 -x ir - -x none %t.o -o %t
// RUN: %exits 86 %t 2>&1 | FileCheck %s --check-prefix=FIRST --implicit-check-not=error: --implicit-check-not=finished
// FIRST: error: a store in 'main' reaches global+0, but sfs says {decoy+0} [pta-instrument]

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void *second(void *, void *), *next(void *), remember(void *), *recall(void), *cached(void);

struct big {
  long words[8];
};
static int decoy[16], global, pair[2], secret;
static _Thread_local int own;
static void expected(void) {}
static void actual(void) {}
static void *wrapper(size_t size) { return malloc(size); }

static void take(struct big copy) {
  // CHECK-DAG: wrong_model.c:[[@LINE+1]]:{{.*}} a store in 'take' reaches take::copy+8,
  *(long *)second(decoy, &copy.words[1]) = 1;
}

int main(void) {
  // CHECK-DAG: wrong_model.c:[[@LINE+1]]:{{[0-9]+}}: error: a store in 'main' reaches global+0, but andersen says {decoy+0} [pta-instrument]
  *(int *)second(decoy, &global) = 1;
  // CHECK-DAG: wrong_model.c:[[@LINE+1]]:{{.*}} a store in 'main' reaches pair+4, but andersen says {pair+0}
  *(int *)next(pair) = 1;
  remember(&secret);
  // CHECK-DAG: wrong_model.c:[[@LINE+1]]:{{.*}} a store in 'main' reaches secret+0, but andersen says {<unknown>}
  *(int *)recall() = 1;
  // CHECK-DAG: wrong_model.c:[[@LINE+1]]:{{.*}} a call in 'main' reaches actual+0, but andersen says {expected+0}
  ((void (*)(void))second(expected, actual))();
  // CHECK-DAG: wrong_model.c:[[@LINE+1]]:{{.*}} an atomic update in 'main' reaches own+0,
  __atomic_fetch_add((int *)second(decoy, &own), 1, __ATOMIC_RELAXED);

  struct big local = {0};
  // CHECK-DAG: wrong_model.c:[[@LINE+1]]:{{.*}} a fill in 'main' reaches main::local+0,
  memset(second(decoy, &local), 0, 8);
  // CHECK-DAG: wrong_model.c:[[@LINE+1]]:{{.*}} a copy's source in 'main' reaches main::local+16,
  memcpy(pair, second(decoy, &local.words[2]), 8);
  take(local);

  // Each call of a wrapper is an object.
  int *one = wrapper(8);
  int *other = wrapper(8);
  // CHECK-DAG: wrong_model.c:[[@LINE+1]]:{{.*}} a store in 'main' reaches wrapper@{{.*}}:[[@LINE-1]]:16+0, but andersen says {wrapper@{{.*}}:[[@LINE-2]]:14+0}
  *(int *)second(one, other) = 1;

  *(int *)cached() = 1;
  // CHECK-DAG: wrong_model.c:[[@LINE+1]]:{{.*}} a load in 'main' reaches cached@{{.*}}:[[@LINE-1]]:
  global = *(int *)cached();
  // CHECK-DAG: wrong_model.c:[[@LINE+1]]:{{.*}} a load in 'main' reaches outside memory,
  global = *(char *)second(decoy, stdout);
  // CHECK-DAG: 11 missed
  // CHECK-DAG: finished
  puts("finished");
}
