// A spent budget or an internal fault gives one warning, a coarser answer, and a correct program.
// RUN: %clang_pta -O2 -mllvm -pta-budget=3 %s -o %t 2>&1 | FileCheck %s --check-prefix=STEPS --implicit-check-not=pta:
// RUN: %t
// STEPS: warning: pta: andersen spent its step budget and fell back: any pointer may alias any other; raise -pta-budget
// RUN: %clang_pta -O2 -mllvm -pta-aa=sfs -mllvm -pta-memory=0 %s -o %t 2>&1 \
// RUN:   | FileCheck %s --check-prefix=MEMORY --implicit-check-not=pta:
// RUN: %t
// MEMORY: warning: pta: andersen spent its memory budget and fell back: {{.*}} raise -pta-memory
// RUN: env PTA_ABORT_ON_FAULT=0 %clang_pta -O2 -mllvm -pta-test-inject=fault %s -o %t 2>&1 \
// RUN:   | FileCheck %s --check-prefix=FAULT --implicit-check-not=pta:
// RUN: %t
// FAULT: warning: pta: internal fault ({{.*}}); pta gives no more answers for this module
//
// RUN: clang -c -emit-llvm %s -o %t.bc
// RUN: %opt -pta-budget=3 -passes='pta-stats<sfs>' -disable-output %t.bc | FileCheck %s --check-prefix=STATS
// STATS: "degraded":true{{.*}}"unknown_share":1.0
// RUN: env PTA_ABORT_ON_FAULT=0 not %opt -pta-test-inject=fault -passes='print<andersen>' -disable-output %t.bc 2>&1 \
// RUN:   | FileCheck %s --check-prefix=REPORT
// REPORT: error: pta: internal fault

static int cell, *a, *b;

__attribute__((noinline)) void init(int same) {
  static int other;
  a = &cell;
  b = same ? &cell : &other;
}

int main(int argc, char **argv) {
  init(argc);
  *a = 1;
  *b = 0;
  return *a;
}
