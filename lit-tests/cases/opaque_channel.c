// A pointer passes through an empty inline asm with tied operands, and another through the program's own pipe.
// RUN: %S/Inputs/check %s %t

#include <stdlib.h>
#include <unistd.h>
void MAYALIAS(const void *, const void *);
static int hidden, piped, decoy;
__attribute__((noinline)) void launder(int **out, int *in) {
  int *p;
  __asm__("" : "=r"(p) : "0"(in));
  *out = p;
}
int main(void) {
  int *p = &decoy;
  launder(&p, &hidden);
  MAYALIAS(p, &hidden);
  int ends[2], *sent = &piped, *got = &decoy;
  if (pipe(ends))
    abort();
  if (write(ends[1], &sent, sizeof sent) != sizeof sent)
    abort();
  if (read(ends[0], &got, sizeof got) != sizeof got)
    abort();
  MAYALIAS(got, &piped);
  close(ends[0]);
  close(ends[1]);
  return 0;
}
