// Both parameters of `apart` may point to `x` and to `y`, and `set` may write either. Only contexts let GVN remove the loads.
// RUN: clang -O1 -c -emit-llvm %s -o %t.bc
// RUN: %opt -aa-pipeline=basic-aa,teadsa-aa -passes=gvn -S %t.bc | FileCheck %s --check-prefixes=CHECK,GONE
// RUN: %opt -aa-pipeline=basic-aa,andersen-aa,sfs-aa -passes=gvn -S %t.bc | FileCheck %s --check-prefixes=CHECK,KEPT
// RUN: %clang_pta -O2 -mllvm -pta-aa=teadsa %s -o %t && %t

#define OPAQUE __attribute__((noinline)) static

static int x, y;
static int *cursor;

// CHECK-LABEL: define {{.*}} @apart(
// KEPT: ret i32 %
// GONE: ret i32 1
OPAQUE int apart(int *p, int *q) {
  *p = 1;
  *q = 2;
  return *p;
}

// One call passes one object twice, by way of another function.
OPAQUE int together(int *p, int *q) {
  *p = 1;
  *q = 2;
  return *p;
}

OPAQUE int forward(int *p, int *q) { return together(q, p) + together(p, q); }

// One call passes what a global leads to.
// CHECK-LABEL: define {{.*}} @through_global(
// CHECK: ret i32 %
OPAQUE int through_global(int *p) {
  *p = 1;
  *cursor = 2;
  return *p;
}

OPAQUE void set(int *p) { *p = 2; }

// CHECK-LABEL: define {{.*}} @around_call(
// KEPT: ret i32 %
// GONE: ret i32 1
OPAQUE int around_call(int *p, int *q) {
  *p = 1;
  set(q);
  return *p;
}

// clang emits a static function after its first caller, so this one comes last.
// CHECK-LABEL: define {{.*}} @together(
// CHECK: ret i32 %

int main(int argc, char **argv) {
  int local = 0;
  if (apart(&x, &y) + apart(&y, &x) != 2 || forward(&x, &y) != 2 || forward(&local, &local) != 4)
    return 1;
  cursor = &local;
  if (through_global(&x) != 1 || through_global(&local) != 2)
    return 2;
  return around_call(&x, &y) + around_call(&y, &x) != 2;
}
