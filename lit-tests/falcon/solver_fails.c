// A z3 that dies, errs or never answers gets a restart or one clear error, and never lets a bug pass.
//
// RUN: rm -rf %t && mkdir %t && cd %t && clang -g -c -emit-llvm %s -o bug.bc && cp %S/Inputs/broken-z3 z3
// DEFINE: %{with-z3} = sh -c 'PATH=.:$PATH FAULT=$0 "$@" 2>&1'
// DEFINE: %{check} = %opt -disable-output bug.bc -passes=pta-use-after-free
// RUN: %exits 1 %{with-z3} exits %{check} | FileCheck %s --check-prefix=DIED
// RUN: %exits 1 %{with-z3} dies %{check} | FileCheck %s --check-prefix=DIED
// RUN: %exits 1 %{with-z3} errs %{check} | FileCheck %s --check-prefix=ERRS
// RUN: %exits 1 %{with-z3} hangs %{check} -pta-solver-timeout=1 | FileCheck %s --check-prefix=HANGS
// RUN: %{with-z3} dies-once %{check} | FileCheck %s --check-prefix=FOUND
//
// DIED:  pta-use-after-free cannot use z3: it died without an answer, and again after a restart
// ERRS:  pta-use-after-free cannot use z3: also after a restart, it answers (error {{.*}}any complaint
// HANGS: pta-use-after-free got no answer from z3 within 1 s; if it is only slow, raise -pta-solver-timeout
// FOUND: pta-use-after-free: 1 finding, 1 candidates, 0 undecided

#include <stdlib.h>

int last(int *count, int n) {
  if (n * 3 > 10)
    free(count);
  return n > 5 ? *count : 0;
}
