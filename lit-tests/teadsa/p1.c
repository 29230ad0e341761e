// The thesis's P1 (chapter 2): contexts keep `str4` apart from the other strings, `getStr` returns `str1` alone, and
// `foo` never hears of the field that it does not use.
// RUN: clang -g -c -emit-llvm -fno-discard-value-names %s -o %t.bc
// RUN: %opt -pta-whole-program -passes='print<teadsa>,pta-stats<teadsa>' -disable-output %t.bc 2>&1 \
// RUN:   | FileCheck %s --check-prefixes=CHECK,TEA
// RUN: %opt -pta-whole-program -pta-teadsa-without=pruning+flow -passes='print<teadsa>,pta-stats<teadsa>' \
// RUN:   -disable-output %t.bc 2>&1 | FileCheck %s --check-prefixes=CHECK,SEA

static const char str1[] = "Str1", str2[] = "Str2", str3[] = "Str3";
static volatile int nondet;

// CHECK-DAG: in print: %x -> {foo::str4, str1, str2}
void print(const char *x) {}

// CHECK-DAG: in getStr: %cond{{.*}} -> {str1, str2}
const char *getStr(void) {
  const char *p = nondet ? str1 : str2;
  print(p);
  return str1;
}

struct Config {
  const char *label;
  int *val;
};

// TEA-DAG: in foo: %call{{.*}} -> {str1}
// SEA-DAG: in foo: %call{{.*}} -> {str1, str2}
// CHECK-DAG: p1.c:[[@LINE+6]]:{{.*}} -> {str2, str3}
int foo(struct Config *conf) {
  const char str4[5] = "Str4";
  print(str4);
  const char *r = getStr();
  print(r);
  return conf->label == r;
}

// CHECK-DAG: in main: %cond{{.*}} -> {str2, str3}
int main(void) {
  int i = 42;
  const char *s = nondet ? str2 : str3;
  struct Config c = {s, &i};
  return foo(&c);
}

// The foreign nodes are `i` in `foo`, and the contents of `str4` in `print`.
// TEA-DAG: "foreign_nodes":0,
// SEA-DAG: "foreign_nodes":2,
