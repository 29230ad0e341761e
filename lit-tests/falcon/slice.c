// A thin slice has the producers of a value, without branches and base pointers, and matches calls with returns.
//
// RUN: clang -g -c -emit-llvm %s -o %t.bc
// RUN: %opt -disable-output %t.bc -passes='pta-slice<at=slice.c:36>' | FileCheck %s --implicit-check-not=slice.c
// RUN: %opt -disable-output %t.bc -passes='pta-slice<at=slice.c:21>' \
// RUN:   | FileCheck %s --check-prefix=UP --implicit-check-not=slice.c
// RUN: %exits 1 %opt -disable-output %t.bc -passes=pta-slice 2>&1 | FileCheck %s --check-prefix=NO-LINE
// RUN: %exits 1 %opt -disable-output %t.bc -passes='pta-slice<at=slice.c:13>' 2>&1 | FileCheck %s --check-prefix=EMPTY

#include <stdio.h>
#include <stdlib.h>

struct pair {
  int wanted, other;
};

int scale = 3;

static int scaled(int value) {
  // Each caller's argument comes here.
  return value * scale;
}

static void set(int *to, int value) { *to = value; }

int main(int count, char **words) {
  struct pair *pair = malloc(sizeof *pair);
  int first = count + 1;
  int second = count + 2;
  pair->wanted = 0;
  set(&pair->wanted, scaled(first));
  set(&pair->other, scaled(second));
  if (second > 5)
    pair->wanted = 7;
  struct pair *alias = pair;
  printf("%d\n", alias->wanted);
}

// CHECK: slice.c:17: int scale = 3;
// CHECK: slice.c:21: return value * scale;
// CHECK: slice.c:24: static void set(
// CHECK: slice.c:28: int first = count + 1;
// CHECK: slice.c:31: set(&pair->wanted, scaled(first));
// CHECK: slice.c:34: pair->wanted = 7;
// CHECK: slice.c:36: printf(

// UP: slice.c:17: int scale = 3;
// UP: slice.c:21: return value * scale;
// UP: slice.c:28: int first = count + 1;
// UP: slice.c:29: int second = count + 2;
// UP: slice.c:31: set(&pair->wanted, scaled(first));
// UP: slice.c:32: set(&pair->other, scaled(second));

// NO-LINE: pta-slice<...> needs at=FILE:LINE
// EMPTY: there is no statement at slice.c:13; the nearest lines with one are
