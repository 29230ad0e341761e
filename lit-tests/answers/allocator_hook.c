// Blocks from an allocator that is called through a pointer must stay apart.
// RUN: %S/Inputs/check %s %t
#include <stdio.h>
#include <stdlib.h>
struct job {
  void (*run)(void);
};
static void hello(void) {}
void *(*allocate)(size_t) = malloc;
int main(void) {
  struct job *j = allocate(sizeof *j);
  char *text = allocate(64);
  j->run = hello;
  fread(text, 1, 64, stdin);
  j->run(); // CALLS: hello
}
