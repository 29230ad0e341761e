// A store made just before longjmp is visible at setjmp's second return, though every normal path overwrites it.
// RUN: %S/Inputs/check %s %t

#include <setjmp.h>
#include <stdlib.h>
void MAYALIAS(const void *, const void *);
static jmp_buf escape;
static int idle, busy, done;
static int *volatile state;
static volatile int broken = 1;
__attribute__((noinline)) void step(void) {
  if (broken)
    longjmp(escape, 1);
}
__attribute__((noinline)) void work(void) {
  state = &busy;
  step();
  state = &done;
}
int main(void) {
  state = &idle;
  if (setjmp(escape)) {
    MAYALIAS(state, &busy);
    return 0;
  }
  work();
  abort();
}
