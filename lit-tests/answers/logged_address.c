// Printing an object's address must not lose its callbacks.
// RUN: %S/Inputs/check %s %t
#include <stdio.h>
struct job {
  void (*run)(void);
};
static void hello(void) {}
int main(void) {
  struct job j = {hello};
  fprintf(stderr, "job %p\n", (void *)&j);
  j.run(); // CALLS: hello
}
