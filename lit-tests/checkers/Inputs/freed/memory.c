#include "twin.h"

struct pair {
  int *first, *second;
  int owns;
};

struct box {
  struct pair *pair;
};

static int *cached;
static int is_cached;

TWIN(fields) {
  struct pair pair = {NEW(int), NEW(int)};
  free(pair.first);
  show(*pair.BUGGY(first) FIXED(second)); // use-after-free
}

TWIN(nested_fields) {
  struct box *box = NEW(struct box);
  box->pair = NEW(struct pair);
  BUGGY(free(box->pair);)
  box->pair->owns = n; // use-after-free
  FIXED(free(box->pair);)
}

TWIN(overwritten_field) {
  struct pair *pair = NEW(struct pair);
  pair->first = NEW(int);
  free(pair->first);
  pair->BUGGY(second) FIXED(first) = NEW(int);
  *pair->first = n; // use-after-free
}

TWIN(copied_struct) {
  struct pair original = {NEW(int), NEW(int)}, copy = original;
  FIXED(copy.second = NEW(int);)
  free(original.second);
  free(copy.second); // double-free
}

TWIN(flag_in_field) {
  struct pair *pair = NEW(struct pair);
  int *block = pair->first = NEW(int);
  pair->owns = n > BUGGY(1) FIXED(2);
  if (n <= 2)
    free(block);
  if (pair->owns)
    free(pair->first); // double-free
}

TWIN(two_holders) {
  int *a = NEW(int), *b = NEW(int), **holder = n > 5 ? &a : &b;
  free(*holder);
  if (n > BUGGY(3) FIXED(5))
    show(*b); // use-after-free
}

static void drop_cached(void) {
  free(cached);
  FIXED(cached = NULL;)
}

TWIN(global) {
  cached = NEW(int);
  drop_cached();
  if (cached)
    show(*cached); // use-after-free
}

static void flush(void) {
  if (is_cached)
    free(cached); // double-free
  FIXED(is_cached = 0;)
}

TWIN(global_flag) {
  cached = NEW(int);
  is_cached = 1;
  flush();
  flush();
}

TWIN(elements) {
  int *slots[4] = {0};
  int i = n & 1;
  slots[i] = NEW(int);
  slots[i + 2] = NEW(int);
  free(slots[i]);
  show(*slots[BUGGY(n & 1) FIXED(i + 2)]); // use-after-free
}

TWIN(interior) {
  char *text = strdup("key=value"), *value = strchr(text, '=');
  BUGGY(free(text);)
  show((int)strlen(value)); // use-after-free
  FIXED(free(text);)
}

TWIN(grown) {
  int *old = NEW(int), *larger = realloc(old, 1000);
  if (!larger) {
    free(old);
    return;
  }
  show(*BUGGY(old) FIXED(larger)); // use-after-free
}

TWIN(printed) {
  char *name = strdup("name"), line[40];
  free(name);
  snprintf(line, sizeof line, BUGGY("%s") FIXED("%p"), name); // use-after-free
}
