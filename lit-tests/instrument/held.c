// Facts are checked through passes that keep them, and through passes that clone and merge allocating calls.
// RUN: clang -O0 -Xclang -disable-O0-optnone -g -c -emit-llvm %s -o - | opt -passes=mem2reg -o %t.in.bc
// RUN: rm -f %t.log
// RUN: env PTA_INSTRUMENT_LOG=%t.log %S/Inputs/held %t.in.bc %t 0 'function(early-cse<memssa>,loop-mssa(licm),gvn,dse)'
// RUN: FileCheck %s --check-prefix=KEPT < %t.log
// RUN: rm -f %t.log
// RUN: env PTA_INSTRUMENT_LOG=%t.log %S/Inputs/held %t.in.bc %t 0 'function(loop-rotate,loop-unroll,simplifycfg<hoist-common-insts>,instcombine<no-verify-fixpoint>)'
// RUN: FileCheck %s --check-prefix=LOCAL < %t.log

// Five stores in `fill`, and three loads in `main`, whose facts the local passes void.
// KEPT: pta-instrument: 8 checks, 8 against known sets, 0 missed
// LOCAL: pta-instrument: 5 checks, 5 against known sets, 0 missed

#include <stdlib.h>

static void fill(int *p) { *p = 1; }

int main(int argc, char **argv) {
  int sum = 0, local;
  for (int i = 0; i < 3; ++i) {
    int *block = malloc(sizeof *block);
    fill(block);
    sum += *(volatile int *)block;
    free(block);
  }
  if (argc > 1)
    fill(malloc(8));
  else
    fill(malloc(8));
  fill(&local);
  return sum + local - 4;
}
