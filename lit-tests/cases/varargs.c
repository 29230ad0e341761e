// Pointers fetched by va_arg from the register and the stack area, the second time through va_copy.
// RUN: %S/Inputs/check %s %t

#include <stdarg.h>
void MAYALIAS(const void *, const void *);
static int decoy, near, far;
__attribute__((noinline)) void pick(int **head, int **tail, int n, ...) {
  va_list ap, again;
  va_start(ap, n);
  va_copy(again, ap);
  *head = va_arg(ap, int *);
  va_end(ap);
  while (n--)
    *tail = va_arg(again, int *);
  va_end(again);
}
int main(void) {
  int *head = &decoy, *tail = &decoy;
  pick(&head, &tail, 9, &near, &decoy, &decoy, &decoy, &decoy, &decoy, &decoy, &decoy, &far);
  MAYALIAS(head, &near);
  MAYALIAS(tail, &far);
  return 0;
}
