// A miss under the assumptions names the one that the program breaks, and where the stray pointer first appeared.
// RUN: clang -g -c -emit-llvm %s -o %t.bc
// RUN: %opt -pta-whole-program -pta-assume=standard -passes='pta-instrument<andersen;keep-going>' %t.bc | clang -x ir - -o %t
// RUN: %exits 86 %t 2>&1 | FileCheck %s --implicit-check-not=error:
// RUN: %opt -pta-whole-program -passes='pta-instrument<andersen>' %t.bc | clang -x ir - -o %t && %t
#include <stdio.h>
#include <stdlib.h>

static void fitting(int number) {}
static void other(long number, long more) {}
static void calls(int choice) {
  void (*callee)(int) = choice ? (void (*)(int))other : fitting;
  // CHECK: assumptions.c:[[@LINE+1]]:3: error: a call in 'calls' reaches other+0, {{.*}}; the program breaks the assumption 'calls' [
  callee(1);
}

static struct outer {
  int inner[2], after, last;
} outer;
static void arrays(struct outer *pointer, int index) {
  // CHECK: assumptions.c:[[@LINE+1]]:{{.*}} reaches outer+8, {{.*}}; the program breaks the assumption 'arrays' [
  pointer->inner[index] = 1;
}

static void numbers(void) {
  static int printed;
  char digits[32];
  snprintf(digits, sizeof digits, "%lu", (unsigned long)&printed);
  int *parsed = (int *)strtoul(digits, NULL, 10);
  // CHECK: assumptions.c:[[@LINE+1]]:{{.*}} reaches printed+0, {{.*}}; the program breaks the assumption 'numbers', first seen in a cast in 'numbers' at {{.*}}assumptions.c:[[@LINE-1]]:
  *parsed = 1;
}

struct written {
  long tag;
  int *pointer;
};
struct read {
  double weight;
  int *link;
};
static void put(struct written *place, int *value) { place->pointer = value; }
static void set(struct read *place, int *value) { place->link = value; }
static int *get(struct read *place) { return place->link; }
static void fields(int count) {
  static int proper, punned;
  void *block = malloc(16 * count);
  set(block, &proper);
  put(block, &punned);
  // CHECK: assumptions.c:[[@LINE+1]]:{{.*}} reaches punned+0, {{.*}}; the program breaks the assumption 'fields', first seen in a load in 'get'
  *get(block) = 1;
}

int main(int argc, char **argv) {
  calls(argc);
  arrays(&outer, argc + 1);
  numbers();
  fields(argc);
}
