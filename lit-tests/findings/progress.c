// A checker that takes over a second shows a bar, and erases it. Only a terminal gets that. Here z3 is made slow.
//
// RUN: rm -rf %t && mkdir %t && cd %t && clang -g -c -emit-llvm %s -o twice.bc
// RUN: cp %S/Inputs/slow-z3 z3
// DEFINE: %{check} = sh -c 'PATH=.:$PATH "$@" 2>&1' - %opt -disable-output twice.bc -passes=pta-double-free
// RUN: env TERM=xterm python3 %S/Inputs/terminal.py %{check} | FileCheck %s --check-prefixes=BAR,CHECK
// RUN: env TERM=xterm %{check} | FileCheck %s --implicit-check-not=%

#include <stdlib.h>

void twice(void *block, int n) {
  if (n > 3)
    free(block);
  free(block);
}

// BAR:   pta-double-free [{{[=> ]+}}] {{[0-9]+}}%
// BAR:   ESC[2K
// CHECK: is freed twice
