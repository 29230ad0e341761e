// The paper's Figure 8, with Examples 5.1 (a thin slice) and 5.2 (no double free).
//
// RUN: clang -g -c -emit-llvm %s -o %t.bc
// RUN: %opt -disable-output %t.bc -passes='pta-slice<at=figure8.c:26>,pta-double-free' | FileCheck %s
// RUN: clang -g -c -emit-llvm -DTWICE %s -o %t.bc
// RUN: %opt -disable-output %t.bc -passes=pta-double-free | FileCheck %s --check-prefix=TWICE

#include <stdlib.h>

int condition;

void foo(int **y) {
  int *c = malloc(sizeof *c);
  int *a = malloc(sizeof *a);
  if (condition) {
    *y = c;
    free(a);
  } else {
    *y = a;
  }
  // What *y holds here is the auxiliary result.
}

int *qux(int **x) {
  foo(x);
  int *m = *x;
  return m;
}

void bar(int **z) {
  foo(z);
  int *n = *z;
  if (condition)
    free(n);
#ifdef TWICE
  if (condition)
    free(*z);
#endif
}

// CHECK:      figure8.c:13: int *c = malloc(sizeof *c);
// CHECK-NEXT: figure8.c:14: int *a = malloc(sizeof *a);
// CHECK-NEXT: figure8.c:16: *y = c;
// CHECK-NEXT: figure8.c:19: *y = a;
// CHECK-NEXT: figure8.c:25: foo(x);
// CHECK-NEXT: figure8.c:26: int *m = *x;
// CHECK-NEXT: pta-double-free: 0 findings

// TWICE: figure8.c:37:5: warning: memory is freed twice
// TWICE: figure8.c:31:3: note: calling 'foo'
// TWICE: figure8.c:13:12: note: allocated here
// TWICE: figure8.c:34:5: note: freed here
// TWICE: pta-double-free: 1 finding,
