// A slice that the budget cuts short says so, and has the nearest lines.
//
// RUN: clang -g -c -emit-llvm %s -o %t.bc
// RUN: %opt -disable-output %t.bc -passes='pta-slice<at=cut_slice.c:17>' | FileCheck %s --check-prefix=WHOLE
// RUN: %opt -disable-output %t.bc -passes='pta-slice<at=cut_slice.c:17>' -pta-budget=200000 2>%t.err > %t.out
// RUN: FileCheck %s --check-prefix=CUT < %t.out
// RUN: FileCheck %s --check-prefix=WARNING < %t.err

int chain(int n) {
  int a = n * 3;
  int b = a * 5;
  int c = b * 7;
  int d = c * 9;
  int e = d * 11;
  int f = e * 13;
  int g = f * 15;
  return g;
}

// WHOLE:   cut_slice.c:10:
// CUT-NOT: cut_slice.c:10:
// CUT:     cut_slice.c:16:
// WARNING: pta-slice spent its step budget and fell back: the slice lacks some lines
