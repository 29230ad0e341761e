#include "other.h"
#include <alloca.h>

TWIN(free_of_local) {
  int *p = BUGGY(&n) FIXED(NEW(int));
  free(p); // bad-free
}

TWIN(free_of_static) {
  static char buffer[64];
  char *p = BUGGY(buffer) FIXED(malloc(64));
  free(p); // bad-free
}

static char default_name[64] = "default";

TWIN(free_of_default) {
  char *name = n > 4 ? strdup("given") : BUGGY(default_name) FIXED(NULL);
  free(name); // bad-free
}

TWIN(free_of_alloca) {
  char *p = BUGGY(alloca) FIXED(malloc)(n + 64);
  free(p); // bad-free
}

TWIN(free_of_small_buffer) {
  char small[8], *p = n < 8 ? small : malloc(n);
  FIXED(if (p != small))
  free(p); // bad-free
}

TWIN(free_after_advancing) {
  char *text = strdup("  a"), *p = text;
  if (!text)
    return;
  while (*p == ' ')
    p++;
  free(BUGGY(p) FIXED(text)); // bad-free
}

struct pair {
  long first, second;
};

TWIN(free_of_member) {
  struct pair *pair = NEW(struct pair);
  if (pair)
    free(&pair->BUGGY(second) FIXED(first)); // bad-free
}

static int *owned;

static void clear(void) {
  free(owned); // bad-free
  owned = NULL;
}

TWIN(free_through_global) {
  owned = BUGGY(&n) FIXED(NEW(int));
  clear();
}

struct text {
  char *bytes;
  int is_owned;
};

static void finish(struct text *text) {
  if (text->is_owned)
    free(text->bytes); // bad-free
}

TWIN(free_through_field) {
  char bytes[4];
  struct text text = {bytes, BUGGY(1) FIXED(0)};
  finish(&text);
}

static void leave(void *block) {}

TWIN(free_through_function_pointer) {
  void (*dispose)(void *) = BUGGY(other_release) FIXED(leave);
  dispose(&n); // bad-free
}

TWIN(free_in_other_file) {
  int *p = other_make();
  other_release(BUGGY((char *)p + 1) FIXED(p)); // bad-free
}

TWIN(realloc_of_local) {
  char start[8], *p = BUGGY(start) FIXED(NULL);
  free(realloc(p, 64)); // bad-free
}
