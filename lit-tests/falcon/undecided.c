// Without z3 the checkers stop. A query that it gives up on, or that the budget has no room for, is counted.
//
// RUN: clang -g -c -emit-llvm %s -o %t.bc
// RUN: rm -rf %t.bin && mkdir %t.bin && sh -c 'ln -s "$(command -v opt)" %t.bin/opt'
// RUN: %exits 1 env PATH=%t.bin %opt -disable-output %t.bc -passes=pta-double-free 2>&1 | FileCheck %s --check-prefix=NO-Z3
// RUN: env PATH=%t.bin %opt -disable-output %t.bc -passes='pta-stats<falcon>' | FileCheck %s --check-prefix=GRAPH
// RUN: %opt -disable-output %t.bc -passes=pta-double-free | FileCheck %s --check-prefix=HARD
// RUN: %opt -disable-output %t.bc -passes=pta-double-free -pta-budget=500000 | FileCheck %s --check-prefix=POOR
// RUN: %opt -disable-output %t.bc -passes='pta-stats<falcon>' -pta-budget=100 2>&1 | FileCheck %s --check-prefix=SPENT
// RUN: %exits 1 %opt -disable-output %t.bc -pta-falcon-paths=some 2>&1 | FileCheck %s --check-prefix=OPTION

#include <stdlib.h>

// Whether this frees twice depends on the factors of a product of two 32-bit primes.
void factors(void *block, unsigned a, unsigned b) {
  free(block);
  if ((unsigned long long)a * b == 3037000493ULL * 2860486313ULL)
    free(block);
}

// NO-Z3:  pta-double-free cannot run the z3 program ({{.*}}); install it, as with 'apt-get install z3'
// GRAPH:  "degraded":false
// HARD:   pta-double-free: 0 findings, 1 candidates, 1 undecided, 1 solver queries
// POOR:   pta-double-free: 0 findings, 1 candidates, 1 undecided, 0 solver queries
// SPENT:  falcon spent its step budget and fell back: {{.*}}; raise -pta-budget
// SPENT:  "degraded":true
// OPTION: 'some' is not a switch; choose from true, false
