// pta-callees lists the callees of the indirect calls that run no outside code.
// RUN: clang -c -emit-llvm %s -o %t.bc
// RUN: %opt -pta-whole-program -passes='pta-callees<andersen>,verify' -S %t.bc | FileCheck %s
// RUN: %opt -pta-whole-program -passes='pta-callees,pta-callees,verify' -S %t.bc | FileCheck %s
// RUN: %opt -pta-whole-program -pta-budget=0 -passes=pta-callees -S %t.bc 2>&1 | FileCheck %s --check-prefix=SPENT
// SPENT-NOT: !callees
// SPENT: fell back
// SPENT-NOT: !callees

void (*from_outside(void))(void);
static void first(void) {}
static void second(void) {}
static void (*table[])(void) = {first, second};
static void (*never_set)(void);

// CHECK-LABEL: @main(
int main(int count, char **arguments) {
  // CHECK: call void %{{[0-9]+}}(), !callees ![[LIST:[0-9]+]]
  table[count & 1]();
  // CHECK: call void %{{[0-9]+}}(){{$}}
  from_outside()();
  // CHECK: call void %{{[0-9]+}}(){{$}}
  if (never_set)
    never_set();
}
// CHECK: ![[LIST]] = !{ptr @{{first, ptr @second|second, ptr @first}}}
