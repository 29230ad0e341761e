// Deallocators come from the model file. A function without a model frees nothing.
//
// RUN: clang -g -c -emit-llvm %s -o %t.bc
// RUN: %opt -disable-output %t.bc -passes=pta-use-after-free,pta-double-free | FileCheck %s --check-prefix=WITHOUT
// RUN: %opt -disable-output %t.bc -passes=pta-use-after-free,pta-double-free -pta-models=%S/Inputs/pool.toml \
// RUN:   | FileCheck %s

int *pool_take(int size);
void pool_give(int pool, int *block);

extern int *current;
void renew(int **holder);

int misuse(void) {
  current = pool_take(4);
  pool_give(0, current);
  // CHECK: models.c:[[@LINE+2]]:10: warning: 'current' is read after it was freed
  // CHECK: models.c:[[@LINE-3]]:13: note: allocated here
  return *current;
}

int renewed_by_unknown_code(void) {
  int *block = pool_take(4);
  pool_give(0, block);
  renew(&block);
  return *block;
}

// CHECK: pta-use-after-free: 1 finding,
// CHECK: pta-double-free: 0 findings

// WITHOUT:      pta-use-after-free: 0 findings
// WITHOUT-NEXT: pta-double-free: 0 findings
