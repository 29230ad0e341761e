// A handler run by raise reads main's latest store and undoes a strong update.
// RUN: %S/Inputs/check %s %t

#include <signal.h>
#include <stdlib.h>
void MAYALIAS(const void *, const void *);
static int initial, before, after;
static int *volatile current = &initial;
static void on_signal(int number) {
  (void)number;
  MAYALIAS(current, &before);
  current = &after;
}
int main(void) {
  if (signal(SIGUSR1, on_signal) == SIG_ERR)
    abort();
  current = &before;
  raise(SIGUSR1);
  MAYALIAS(current, &after);
  return 0;
}
