// A search that the budget has no room for gives its frees up, and counts them. Without paths, no walk helps it.
//
// RUN: clang -g -c -emit-llvm %s -o %t.bc
// RUN: %opt -disable-output %t.bc -passes=pta-use-after-free | FileCheck %s --check-prefix=AMPLE
// RUN: %opt -disable-output %t.bc -passes=pta-use-after-free -pta-budget=9000000 -pta-falcon-paths=false \
// RUN:   | FileCheck %s --check-prefix=STEPS
// RUN: clang -g -c -emit-llvm -DMANY %s -o %t.bc
// RUN: %opt -disable-output %t.bc -passes=pta-use-after-free -pta-memory=1 -pta-falcon-paths=false 2>&1 \
// RUN:   | FileCheck %s --check-prefix=MEMORY
//
// AMPLE:  2 findings, 2 candidates, 0 undecided
// STEPS:  1 finding, 2 candidates, 1 undecided
// MEMORY: falcon spent its memory budget and fell back
// MEMORY: 0 findings, [[FREES:[1-9][0-9]+]] candidates, [[FREES]] undecided, 0 solver queries

#include <stdlib.h>

static void one(char **box) { free(*box); }
static void two(char **box) { one(box); }
static void three(char **box) { two(box); }
static void four(char **box) { three(box); }

char first(char **box) {
  four(box);
  return **box;
}

char second(char **box) {
  four(box);
  return **box;
}

#ifdef MANY
#define X1(N)                                                                                                          \
  char f##N(char *p) { return free(p), *p; }
#define X4(N) X1(N##0) X1(N##1) X1(N##2) X1(N##3)
#define X16(N) X4(N##0) X4(N##1) X4(N##2) X4(N##3)
#define X64(N) X16(N##0) X16(N##1) X16(N##2) X16(N##3)
#define X256(N) X64(N##0) X64(N##1) X64(N##2) X64(N##3)
#define X1024(N) X256(N##0) X256(N##1) X256(N##2) X256(N##3)
X1024(a);
X1024(b);
#endif
