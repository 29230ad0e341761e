// A call that becomes direct is inlined. What TeaDSA knew of one invocation of the callee is false of two, so the
// module is then analysed anew.
// RUN: clang -O2 -S -emit-llvm %s -o - | FileCheck %s --check-prefix=PLAIN
// RUN: %clang_pta -O2 -mllvm -pta-aa=andersen+teadsa -S -emit-llvm %s -o - | FileCheck %s
// RUN: %clang_pta -O2 -mllvm -pta-aa=andersen+teadsa %s -o %t && %t
#include <stdlib.h>

struct machine {
  void (*move)(int *to, int *from);
  int *first, *second;
};

static struct machine *machine;

static void add_one(int *to, int *from) { *to = *from + 1; }

__attribute__((noinline)) void make(size_t size) {
  machine = malloc(size);
  *machine = (struct machine){add_one, calloc(1, sizeof(int)), calloc(1, sizeof(int))};
}

// PLAIN-LABEL: @run(
// PLAIN: call void %
// CHECK-LABEL: @run(
// CHECK-NOT: call void {{%|@add_one}}
// CHECK: {{^}}}
__attribute__((noinline)) int run(int rounds) {
  for (int i = 0; i < rounds; i++) {
    machine->move(machine->first, machine->second);
    machine->move(machine->second, machine->first);
  }
  return *machine->second;
}

int main(int argc, char **argv) {
  make(sizeof *machine);
  return run(argc + 9) != 20;
}
