// A block is freed through a table of hooks that the points-to analysis has lost track of.
#include <stdlib.h>

struct hooks {
  int flags;
  void (*release)(void *);
};

static void release(void *block) { free(block); }

const struct hooks standard = {0, release};

struct hooks *configured(const struct hooks *defaults);

int main(void) {
  struct hooks *hooks = configured(&standard);
  int *count = calloc(1, sizeof *count);
  hooks->release(count);
  return *count; // BUG: use-after-free
}
