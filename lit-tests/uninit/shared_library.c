// The checkers follow calls of a shared library's exported functions, which the providers take to be replaceable.
//
// RUN: clang -w -g -fPIC -c -emit-llvm %s -o - \
// RUN:   | %opt -disable-output -passes=pta-uninit,pta-field-overflow | FileCheck %s

void leave(int **p) {}

// CHECK: shared_library.c:[[@LINE+4]]:{{.*}}[pta-uninit]
int unset(void) {
  int *p;
  leave(&p);
  return *p;
}

// CHECK: shared_library.c:[[@LINE+1]]:{{.*}}[pta-field-overflow]
int second(int *pair) { return pair[1]; }

int overflow(void) {
  int only = 0;
  return second(&only);
}
