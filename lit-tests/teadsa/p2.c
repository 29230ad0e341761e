// The thesis's P2 (chapter 2): the two elements are one node, and only the types of their fields keep `a` from `f`.
// clang 19 gives all pointers one tag.
// REQUIRES: llvm-22
// DEFINE: %{compile} = clang -g -O1 -Xclang -disable-llvm-passes -c -emit-llvm %s -o %t.bc
// DEFINE: %{print} = -passes='print<teadsa;function=baz>' -disable-output %t.bc 2>&1
// RUN: %{compile}
// RUN: %opt %{print} | FileCheck %s --check-prefixes=CHECK,TYPED
// RUN: %opt -pta-teadsa-without=types %{print} | FileCheck %s --check-prefixes=CHECK,MERGED
// RUN: %{compile} -fno-strict-aliasing
// RUN: %opt %{print} | FileCheck %s --check-prefixes=CHECK,MERGED

enum { INT_TAG, FLOAT_TAG };
typedef struct {
  int tag;
} Element;
typedef struct {
  Element e;
  int *d;
} IElement;
typedef struct {
  Element e;
  float *d;
} FElement;

void print_int(int);

void baz(void) {
  int a = 1;
  float f;
  IElement e1 = {{INT_TAG}, &a};
  FElement e2 = {{FLOAT_TAG}, &f};
  Element *elems[2] = {&e1.e, &e2.e};
  for (int i = 0; i < 2; ++i)
    if (elems[i]->tag == INT_TAG) {
      // CHECK: p2.c:[[@LINE+1]]:{{.*}} -> {baz::e1, baz::e2}
      IElement *ie = (IElement *)elems[i];
      // TYPED: p2.c:[[@LINE+2]]:{{.*}} -> {baz::a}
      // MERGED: p2.c:[[@LINE+1]]:{{.*}} -> {baz::a, baz::f}
      int *ip = ie->d;
      print_int(*ip);
    }
}
