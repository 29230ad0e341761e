#include "other.h"

TWIN(leak_on_early_return) {
  int *p = NEW(int); // leak
  if (n == 3) {
    FIXED(free(p);)
    return;
  }
  free(p);
}

TWIN(leak_by_overwriting) {
  char *name = strdup("a"); // leak
  FIXED(free(name);)
  name = strdup("b");
  free(name);
}

static int *cache;

TWIN(leak_by_overwriting_global) {
  free(cache);
  cache = NEW(int); // leak
  FIXED(free(cache);)
  cache = NEW(int);
}

struct record {
  char *name;
  struct record *next;
};

TWIN(leak_of_field) {
  struct record *record = NEW(struct record);
  if (!record)
    return;
  record->name = strdup("a"); // leak
  FIXED(free(record->name);)
  free(record);
}

TWIN(leak_of_tail) {
  struct record *head = NULL;
  for (int i = 0; i < 3; i++) {
    struct record *record = NEW(struct record); // leak
    if (!record)
      abort();
    record->next = head;
    head = record;
  }
  while (BUGGY(head->next) FIXED(head)) {
    struct record *next = head->next;
    free(head);
    head = next;
  }
}

static void ignore(void *block) {}

TWIN(leak_through_function_pointer) {
  void (*dispose)(void *) = BUGGY(ignore) FIXED(free);
  dispose(malloc(8)); // leak
}

TWIN(leak_from_other_file) {
  int *p = other_make(); // leak
  show(other_read(p));
  FIXED(other_release(p);)
}

TWIN(leak_in_other_global) {
  other_keep(NEW(int)); // leak
  FIXED(free(other_global);)
  other_keep(NULL);
}

TWIN(leak_at_wrong_label) {
  int *a = other_make();
  int *b = other_make(); // leak
  if (n > 10)
    goto BUGGY(free_a) FIXED(free_b);
  show(*a + *b);
free_b:
  free(b);
free_a:
  free(a);
}

TWIN(leak_on_continue) {
  for (int i = 0; i < 4; i++) {
    char *line = malloc(16); // leak
    if (i == n) {
      FIXED(free(line);)
      continue;
    }
    free(line);
  }
}

static void describe(char **out) { *out = strdup("text"); }

TWIN(leak_of_out_parameter) {
  char *text;
  describe(&text); // leak
  FIXED(free(text);)
}

TWIN(leak_of_grown_block) {
  char *small = malloc(4);
  char *large = realloc(small, 64); // leak
  if (!large)
    free(small);
  FIXED(free(large);)
}

struct counted {
  int references;
};

static void drop(struct counted *it) {
  if (--it->references == 0)
    free(it);
}

TWIN(leak_of_reference) {
  struct counted *it = NEW(struct counted); // leak
  if (!it)
    return;
  it->references = 2;
  drop(it);
  FIXED(drop(it);)
}
