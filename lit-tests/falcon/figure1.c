// The paper's Figure 1 and Example 4.3, before and after mem2reg.
//
// RUN: clang -g -Xclang -disable-O0-optnone -c -emit-llvm %s -o %t.bc
// RUN: %opt -disable-output %t.bc -passes='print<falcon;at=figure1.c:28>,pta-double-free' 2>&1 | FileCheck %s
// RUN: %opt -disable-output %t.bc -passes='function(mem2reg),require<falcon>,print<falcon;at=figure1.c:28>' 2>&1 \
// RUN:   | FileCheck %s --check-prefix=MERGED
// RUN: %opt -disable-output %t.bc -passes='pta-stats<falcon>' | FileCheck %s --check-prefix=STATS
// RUN: %opt -disable-output %t.bc -passes='pta-slice<at=figure1.c:28>' | FileCheck %s --check-prefix=SLICE
// RUN: %opt -disable-output %t.bc -passes=pta-double-free -pta-falcon-paths=false | FileCheck %s --check-prefix=PI
//
// clang-format off
#include <stdlib.h>

void figure1(int **y, int *a, int *b, int *c, int first, int second) {
  int **x;
  *y = c;
  if (first)
    x = malloc(sizeof *x);
  else
    x = malloc(sizeof *x);
  *x = a;

  if (second) {
    *x = b;
    free(a);
  } else {
    // One edge, from the store of a, whichever block x points to.
    int *d = *x;
    *y = d;
  }
  int *e = *y;
  if (second)
    free(e);
}

// CHECK:     figure1.c:28:14: in figure1: %{{.*}} <- store at 21:6 if ![line 23]{{$}}
// CHECK-NOT: <- store
// CHECK:     pta-double-free: 0 findings, 0 candidates, 0 undecided, 0 solver queries

// MERGED:     figure1.c:28:14: in figure1: %{{.*}} (d) <- store at 21:6 if ![line 23]{{$}}
// MERGED-NOT: <-

// STATS: {"analysis":"falcon","seconds":{{.*}},"degraded":false,{{.*}}"merged_edges":1,

// SLICE:      figure1.c:21: *x = a;
// SLICE-NEXT: figure1.c:28: int *d = *x;
// SLICE-NOT:  figure1.c

// PI: figure1.c:33:5: warning: 'e' is freed twice [pta-double-free]
