// The two weak stores and the load after them become one region, as do the two loads of `g`.
// RUN: clang -c -emit-llvm %s -o %t.bc
// DEFINE: %{stats} = %opt -pta-whole-program -disable-output %t.bc -passes='pta-stats<selfs>'
// RUN: %{stats} | FileCheck %s --check-prefix=UNIFY
// RUN: %{stats} -pta-selfs-regions=statement | FileCheck %s --check-prefix=STATEMENT
// RUN: %{stats} -pta-selfs-regions=one | FileCheck %s --check-prefix=ONE

// UNIFY: "l_regions":1,"s_regions":2,"w_regions":1,"mean_region_size":1.75,"max_region_size":3,
// UNIFY-SAME: "offline_unifications":3,"online_unifications":0,{{.*}}"memory_edges":1}
// STATEMENT: "l_regions":3,"s_regions":2,"w_regions":2,"mean_region_size":1,"max_region_size":1,
// STATEMENT-SAME: "memory_edges":2}
// ONE: "l_regions":0,"s_regions":0,"w_regions":1,"mean_region_size":7,"max_region_size":7,

#include <stdlib.h>

int a, b, *g;

int main(void) {
  int **block = malloc(sizeof *block);
  *block = &a;
  *block = &b;
  g = &a;
  g = *block;
  return *g + *g;
}
