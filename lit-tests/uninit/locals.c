// Locals whose address is never taken, as clang leaves them at -O0 and before it optimises at -O2.
// DEFINE: %{expect} = FileCheck %s --implicit-check-not='{{^[^ ]+}} warning:'
// RUN: clang -w -g -S -emit-llvm %s -o %t.ll
// RUN: %opt -disable-output -passes=pta-uninit %t.ll | %{expect}
// RUN: clang -w -g -O2 -Xclang -disable-llvm-passes -S -emit-llvm %s -o - \
// RUN:   | %opt -disable-output -passes=pta-uninit | %{expect}

// A query that runs out of budget is no finding.
// RUN: %opt -disable-output -passes='pta-uninit<undecided;function=textbook>' -pta-budget=0 %t.ll \
// RUN:   | FileCheck %s --check-prefix=SPENT --implicit-check-not=warning:
// SPENT: locals.c:{{.*}} remark: undecided:
// SPENT: pta-uninit: 0 findings, 1 queries, 0 initialised, 0 dismissed, 1 undecided

#include <stdlib.h>

int x, *get(void), more(void);
void use(int *);

int textbook(int c) {
  int *p;
  if (c)
    p = &x;
  return *p;
  // CHECK: locals.c:[[@LINE-1]]:11: warning: 'p' may be read uninitialised [pta-uninit]
  // CHECK: locals.c:[[@LINE-5]]: note: 'p' is declared here
  // CHECK: locals.c:[[@LINE-5]]:7: note: taking the false branch
}

void only_the_first_read(int c) {
  int *p, *q;
  if (c)
    p = get();
  q = p; // CHECK: locals.c:[[@LINE]]:7: warning: 'p'
  use(p);
  use(q);
}

void loop_may_not_run(int n) {
  int *p;
  for (int i = 0; i < n; i++)
    p = get();
  use(p); // CHECK: locals.c:[[@LINE]]:7: warning: 'p'
}

void missing_case(int kind) {
  int *p;
  switch (kind) {
  case 1:
    p = get();
    break;
  case 2:
    break;
  default:
    return;
  }
  use(p); // CHECK: locals.c:[[@LINE]]:7: warning: 'p'
  // CHECK: note: taking case 2
}

void condition_changes(int c) {
  int *p;
  if (c)
    p = get();
  c = more();
  if (c)
    use(p); // CHECK: locals.c:[[@LINE]]:9: warning: 'p'
}

void wider_condition(int n) {
  int *p;
  if (n > 3)
    p = get();
  if (n > 2)
    use(p); // CHECK: locals.c:[[@LINE]]:9: warning: 'p'
}

void recursive(int n) {
  int *p;
  if (n)
    recursive(n - 1);
  use(p); // CHECK: locals.c:[[@LINE]]:7: warning: 'p'
}

// None of the rest is at fault.

void narrower_condition(int n) {
  int *p;
  if (n > 2)
    p = get();
  if (!(n <= 3))
    use(p);
}

struct options {
  int a, b;
};

void same_conditions(struct options *o) {
  int *both, *either, *less;
  if (o->a && (o->b & 4))
    both = get();
  if (o->a || o->b)
    either = get();
  if (o->a < o->b)
    less = get();
  if (o->a && (o->b & 4))
    use(both);
  if (o->a || o->b)
    use(either);
  if (o->b > o->a)
    use(less);
}

void flag(void) {
  int *p;
  _Bool found = 0;
  while (more())
    if (more()) {
      p = get();
      found = 1;
    }
  if (found)
    use(p);
}

void loop_must_run(void) {
  int *p;
  for (int i = 0; i < 3; i++)
    p = get();
  use(p);
}

void constant_on_the_left(int c) {
  int *p, n = -1;
  if (c)
    p = get(), n = more();
  if (0 <= n)
    use(p);
}

void copied_condition(int *first) {
  int *last;
  if (!first)
    return;
  for (int *next = first; next; next = get())
    last = next;
  use(last);
}

static void fatal(void) { exit(1); }

void undeclared_noreturn(int c) {
  int *p;
  if (c)
    p = get();
  else
    fatal();
  use(p);
}

void unused(void) {
  int *p;
  (void)p;
}
// CHECK: pta-uninit: 7 findings,
