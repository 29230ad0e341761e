// A pointer that is stored through one member of a union is read through another, even if only pointers show the union.
// RUN: %S/Inputs/check %s %t
#include <stdlib.h>
struct narrow {
  int tag;
  void (*run)(void);
};
struct wide {
  long tag;
  void (*run)(void);
};
struct light {
  float tag;
  void (*run)(void);
};
struct heavy {
  double tag;
  void (*run)(void);
};
union by_size {
  struct narrow narrow;
  struct wide wide;
};
union by_weight {
  struct light light;
  struct heavy heavy;
};
static void hello(void) {}
static void goodbye(void) {}
static void fill(union by_size *u) { u->narrow.run = hello; }
static void call(union by_size *u) {
  u->wide.run(); // CALLS: hello
}
int main(int argc, char **argv) {
  union by_size *one = malloc(sizeof *one);
  fill(one);
  call(one);
  union by_weight many[8];
  for (int i = 0; i < 8; i++)
    many[i].light.run = goodbye;
  many[argc].heavy.run(); // CALLS: goodbye
}
