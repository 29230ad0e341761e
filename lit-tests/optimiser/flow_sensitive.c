// `cursor` points to `first` and later to `second`, so only a strong update shows that the store leaves `first` alone.
// RUN: %clang_pta -O2 -mllvm -pta-aa=andersen -S -emit-llvm %s -o - | FileCheck %s --check-prefixes=CHECK,KEPT
// RUN: %clang_pta -O2 -mllvm -pta-aa=sfs -S -emit-llvm %s -o - | FileCheck %s --check-prefixes=CHECK,GONE
// RUN: clang -O1 -c -emit-llvm %s -o %t.bc
// RUN: %opt -aa-pipeline=basic-aa,andersen-aa -passes=gvn -S %t.bc | FileCheck %s --check-prefixes=CHECK,KEPT
// RUN: %opt -aa-pipeline=basic-aa,sfs-aa -passes=gvn -S %t.bc | FileCheck %s --check-prefixes=CHECK,GONE

__attribute__((noinline)) static void aim(int **cursor, int *target) { *cursor = target; }

// CHECK-LABEL: @use(
// KEPT: ret i32 %
// GONE: ret i32 1
__attribute__((noinline)) static int use(int **cursor, int *first) {
  *first = 1;
  **cursor = 2;
  return *first;
}

__attribute__((noinline)) static int peek(int **cursor) { return **cursor; }

__attribute__((noinline)) static void move_on(int **cursor, int *second) { *cursor = second; }

int main(int argc, char **argv) {
  int first = argc, second = 0, *cursor;
  aim(&cursor, &first);
  int seen = peek(&cursor);
  move_on(&cursor, &second);
  return seen + use(&cursor, &first) + second;
}
