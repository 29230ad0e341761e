// What is still held at `exit` is no leak, but what was lost before is one.
#include <stdlib.h>

static char *name;

int main(void) {
  char *held = malloc(8);
  name = malloc(8); // BUG: leak
  name = malloc(16);
  exit(held == name);
}
