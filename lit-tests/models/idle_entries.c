// A report on a whole program warns of the entries that have no effect.
// RUN: clang -c -emit-llvm %s -o %t.bc
// RUN: %opt -pta-whole-program -pta-models=%S/Inputs/format_1.toml -passes='print<andersen>' -disable-output %t.bc 2>&1 | FileCheck %s
// RUN: %opt -pta-models=%S/Inputs/format_1.toml -passes='print<andersen>' -disable-output %t.bc 2>&1 | not grep warning
// CHECK-DAG: warning: pta: no function of the program matches the model of 'each'{{$}}
// CHECK-DAG: warning: pta: the model of 'next_token' is not used
char *buffer_find_last(void *, int);
char *next_token(void) { return 0; }
int main(void) { return *buffer_find_last(next_token(), 0); }
