// Text that is copied into a character array must not reach the field after it.
// RUN: %S/Inputs/check %s %t
#include <stdlib.h>
struct job {
  char name[16];
  void (*run)(void);
};
static void hello(void) {}
int main(int argc, char **argv) {
  struct job *j = malloc(sizeof *j);
  j->run = hello;
  for (int i = 0; i < 15 && argv[0][i]; i++)
    j->name[i] = argv[0][i];
  j->run(); // CALLS: hello
}
