// Every way in which a block gets its name. Each access is checked against a known set, which only that name satisfies.
// RUN: %S/Inputs/run %s %t
// RUN: clang -c -emit-llvm %s -o - | %opt -passes='pta-instrument<andersen>' | clang -x ir - -o %t
// RUN: rm -f %t.log && env PTA_INSTRUMENT_LOG=%t.log %t && FileCheck %s < %t.log
// CHECK: pta-instrument: [[#CHECKS:]] checks,
// CHECK-SAME: {{ }}[[#CHECKS]] against known sets, 0 missed

#define _GNU_SOURCE
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define APART __attribute__((noinline))
#define TOUCH(pointer) (*(volatile char *)(pointer) = 0)

APART static char *inner(size_t size) {
  char *block = malloc(size);
  TOUCH(block);
  return block;
}
APART static char *outer(size_t size) { return inner(size); }
APART static char *past_header(size_t size) { return inner(size + 16) + 16; }
APART static char *past_end(size_t size) { return inner(size) + size; }
APART static char *grow(char *old, size_t size) { return realloc(old, size); }
APART static char *given_or_new(char *given) { return given ? given : inner(8); }

static void *(*volatile allocate)(size_t) = malloc;

int main(void) {
  TOUCH(outer(8) + 7);
  TOUCH(past_header(8) - 16);
  TOUCH(past_end(32) - 1);
  TOUCH(allocate(8));
  TOUCH((char *)calloc(3, 5) + 14);
  TOUCH(strdup("text") + 4);

  char *roomy = malloc(9);
  TOUCH(roomy + malloc_usable_size(roomy) - 1);

  char *block = given_or_new(0);
  TOUCH(given_or_new(block));
  TOUCH(block);

  // In place, moved, across the leaves of the shadow, and refused.
  TOUCH((block = grow(block, 20)) + 19);
  TOUCH((block = grow(block, 1 << 20)) + 99999);
  TOUCH((block = grow(block, 65 << 20)) + (65 << 20) - 1);
  if (!grow(block, -1ul / 2))
    TOUCH(block);
  free(block);

  void *aligned;
  if (!posix_memalign(&aligned, 64, 100))
    TOUCH((char *)aligned + 99);
  if (asprintf(&block, "%d", 12345) > 0)
    TOUCH(block + 5);

  // The library itself moves this block.
  size_t size = 2;
  block = malloc(size);
  if (getline(&block, &size, fmemopen("a line of more than twenty-four bytes\n", 38, "r")) > 0)
    TOUCH(block + 37);
}
