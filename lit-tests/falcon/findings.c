// A finding shows the allocation, the calls, the branches, the free and the use, once for each pair of sites.
//
// RUN: clang -g -c -emit-llvm %s -o %t.bc
// RUN: %opt -disable-output %t.bc -passes=pta-use-after-free | FileCheck %s --implicit-check-not=note:
// RUN: %opt -disable-output %t.bc -passes='pta-use-after-free<format=sarif>' | FileCheck %s --check-prefix=SARIF
// RUN: %exits 1 %opt -disable-output %t.bc -passes='pta-use-after-free<werror>' 2>&1 | FileCheck %s --check-prefix=WERROR
//
// The module is left as it was, and the threads change nothing.
// RUN: opt -S %t.bc -o %t.before
// RUN: %opt -S %t.bc -o %t.after -pta-threads=1 -passes='pta-use-after-free<out=%t.one>,pta-double-free'
// RUN: %opt -disable-output %t.bc -pta-threads=4 -passes='pta-use-after-free<out=%t.four>'
// RUN: diff %t.before %t.after
// RUN: diff %t.one %t.four
//
// Optimised code, and code without debug information.
// RUN: clang -O2 -g -c -emit-llvm %s -o %t.bc
// RUN: %opt -disable-output %t.bc -passes=pta-use-after-free | FileCheck %s --check-prefix=OPTIMISED
// RUN: clang -c -emit-llvm %s -o %t.bc
// RUN: %opt -disable-output %t.bc -passes=pta-use-after-free | FileCheck %s --check-prefix=BARE

#include <stdlib.h>

struct node {
  int value;
};

void fill(struct node *node);

__attribute__((noinline)) static void release(struct node *node, int mode) {
  switch (mode) {
  case 7:
    free(node);
  }
}

int sum(int mode, int count) {
  struct node *node = malloc(sizeof *node);
  fill(node);
  release(node, mode);
  int total = 0;
  while (count-- > 0)
    total += node->value;
  return total;
}

// CHECK:      findings.c:42:20: warning: 'node' is read after it was freed [pta-use-after-free]
// CHECK-NEXT: total += node->value;
// CHECK:      findings.c:37:23: note: allocated here
// CHECK:      findings.c:39:3: note: calling 'release'
// CHECK:      findings.c:30:3: note: taking case 7
// CHECK:      findings.c:32:5: note: freed here
// CHECK:      findings.c:41:18: note: taking the true branch
// CHECK:      pta-use-after-free: 1 finding, 1 candidates, 0 undecided

// SARIF: "ruleId": "pta-use-after-free"
// SARIF: "undecided": 0

// WERROR: error: 'node' is read after it was freed

// OPTIMISED: warning: 'node' is read after it was freed
// OPTIMISED: pta-use-after-free: 1 finding,

// BARE: in 'sum': warning: memory is read after it was freed
// BARE: in 'release': note: freed here
