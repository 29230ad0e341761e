// Past each of its limits TeaDSA is coarser and still sound.
// RUN: clang -c -emit-llvm %s -o %t.bc
// RUN: %opt -pta-whole-program -passes='pta-check<teadsa>' -disable-output %t.bc | FileCheck %s
// CHECK: 5 passed, 0 unsound, 0 imprecise
// RUN: clang -DMAYALIAS=ignore -DNOALIAS=ignore -c -emit-llvm %s -o %t.bc
// RUN: %opt -pta-whole-program -passes='pta-stats<teadsa>' -disable-output %t.bc | FileCheck %s --check-prefix=STATS
// STATS: "degraded":false{{.*}}"rounds":25,{{.*}}"summary_cuts":{{[1-9]}}
//
// RUN: %opt -pta-budget=50 -passes='pta-stats<teadsa>' -disable-output %t.bc 2>&1 \
// RUN:   | FileCheck %s --check-prefix=STEPS --implicit-check-not=warning
// STEPS-DAG: warning: pta: teadsa spent its step budget and fell back: any pointer may alias any other; raise -pta-budget
// STEPS-DAG: "degraded":true
// RUN: %clang_pta -O2 -DMAYALIAS=ignore -DNOALIAS=ignore -mllvm -pta-aa=teadsa -mllvm -pta-memory=0 %s -o %t 2>&1 \
// RUN:   | FileCheck %s --check-prefix=MEMORY --implicit-check-not=pta:
// RUN: %t
// MEMORY: warning: pta: teadsa spent its memory budget and fell back: {{.*}} raise -pta-memory
//
// RUN: not %opt -pta-teadsa-without=flow+fields -disable-output %t.bc 2>&1 | FileCheck %s --check-prefix=USAGE
// USAGE: unknown refinement 'fields'; choose from pruning, flow, types

#include <stdlib.h>

void MAYALIAS(const void *a, const void *b) {}
#ifndef NOALIAS
void NOALIAS(const void *a, const void *b) {}
#endif

// Each level doubles the summary of the one below.
struct tree {
  struct tree *left, *right;
  int *leaf;
};

static void grow0(struct tree **slot, int *leaf) {
  *slot = malloc(sizeof **slot);
  (*slot)->leaf = leaf;
}

#define GROW(name, below)                                                                                              \
  static void name(struct tree **slot, int *leaf) {                                                                    \
    *slot = malloc(sizeof **slot);                                                                                     \
    below(&(*slot)->left, leaf);                                                                                       \
    below(&(*slot)->right, leaf);                                                                                      \
  }
#define GROW3(name, below) GROW(name##a, below) GROW(name##b, name##a) GROW(name, name##b)
GROW3(grow3, grow0)
GROW3(grow6, grow3)
GROW3(grow9, grow6)

// Each callee is found only once the one before it is, and there are more of them than rounds.
typedef void *(*step)(int *);
static void *last(int *p) { return p; }
#define STEP(name, next)                                                                                               \
  static void *name(int *p) { return (void *)next; }
#define STEP3(name, next) STEP(name##a, next) STEP(name##b, name##a) STEP(name, name##b)
#define STEP9(name, next) STEP3(name##x, next) STEP3(name##y, name##x) STEP3(name, name##y)
STEP9(step9, last)
STEP9(step18, step9)
STEP9(step27, step18)
#define CALL(f) ((step)f)(&passed)
#define CALL3(f) CALL(CALL(CALL(f)))
#define CALL9(f) CALL3(CALL3(CALL3(f)))

// Each element is reached only once the one before it is, and there are more of them than passes.
static struct link {
  struct link *next;
} end;
#define LINK(name, next) static struct link name = {&next};
#define LINK3(name, next) LINK(name##a, next) LINK(name##b, name##a) LINK(name, name##b)
#define LINK9(name, next) LINK3(name##x, next) LINK3(name##y, name##x) LINK3(name, name##y)
LINK9(link9, end)
LINK9(link18, link9)
LINK9(link27, link18)

int main(void) {
  int leaf, passed, bystander;
  struct tree *root;
  grow9(&root, &leaf);
  int *found = root->left->right->left->left->right->right->left->right->left->leaf;
  MAYALIAS(found, &leaf);
  NOALIAS(found, &bystander);
  int *returned = CALL(CALL9(CALL9(CALL9(step27))));
  MAYALIAS(returned, &passed);
  struct link *link = &link27;
  while (link->next)
    link = link->next;
  MAYALIAS(link, &end);
  NOALIAS(link, &bystander);
  return found != &leaf || returned != &passed;
}
