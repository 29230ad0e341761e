// A guarded program runs as before, and traps where a corrupted pointer would take it to another function.
// RUN: clang -g -c -emit-llvm %s -o %t.bc
// RUN: clang %t.bc -o %t.plain && %t.plain corrupt | FileCheck %s --check-prefix=HIJACKED
// HIJACKED: secret

// RUN: %opt %with_guard -passes=guard-calls %t.bc -o %t.guarded.bc 2>&1 | FileCheck %s --check-prefix=COUNT
// COUNT: guarded 2 of 3 indirect calls
// RUN: clang %t.guarded.bc -o %t && %t | FileCheck %s --check-prefix=RUNS
// RUNS: hello
// RUNS-NEXT: from outside
// RUN: not --crash %t corrupt

// The pass shares the pipeline's result, whichever plugin is loaded first.
// RUN: opt %with_guard -load-pass-plugin %plugin -passes='require<combined>,guard-calls' -debug-pass-manager \
// RUN:   -disable-output %t.bc 2>&1 | FileCheck %s --check-prefix=ONCE
// ONCE: Running analysis: pta::combined
// ONCE-NOT: Running analysis: pta::combined
// ONCE: guarded 2 of 3

// RUN: %exits 1 opt %with_guard -passes=guard-calls -disable-output %t.bc 2>&1 | FileCheck %s --check-prefix=ALONE
// ALONE: error: guard-calls: libpta.so is not loaded

#include <dlfcn.h>
#include <stdio.h>

typedef void (*Action)(void);

static void hello(void) { puts("hello"); }
static void secret(void) { puts("secret"); }

static Action table[1], greeting = hello;

int main(int count, char **words) {
  __asm__("");
  // With an argument this leaves the table, and lands on `greeting`.
  long index = count > 1 ? &greeting - table : 0;
  table[index] = secret;
  greeting();
  if (count > 9)
    table[0]();
  int (*outside)(const char *) = dlsym(RTLD_DEFAULT, "puts");
  return outside("from outside") < 0;
}
