// GVN, LICM and DSE each do something here that they do only with the plugin: in clang, in opt's standard pipeline, and
// in a pipeline that names the provider.
// RUN: clang -O2 -S -emit-llvm %s -o - | FileCheck %s --check-prefixes=CHECK,PLAIN
// RUN: %clang_pta -O2 -mllvm -pta-aa=none -S -emit-llvm %s -o - | FileCheck %s --check-prefixes=CHECK,PLAIN
// RUN: clang -O2 -fpass-plugin=%plugin -S -emit-llvm %s -o - | FileCheck %s --check-prefixes=CHECK,PTA
// RUN: %clang_pta -O2 -mllvm -pta-aa=sfs -S -emit-llvm %s -o - | FileCheck %s --check-prefixes=CHECK,PTA
// RUN: %clang_pta -O2 -mllvm -pta-aa=andersen+sfs %s -o %t && %t
//
// RUN: clang -O2 -Xclang -disable-llvm-passes -c -emit-llvm %s -o %t.bc
// RUN: opt -passes='default<O2>' -S %t.bc | FileCheck %s --check-prefixes=CHECK,PLAIN
// RUN: %opt -passes='default<O2>' -S %t.bc | FileCheck %s --check-prefixes=CHECK,PTA
// RUN: %opt -pta-aa=sfs -passes='default<O3>' -S %t.bc | FileCheck %s --check-prefixes=CHECK,PTA
//
// RUN: opt -passes='default<O1>' %t.bc -o %t.1.bc
// DEFINE: %{passes} = function(loop-mssa(licm),gvn,dse)
// RUN: opt -passes='%{passes}' -S %t.1.bc | FileCheck %s --check-prefixes=CHECK,PLAIN
// RUN: %opt -aa-pipeline=basic-aa,andersen-aa -passes='require<andersen-aa>,%{passes}' -S %t.1.bc \
// RUN:   | FileCheck %s --check-prefixes=CHECK,PTA
// RUN: %opt -aa-pipeline=basic-aa,sfs-aa -passes='%{passes}' -S %t.1.bc | FileCheck %s --check-prefixes=CHECK,PTA
#include <stdlib.h>

static struct {
  int *a, *b;
} *s;

__attribute__((noinline)) void init(int n) {
  s = calloc(n, sizeof *s);
  s->a = calloc(n, sizeof(int));
  s->b = calloc(n, sizeof(int));
}

// CHECK-LABEL: @forward(
// PLAIN: ret i32 %
// PTA: ret i32 1
__attribute__((noinline)) int forward(void) {
  *s->a = 1;
  *s->b = 2;
  return *s->a;
}

// CHECK-LABEL: @hoist(
// PLAIN: phi i
// PLAIN: load i32
// PTA: load i32
// PTA: phi i
// PTA-NOT: load i32
// CHECK-LABEL: @overwrite(
__attribute__((noinline)) void hoist(long n) {
  int *a = s->a, *b = s->b;
  long i = 0;
#pragma clang loop vectorize(disable) unroll(disable)
  do
    b[i] = *a + 1;
  while (++i < n);
}

// PLAIN: store i32 7
// PTA-NOT: store i32 7
// CHECK: store i32 9
__attribute__((noinline)) int overwrite(void) {
  *s->a = 7;
  int seen = *s->b;
  *s->a = 9;
  return seen;
}

int main(int argc, char **argv) {
  init(argc + 8);
  int first = forward();
  hoist(argc + 3);
  return first + overwrite() + *s->a != 12;
}
