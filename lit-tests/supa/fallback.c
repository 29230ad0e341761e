// SUPA spends the step budget as it is asked. A report that uses it up warns once, also with a shared result.
// RUN: clang -c -emit-llvm %s -o %t.bc
// DEFINE: %{run} = %opt -pta-whole-program -disable-output %t.bc -pta-budget=500
// RUN: %{run} -passes='pta-stats<supa>' 2>&1 | FileCheck %s --implicit-check-not=pta:
// RUN: %{run} -passes='require<supa>,print<supa;out=%t>,pta-stats<supa>' 2>&1 | FileCheck %s --implicit-check-not=pta:
// CHECK: warning: pta: supa spent its step budget and fell back: the remaining answers are andersen's

// If Andersen has fallen back, its warning is the only one.
// RUN: %{run} -passes='pta-stats<supa>' -pta-budget=1 2>&1 | FileCheck %s --check-prefix=FIRST --implicit-check-not=pta:
// FIRST: warning: pta: andersen spent its step budget

static int a, b, *slot;

#define FOUR(code) code code code code

int main(void) {
  FOUR(FOUR(FOUR(slot = &a; *slot = 1; slot = &b; *slot = 2;)))
  return 0;
}
