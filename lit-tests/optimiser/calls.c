// An indirect call with one target becomes direct, a function that only reads says so, and remarks tell of both.
// RUN: clang -O2 -S -emit-llvm %s -o - | FileCheck %s --check-prefix=PLAIN
// RUN: %clang_pta -O2 -Rpass=pta -S -emit-llvm %s -o - 2>%t.remarks | FileCheck %s
// RUN: FileCheck %s --check-prefix=REMARK < %t.remarks
// RUN: %clang_pta -O2 %s -o %t 2>&1 | count 0
// RUN: %t
#include <stdlib.h>

struct shape {
  int (*area)(struct shape *);
  int (*measure)(struct shape *);
  int side;
};

__attribute__((noinline)) static int square(struct shape *it) { return it->side * it->side; }
static int width(struct shape *it) { return it->side; }
static int girth(struct shape *it) { return 4 * it->side; }
static struct shape *current;

__attribute__((noinline)) void make(int side) {
  current = malloc(sizeof *current);
  *current = (struct shape){square, side > 2 ? width : girth, side};
}

// PLAIN-LABEL: @one_target(
// PLAIN: call i32 %
// CHECK-LABEL: @one_target(
// CHECK: call i32 @square(
// REMARK-DAG: calls.c:[[#@LINE+1]]:{{.*}} remark: made an indirect call of 'square' direct
__attribute__((noinline)) int one_target(void) { return current->area(current); }

// CHECK: define {{.*}} @two_targets() {{.*}}#[[READS:[0-9]+]]
// CHECK: call i32 %
// REMARK-DAG: remark: marked 'two_targets' memory(read)
__attribute__((noinline)) int two_targets(void) { return current->measure(current); }

// CHECK-LABEL: @from_outside(
// CHECK: call i32 %
int from_outside(int (*given)(void)) { return given(); }

int main(int argc, char **argv) {
  make(argc + 2);
  return one_target() + two_targets() != 12;
}
// CHECK: attributes #[[READS]] = {{.*}} memory(read)
