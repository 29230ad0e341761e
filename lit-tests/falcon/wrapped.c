// `free` frees though the linker wraps it.
//
// RUN: clang -g -c -emit-llvm %s -o - | %opt -disable-output -passes=pta-use-after-free | FileCheck %s

#include <stdlib.h>

void __real_free(void *);
void __wrap_free(void *p) { __real_free(p); }

int use(void) {
  int *p = malloc(sizeof *p);
  if (!p)
    return 0;
  free(p);
  // CHECK: wrapped.c:[[@LINE+1]]:10: warning:
  return *p;
}
