// The output is the same for any number of threads. Each level of this call graph is large enough to be shared out, and
// so is the value-flow graph.
// RUN: clang -c -emit-llvm %s -o %t.bc
// DEFINE: %{run} = %opt -pta-whole-program -disable-output %t.bc -passes='print<teadsa>,print<sfs>,print<selfs>'
// RUN: %{run} -pta-threads=1 2> %t.1
// RUN: %{run} -pta-threads=4 2> %t.4
// RUN: cmp %t.1 %t.4
// RUN: FileCheck %s < %t.4
// CHECK: in link_aaaa: %0 -> {use_aaaa::
// CHECK: in link_dddd: %0 -> {use_dddd::

// A budget that runs out while the work is shared ends in the same way.
// RUN: %{run} -pta-budget=100000 -pta-threads=1 2> %t.1
// RUN: %{run} -pta-budget=100000 -pta-threads=4 2> %t.4
// RUN: cmp %t.1 %t.4
// RUN: FileCheck %s --check-prefix=SPENT < %t.4
// SPENT: warning: pta: sfs spent its step budget

struct node {
  struct node *next, *other;
};

#define FOUR(code) code code code code
#define PAIR(name)                                                                                                     \
  void link##name(struct node *a, struct node *b) { FOUR(FOUR(a->other = b->other; a->other = b;)) }                   \
  void use##name(void) {                                                                                               \
    struct node a, b;                                                                                                  \
    FOUR(FOUR(a.next = b.next; b.other = &b;))                                                                         \
    link##name(&a, &b);                                                                                                \
  }
#define PAIRS4(name) PAIR(name##a) PAIR(name##b) PAIR(name##c) PAIR(name##d)
#define PAIRS16(name) PAIRS4(name##a) PAIRS4(name##b) PAIRS4(name##c) PAIRS4(name##d)
#define PAIRS64(name) PAIRS16(name##a) PAIRS16(name##b) PAIRS16(name##c) PAIRS16(name##d)
PAIRS64(_a)
PAIRS64(_b)
PAIRS64(_c)
PAIRS64(_d)

int main(void) { return 0; }
