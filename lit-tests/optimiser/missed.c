// -Rpass-missed=pta names the escape that keeps a loop's accesses from being told apart, and is silent about others.
// RUN: %clang_pta -O2 -g -Rpass-missed=pta -c %s -o %t.o 2>&1 | FileCheck %s --implicit-check-not=remark:
// RUN: %clang_pta -O2 -g -Rpass-missed=pta -DPRIVATE -c %s -o %t.o 2>&1 | count 0
// RUN: %clang_pta -O2 -g -c %s -o %t.o 2>&1 | count 0
#include <stdlib.h>

struct voice {
  int count, phase, *samples;
};

void watch(struct voice *);

__attribute__((noinline)) static void render(struct voice *voice) {
  // CHECK: missed.c:[[#@LINE+3]]:3: remark: two accesses in this loop may overlap, because
  // CHECK-SAME: 'calloc@{{.*}}missed.c:[[#@LINE+13]]:25' escapes in the call of 'watch' at
  // CHECK-SAME: missed.c:[[#@LINE+15]]:3 [-Rpass-missed=pta]
  for (int i = 0; i < voice->count; i++)
    voice->samples[i] = voice->phase++;
}

// These two do overlap, and no escape is to blame.
__attribute__((noinline)) static void add_up(int *total, int *numbers, int count) {
  for (int i = 0; i < count; i++)
    *total += numbers[i];
}

int play(int count) {
  struct voice *voice = calloc(1, sizeof *voice);
  *voice = (struct voice){count, 0, calloc(count, sizeof(int))};
#ifndef PRIVATE
  watch(voice);
#endif
  render(voice);
  int numbers[8] = {count, voice->samples[count / 2]};
  add_up(numbers + count % 8, numbers, count % 7);
  return numbers[3];
}
