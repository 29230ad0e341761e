// Outside code, which is never instrumented.
#include <stdlib.h>

static void *kept;

void *second(void *a, void *b) { return b; }
void *next(char *p) { return p + 4; }
void remember(void *p) { kept = p; }
void *recall(void) { return kept; }

void *cached(void) {
  static void *block;
  return block ? block : (block = malloc(16));
}

/// Lends the callback a buffer that covers the stack just below the caller.
void lend_stack(void (*callback)(char *, int)) {
  char buffer[4096];
  callback(buffer, sizeof buffer);
}
