#include "twin.h"

struct buffer {
  char *bytes;
  void (*close)(struct buffer *);
};

static void *allocate(size_t size) {
  void *block = calloc(1, size);
  if (!block)
    abort();
  return block;
}

static void release(void *block) { free(block); }

static void keep(void *block) {}

TWIN(wrappers) {
  int *a = allocate(sizeof *a), *b = allocate(sizeof *b);
  release(a);
  show(*BUGGY(a) FIXED(b)); // use-after-free
}

static void make(int **out) { *out = NEW(int); }

TWIN(out_parameter) {
  int *p, *q;
  make(&p);
  free(p);
  make(BUGGY(&q) FIXED(&p));
  *p = n; // use-after-free
}

static void dispose(int **holder) {
  free(*holder); // double-free
  FIXED(*holder = NULL;)
}

TWIN(cleared_parameter) {
  int *p = NEW(int);
  dispose(&p);
  dispose(&p);
}

static int consume(int *p, int size) {
  if (size > 8) {
    free(p);
    return -1;
  }
  return size & 7;
}

TWIN(error_code) {
  int *p = NEW(int);
  if (consume(p, n) < BUGGY(-1) FIXED(0))
    return;
  free(p); // double-free
}

static int *same(int *p) { return p; }

TWIN(contexts) {
  int *a = same(NEW(int)), *b = same(NEW(int));
  free(same(a));
  show(*same(BUGGY(a) FIXED(b))); // use-after-free
}

static void finish(int *p, int frees, int reads) {
  if (frees)
    free(p);
  if (reads)
    show(*p); // use-after-free
}

TWIN(callers) {
  finish(NEW(int), 1, 0);
  finish(NEW(int), n > 4, n < BUGGY(6) FIXED(5));
}

static int *stale(int n) {
  int *p = NEW(int);
  if (n == 2) {
    free(p);
    FIXED(return NULL;)
  }
  return p;
}

TWIN(returned) {
  int *p = stale(n);
  if (p)
    *p = 1; // use-after-free
}

static void apply(void (*action)(void *), void *block) { action(block); }

TWIN(callback) {
  int *a = NEW(int), *b = NEW(int);
  apply(release, a);
  apply(keep, b);
  show(*BUGGY(a) FIXED(b)); // use-after-free
}

TWIN(pointer_to_free) {
  int *p = NEW(int);
  void (*action)(void *) = n > 3 ? free : keep;
  action(p);
  if (n < BUGGY(5) FIXED(4))
    show(*p); // use-after-free
}

static void close_owned(struct buffer *buffer) { free(buffer->bytes); }

static void close_borrowed(struct buffer *buffer) {}

TWIN(method) {
  struct buffer owner = {NEW(char), close_owned}, borrower = {owner.bytes, close_borrowed};
  BUGGY(borrower.close = close_owned;)
  borrower.close(&borrower);
  show(*owner.bytes); // use-after-free
  FIXED(owner.close(&owner);)
}

static int first_byte(struct buffer *buffer) {
  return buffer->bytes[0]; // use-after-free
}

static int peek(struct buffer *buffer, int is_open) { return is_open ? first_byte(buffer) : -1; }

static void shut(struct buffer *buffer) { close_owned(buffer); }

TWIN(deep) {
  struct buffer buffer = {NEW(char)};
  shut(&buffer);
  show(peek(&buffer, BUGGY(n) FIXED(0)));
}

static void fail(void) { exit(1); }

TWIN(no_return) {
  int *p = NEW(int);
  if (n > BUGGY(15) FIXED(25)) {
    free(p);
    FIXED(fail();)
  }
  show(*p); // use-after-free
}
