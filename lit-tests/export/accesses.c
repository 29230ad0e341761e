// The export says whether a pointer is itself loaded or stored through.
// RUN: clang -O1 -g -c -emit-llvm %s -o %t.bc
// RUN: %opt -passes='pta-export<andersen>' -disable-output %t.bc | FileCheck %s

// CHECK: "name":"from",{{.*}}"loaded":true,"stored":false}
// CHECK: "name":"to",{{.*}}"loaded":false,"stored":true}
// CHECK: "name":"kept",{{.*}}"loaded":false,"stored":false}
// CHECK: "name":"both",{{.*}}"loaded":true,"stored":true}
// CHECK: "name":"copied",{{.*}}"loaded":true,"stored":false}
// CHECK: "name":"filled",{{.*}}"loaded":false,"stored":true}
int move(int *from, int **to, int *kept, int *both, const char *copied, char *filled, unsigned long size) {
  *to = kept;
  ++*both;
  __builtin_memcpy(filled, copied, size);
  return *from;
}
