#include "other.h"

static int fallback;

TWIN(null_on_one_branch) {
  int *p = BUGGY(NULL) FIXED(&fallback);
  if (n > 3)
    p = &n;
  show(*p); // null-dereference
}

TWIN(null_after_test) {
  int *p = n > 5 ? &n : NULL;
  if (p BUGGY(==) FIXED(!=) NULL)
    show(*p); // null-dereference
}

TWIN(null_without_short_circuit) {
  int *p = n % 2 ? &n : NULL;
  show((p != NULL) BUGGY(&) FIXED(&&)(*p == 5)); // null-dereference
}

static int *current;

static void reset(void) { current = NULL; }

TWIN(null_in_global) {
  current = &fallback;
  BUGGY(reset();)
  *current = n; // null-dereference
  reset();
}

struct options {
  int verbose;
  const char *name;
};

TWIN(null_in_cleared_field) {
  struct options options;
  memset(&options, 0, sizeof options);
  FIXED(options.name = "";)
  show(strlen(options.name)); // null-dereference
}

struct link {
  struct link *next;
  int value;
};

TWIN(null_at_end_of_list) {
  struct link last = {NULL, 2}, first = {&last, 1}, *it = &first;
  while (BUGGY(it) FIXED(it->next))
    it = it->next;
  show(it->value); // null-dereference
}

static int twice(const int *p) {
  return 2 * *p; // null-dereference
}

static int zero(const int *p) { return 0; }

TWIN(null_through_function_pointer) {
  int (*handlers[])(const int *) = {zero, twice};
  show(handlers[BUGGY(1) FIXED(0)](NULL));
}

TWIN(null_passed_to_other_file) {
  show(other_read(n == 7 ? BUGGY(NULL) FIXED(&fallback) : &n)); // null-dereference
}

TWIN(null_from_other_file) {
  int values[] = {1, 2, 3};
  int *found = other_find(values, 3, n);
  FIXED(if (found))
  show(*found); // null-dereference
}

static int open_slot(int n, int **out) {
  *out = NULL;
  if (n > 8)
    return -1;
  *out = &fallback;
  return 0;
}

TWIN(null_with_ignored_status) {
  int *slot;
  if (open_slot(n, &slot) BUGGY(> 0) FIXED(< 0))
    return;
  *slot = 1; // null-dereference
}

TWIN(null_after_release) {
  int *p = other_make();
  FIXED(show(*p);)
  free(p);
  p = NULL;
  BUGGY(show(*p);) // null-dereference
}

TWIN(null_in_array) {
  int *table[4] = {&n, &n, &n};
  for (int i = 0; i < BUGGY(4) FIXED(3); i++)
    show(*table[i]); // null-dereference
}

TWIN(null_in_copied_structure) {
  struct options a = {1, BUGGY(NULL) FIXED("a")}, b;
  b = a;
  show(b.name[0]); // null-dereference
}

struct hooks {
  void (*done)(int);
};

TWIN(null_function_pointer) {
  struct hooks hooks = {0};
  if (n > 2)
    hooks.done = show;
  FIXED(if (hooks.done))
  hooks.done(n); // null-dereference
}

TWIN(null_in_default_case) {
  const char *name = NULL;
  switch (n) {
  case 0:
    name = "zero";
    break;
    FIXED(default : name = "many";)
  }
  show(*name); // null-dereference
}
