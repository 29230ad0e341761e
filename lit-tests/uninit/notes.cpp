// The notes for the ways out of a switch and of a call.
//
// RUN: clang++ -w -g -c -emit-llvm %s -o - | %opt -disable-output -passes=pta-uninit | FileCheck %s

int *make();

// CHECK: note: taking the default case
int chosen(int kind) {
  int *p;
  switch (kind) {
  case 1:
    p = make();
  }
  return *p;
}

// CHECK: note: if this call throws
int caught() {
  int *p;
  try {
    p = make();
  } catch (...) {
  }
  return *p;
}
