// Under full LTO, a loop is split once the facts leave few run-time checks, and one that has lost a store is unrolled
// further. Neither request shows as a warning or stays in the module, and the results are those of the plain build.
// RUN: rm -rf %t && mkdir %t && cd %t && clang -O2 -gline-tables-only -flto -c %s -o loops.o
// RUN: clang -O2 -flto -fuse-ld=lld loops.o -o plain && ./plain > expected
// RUN: clang -O2 -flto %lld_pta -Rpass=pta -Wl,--save-temps=precodegen loops.o -o ours 2>&1 \
// RUN:   | FileCheck %s --implicit-check-not=warning
// RUN: ./ours | diff expected -
// RUN: opt -S ours.0.5.precodegen.bc | FileCheck %s --check-prefix=MODULE \
// RUN:   --implicit-check-not=pta.loop --implicit-check-not=distribute.enable --implicit-check-not=unroll.count
// RUN: clang -O2 -flto %lld_pta -Rpass=pta -Wl,-mllvm,-pta-aa=none loops.o -o none 2>&1 | count 0
// REQUIRES: x86_64
#include <stdio.h>
#include <stdlib.h>

struct arrays {
  int *best, *total, *a, *b, *c, *d, *e, *f, *g, *h, *order;
  long *sums, *weights, *values;
};

// MODULE-LABEL: define {{.*}} @score(
// MODULE: store <4 x i32>
// MODULE: {{^}}}
__attribute__((noinline)) void score(struct arrays *all, int count) {
  struct arrays it = *all;
  // CHECK: loops.c:[[#@LINE+1]]:3: asked LLVM to split this loop
  for (int k = 1; k < count; k++) {
    it.a[k] += it.d[k] + it.e[k];
    it.b[k] += it.f[k] + it.g[k];
    it.c[k] += it.h[k] + it.best[k];
    it.total[k] = it.total[k - 1] ^ it.order[k];
  }
}

__attribute__((noinline)) void gather(long *sum, const long *weights, const long *values, const int *order, int first,
                                      int end) {
  // CHECK: loops.c:[[#@LINE+1]]:3: asked LLVM to unroll this loop further
  for (int k = first; k < end; k++)
    *sum += weights[k] * values[order[k]];
}

#define FILLED(type, step)                                                                                             \
  ({                                                                                                                   \
    type *array = malloc(count * sizeof *array);                                                                       \
    for (int i = 0; i < count; i++)                                                                                    \
      array[i] = i * step % count;                                                                                     \
    array;                                                                                                             \
  })

int main(int argc, char **argv) {
  int count = 100 + argc;
  struct arrays all = {FILLED(int, 1),  FILLED(int, 2),   FILLED(int, 3),   FILLED(int, 4),  FILLED(int, 5),
                       FILLED(int, 6),  FILLED(int, 7),   FILLED(int, 8),   FILLED(int, 9),  FILLED(int, 10),
                       FILLED(int, 11), FILLED(long, 12), FILLED(long, 13), FILLED(long, 14)};
  score(&all, count);
  for (int length = 0; length < 10 * argc; length++) {
    gather(all.sums + length, all.weights, all.values, all.order, length, 2 * length);
    printf("%ld %d %d\n", all.sums[length], all.a[length] + all.b[length] + all.c[length],
           all.total[count - 1 - length]);
  }
}
