#include "other.h"

static int *address_of_local(int n) {
  FIXED(static) int value;
  value = n;
  int *p = &value;
  return p;
}

TWIN(returned_local) {
  show(*address_of_local(n)); // use-after-return
}

static const char *format(int n) {
  FIXED(static) char text[16];
  snprintf(text, sizeof text, "%d", n);
  const char *result = text;
  return result;
}

TWIN(returned_buffer) {
  show(strlen(format(n))); // use-after-return
}

static int *latest;

static void remember(void) {
  FIXED(static) int value = 1;
  latest = &value;
}

TWIN(local_in_global) {
  remember();
  show(*latest); // use-after-return
}

struct view {
  int *data;
  int size;
};

static void fill(struct view *view) {
  FIXED(static) int values[2] = {1, 2};
  view->data = values;
}

TWIN(local_in_field) {
  struct view view;
  fill(&view);
  show(view.data[1]); // use-after-return
}

static struct view whole(void) {
  FIXED(static) int values[2] = {1, 2};
  return (struct view){values, 2};
}

TWIN(local_in_returned_structure) {
  show(whole().data[0]); // use-after-return
}

static void lend(int **out) {
  FIXED(static) int value;
  *out = &value;
}

TWIN(local_in_out_parameter) {
  int *p;
  lend(&p);
  *p = n; // use-after-return
}

static int *from_stack(void) {
  int value = 0;
  return other_same(&value);
}

static int *from_static(void) {
  static int value;
  return &value;
}

TWIN(local_through_function_pointer) {
  int *(*get)(void) = BUGGY(from_stack) FIXED(from_static);
  show(*get()); // use-after-return
}

static void enlist(void) {
  FIXED(static) int value = 3;
  other_keep(&value);
}

TWIN(local_kept_by_other_file) {
  enlist();
  show(other_read_kept()); // use-after-return
}

static int *small_or_given(int n, int *given) {
  int small[4] = {0};
  return n < 4 ? BUGGY(small) FIXED(given) : given;
}

TWIN(local_on_one_branch) {
  show(*small_or_given(n, &n)); // use-after-return
}

static int *of_parameter(int copy, int *original) { return other_same(BUGGY(&copy) FIXED(original)); }

TWIN(returned_parameter) {
  show(*of_parameter(n, &n)); // use-after-return
}

struct scope {
  struct scope *outer;
  int depth;
};

static void nest(struct scope **top) {
  struct scope scope = {*top, 1};
  *top = &scope;
  FIXED(*top = scope.outer;)
}

TWIN(local_left_in_list) {
  struct scope root = {NULL, 0}, *top = &root;
  nest(&top);
  show(top->depth); // use-after-return
}

static void attach(struct view *view) {
  FIXED(static) int value;
  view->data = &value;
}

TWIN(local_in_heap_block) {
  struct view *view = NEW(struct view);
  if (!view)
    return;
  attach(view);
  show(*view->data); // use-after-return
  free(view);
}

static char *after_colon(void) {
  FIXED(static) char line[] = "a:b";
  return strchr(line, ':');
}

TWIN(local_from_library) {
  show(after_colon()[1]); // use-after-return
}
