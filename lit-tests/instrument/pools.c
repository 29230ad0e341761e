// The blocks of a declared allocator are told apart, with a size or without, and one that is no allocator is caught.
// DEFINE: %{declare} = -pta-whole-program -pta-allocators=reusing+cached+overlapping -pta-deallocators=give_back
// RUN: clang -g -c -emit-llvm %s -o %t.bc
// RUN: %opt %{declare} -passes='pta-instrument<andersen;keep-going>' %t.bc | clang -x ir - -o %t
// RUN: %t
// RUN: %exits 86 %t wrong 2>&1 | FileCheck %s --implicit-check-not=error:
// RUN: %opt %{declare} -passes='pta-instrument<sfs>' %t.bc | clang -x ir - -o %t && %t

// Without the declarations, nothing is wrong.
// RUN: %opt -pta-whole-program -passes='pta-instrument<andersen>' %t.bc | clang -x ir - -o %t && %t wrong
#include <stdlib.h>

static char *next, *end;
__attribute__((malloc, alloc_size(1))) void *bump(size_t size) {
  if (end - next < (long)size)
    next = malloc(256), end = next + 256;
  return (next += size) - size;
}

// Its blocks have a header, and come back through a list.
static struct header {
  struct header *next;
  long bytes[4];
} arena[4], *unused = arena, *returned;
void *reusing(void) {
  struct header *block = returned ? returned : unused++;
  returned = block->next;
  return block->bytes;
}
void give_back(void *bytes) {
  struct header *block = (struct header *)((char *)bytes - sizeof(void *));
  block->next = returned;
  returned = block;
}

void *cached(void) {
  static long only[4];
  return only;
}

__attribute__((alloc_size(1))) void *overlapping(size_t size) {
  static long words[8], *start = words;
  return start++;
}

int main(int argc, char **argv) {
  for (int round = 0; round < 100; ++round) {
    char *odd = bump(3), *even = bump(5);
    odd[round % 3] = even[round % 5] = 1;
    long *a = reusing();
    a[round % 4] = 1;
    give_back(a);
    long *b = reusing(), *c = reusing();
    b[round % 4] = c[1] = 1;
    give_back(b);
    give_back(c);
  }
  if (argc == 1)
    return 0;

  long *one = cached();
  long *same = cached();
  // CHECK: pools.c:[[@LINE+1]]:{{.*}} a store in 'main' reaches cached@{{.*}}:[[@LINE-1]]:16+8, but andersen says {cached@{{.*}}:[[@LINE-2]]:15+8}; a declared allocator has returned bytes that are still in use
  one[1] = 1;
  // CHECK: pools.c:[[@LINE+1]]:{{.*}} reaches cached@{{.*}}+16,
  one[argc] = same[argc];

  long *low = overlapping(16);
  long *high = overlapping(16);
  low[0] = high[1] = 1;
  // CHECK: pools.c:[[@LINE+1]]:{{.*}} reaches overlapping@{{.*}}:[[@LINE-2]]:16+0, {{.*}} still in use
  low[1] = 1;
}
