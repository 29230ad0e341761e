// The paper's Examples 4.1 and 4.2: a store in a branch reaches the join, and hides the one before it on that path only.
//
// RUN: clang -g -Xclang -disable-O0-optnone -c -emit-llvm %s -o %t.bc
// RUN: %opt -disable-output %t.bc -passes='function(mem2reg),print<falcon>' 2>&1 | grep -- '<- \(store\|input \*\)' \
// RUN:   | FileCheck %s

int *figure6(int **x, int **y, int *c, int *d, int condition) {
  *x = c;
  if (condition)
    *x = d;
  else
    *y = d;
  int *f = *x;
  int *g = *y;
  return f == g ? f : g;
}

// CHECK:      :13:12: in figure6: %{{.*}} (f) <- store at 8:6 if ![line 9]{{$}}
// CHECK-NEXT: :13:12: in figure6: %{{.*}} (f) <- store at 10:8 if [line 9]{{$}}
// CHECK-NEXT: :14:12: in figure6: %{{.*}} (g) <- store at 12:8 if ![line 9]{{$}}
// CHECK-NEXT: :14:12: in figure6: %{{.*}} (g) <- input *%{{.*}} (y) if [line 9]{{$}}
// CHECK-NOT:  <-
