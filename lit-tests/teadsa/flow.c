// Partial flow-sensitivity: a callee's locals stay behind, and a known allocation site is told from the rest of its node.
// RUN: clang -g -c -emit-llvm -fno-discard-value-names %s -o %t.bc
// Without clones, Andersen's sets do not bound TeaDSA's.
// DEFINE: %{print} = %opt -pta-whole-program -pta-clone-limit=0 -passes='print<teadsa>' -disable-output %t.bc
// RUN: %{print} 2>&1 | FileCheck %s --check-prefixes=CHECK,FLOW
// RUN: %{print} -pta-teadsa-without=flow 2>&1 | FileCheck %s --check-prefixes=CHECK,PLAIN

// FLOW-DAG: in take: %p -> {main::a}
// PLAIN-DAG: in take: %p -> {main::a, main::b}
void take(int *p) {}

// While `lend` runs, its local is to be found through the caller's cell.
// CHECK-DAG: flow.c:[[@LINE+1]]:{{.*}} -> {lend::mine, main::c}
int peek(int **cell) { return **cell; }

void lend(int **cell) {
  int mine = 0, *old = *cell;
  *cell = &mine;
  peek(cell);
  *cell = old;
}

int main(int argc, char **argv) {
  int a = 0, b = 0, c = 0, *cell = &c;
  int *either = argc ? &a : &b;
  take(&a);
  lend(&cell);
  // FLOW-DAG: flow.c:[[@LINE+2]]:{{.*}} -> {main::c}
  // PLAIN-DAG: flow.c:[[@LINE+1]]:{{.*}} -> {lend::mine, main::c}
  return *cell + *either;
}
