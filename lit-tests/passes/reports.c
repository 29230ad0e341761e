// RUN: rm -rf %t && mkdir %t && cd %t && clang -g -fdebug-prefix-map=%S/= -c -emit-llvm %s -o m.bc
// DEFINE: %{opt} = %opt -disable-output m.bc
// RUN: %{opt} -passes='print<andersen>' 2>&1 >/dev/null | FileCheck %s --check-prefixes=PRINT,ANDERSEN
// RUN: %{opt} -passes='print<sfs;function=main>' 2>&1 | FileCheck %s --check-prefixes=PRINT,SFS
// RUN: %{opt} -passes='print<sfs;calls>' 2>&1 | count 1
// RUN: %{opt} -passes='print<sfs;out=first>,print<sfs;out=second>' && cmp first second
// RUN: %{opt} -passes='pta-stats<sfs>' | FileCheck %s --check-prefix=STATS
// STATS: {"analysis":"sfs","seconds":{{.*}}"degraded":false,{{.*}}"mean_targets":1.0,"unknown_share":0.0,
// STATS-SAME: "indirect_calls":1,"unknown_calls":0,"indirect_edges":2
// RUN: not %{opt} -passes='pta-check<andersen>' 2>/dev/null | FileCheck %s --check-prefix=JUDGED
#include <stdlib.h>

void MAYALIAS(void *, void *), NOALIAS(void *, void *);
struct pair {
  int first, second;
};
static int x, y, *cursor;
static int up(int n) { return n + 1; }
static int down(int n) { return n - 1; }

static void claims(void) {
  // JUDGED: reports.c:[[#@LINE+1]]:3: in claims: unsound: MAYALIAS, but the answer is NoAlias
  MAYALIAS(&x, &y);
  // JUDGED: reports.c:[[#@LINE+1]]:3: in claims: imprecise: NOALIAS, but the answer is MayAlias
  NOALIAS(&x, &x);
  // JUDGED: pta-check: 1 passed, 1 unsound, 1 imprecise
  NOALIAS(&x, &y);
}

int main(int argc, char **argv) {
  struct pair *pair = malloc(sizeof *pair);
  // PRINT: reports.c:[[#@LINE+1]]:{{.*}} -> {malloc@{{.*}}reports.c:[[#@LINE-1]]:23+4}
  pair->second = 0;
  static int a, b, *p;
  p = &a;
  p = &b;
  // ANDERSEN: reports.c:[[#@LINE+2]]:4: in main: %{{[0-9]+}} (p) -> {a, b}
  // SFS: reports.c:[[#@LINE+1]]:4: in main: %{{[0-9]+}} (p) -> {b}
  *p = 1;
  int (*step)(int) = argc > 1 ? up : down;
  // PRINT: reports.c:[[#@LINE+1]]:10: in main: call -> {down, up}
  return step(1);
}

void (*keep)(void) = claims;
