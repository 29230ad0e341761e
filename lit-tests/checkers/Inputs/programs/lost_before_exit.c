// What is still held at `exit` is no leak, but what was lost before is one.
#include <stdlib.h>

static char *name;

static void set_name(void) { name = malloc(8); }

int main(void) {
  char *held = malloc(8);
  set_name(); // BUG: leak
  set_name();
  exit(held == name);
}
