// Each partition keeps its own share of the order of stores.
// RUN: clang -g -c -emit-llvm %s -o %t.bc
// DEFINE: %{print} = %opt -pta-whole-program -disable-output %t.bc -passes='print<selfs>'
// DEFINE: %{says} = 2>&1 | FileCheck %s --check-prefixes
// RUN: %{print} %{says}=FIRST,SECOND,HEAP
// RUN: %{print} -pta-selfs-regions=unify %{says}=FIRST,SECOND,HEAP
// RUN: %{print} -pta-selfs-regions=statement %{says}=FIRST,SECOND,HEAP
// RUN: %{print} -pta-selfs-regions=strong %{says}=FIRST,SECOND,HEAP-ANY
// RUN: %{print} -pta-selfs-regions=one %{says}=FIRST-ANY,SECOND-ANY,HEAP-ANY
// RUN: %{print} -pta-selfs-focus=second %{says}=FIRST-ANY,SECOND,HEAP-ANY
// RUN: %{print} -pta-selfs-focus=first+on_heap %{says}=FIRST,SECOND-ANY,HEAP
// RUN: %{print} -pta-selfs-focus=first+on_heap -pta-selfs-regions=strong %{says}=FIRST,SECOND-ANY,HEAP-ANY

#include <stdlib.h>

int a, b, c, *g, *h;

// FIRST: in first: %{{.*}} (g) -> {b}
// FIRST-ANY: in first: %{{.*}} (g) -> {a, b, c}
void first(void) {
  g = &a;
  g = &b;
  *g = 1;
  g = &c;
}

// SECOND: in second: %{{.*}} (h) -> {b}
// SECOND-ANY: in second: %{{.*}} (h) -> {a, b}
void second(void) {
  h = &a;
  h = &b;
  *h = 1;
}

// HEAP: in on_heap: %{{[0-9]+}} -> {a}
// HEAP-ANY: in on_heap: %{{[0-9]+}} -> {a, b}
void on_heap(void) {
  int **block = malloc(sizeof *block);
  *block = &a;
  **block = 1;
  *block = &b;
}

int main(void) {
  first();
  second();
  on_heap();
}
