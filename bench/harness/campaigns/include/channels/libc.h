// Pointers that the C library hands to a callback, or keeps and hands back later.
#include <obstack.h>
#include <pthread.h>
#include <search.h>
#include <setjmp.h>
#include <unistd.h>

struct record {
  int key;
  void *address;
};

static int compare_records(const void *first, const void *second) {
  return ((const struct record *)first)->key - ((const struct record *)second)->key;
}

static void *by_sorting(void *address) {
  struct record records[3] = {{2}, {3}, {1, address}};
  qsort(records, 3, sizeof *records, compare_records);
  return records[0].address;
}

static int take_from_key(const void *key, const void *element) {
  ((struct record *)element)->address = ((const struct record *)key)->address;
  return 0;
}

static void *by_searching(void *address) {
  struct record key = {0, address}, only = {0};
  return ((struct record *)bsearch(&key, &only, 1 + never, sizeof only, take_from_key))->address;
}

static int note_compared(const void *first, const void *second, void *context) {
  *(void **)context = *(void *const *)first ? *(void *const *)first : *(void *const *)second;
  return 0;
}

static void *by_sort_context(void *address) {
  void *addresses[2] = {0, address}, *noted = 0;
  qsort_r(addresses, 2, sizeof *addresses, note_compared, &noted);
  return noted;
}

static void *by_tree(void *address) {
  struct record kept = {1, address}, wanted = {1};
  void *root = 0;
  tsearch(&kept, &root, compare_records);
  void *found = (*(struct record **)tfind(&wanted, &root, compare_records))->address;
  tdelete(&wanted, &root, compare_records);
  return found;
}

static void *visited;

static void visit_node(const void *node, VISIT order, int depth) { visited = (*(struct record *const *)node)->address; }

static void keep_record(void *record) {}

static void *by_tree_walk(void *address) {
  struct record kept = {1, address};
  void *root = 0;
  tsearch(&kept, &root, compare_records);
  twalk(root, visit_node);
  tdestroy(root, keep_record);
  return visited;
}

static void *by_hash_table(void *address) {
  hcreate(4);
  hsearch((ENTRY){"key", address}, ENTER);
  void *found = hsearch((ENTRY){"key"}, FIND)->data;
  hdestroy();
  return found;
}

static void *by_queue(void *address) {
  struct queued {
    struct queued *next, *previous;
    void *address;
  } head = {0}, added = {0, 0, address};
  insque(&added, &head);
  return head.next->address;
}

#define obstack_chunk_alloc malloc
#define obstack_chunk_free free

// The unfinished object outgrows its chunk, and is moved.
static void *by_obstack(void *address) {
  struct obstack stack;
  obstack_begin(&stack, 64);
  obstack_ptr_grow(&stack, address);
  obstack_blank(&stack, 100);
  void *found = *(void **)obstack_base(&stack);
  obstack_free(&stack, 0);
  return found;
}

// A pointer into `text` leads back to the address.
struct labelled {
  void *address;
  char text[8];
};

OUTLINED void *labelled_by(char *inside, int offset) {
  return ((struct labelled *)(inside - offset - __builtin_offsetof(struct labelled, text)))->address;
}

OUTLINED char *next_token(void) { return strtok(0, " "); }

static void *by_token(void *address) {
  struct labelled line = {address, "a b"};
  strtok(line.text, " ");
  return labelled_by(next_token(), 2);
}

static void *by_saved_token(void *address) {
  struct labelled line = {address, "a b"};
  char *saved;
  strtok_r(line.text, " ", &saved);
  return labelled_by(strtok_r(0, " ", &saved), 2);
}

static void *by_end_of_number(void *address) {
  struct labelled line = {address, "12x"};
  char *end;
  strtol(line.text, &end, 10);
  return labelled_by(end, 2);
}

static void *by_environment(void *address) {
  struct labelled variable = {address, "PTA_=1"};
  putenv(variable.text);
  void *found = labelled_by(getenv("PTA_"), 5);
  unsetenv("PTA_");
  return found;
}

static void *by_own_environment(void *address) {
  struct labelled variable = {address, "PTA_=1"};
  char *entries[] = {variable.text, 0}, **saved = environ;
  environ = entries;
  void *found = labelled_by(getenv("PTA_"), 5);
  environ = saved;
  return found;
}

OUTLINED void *specific(pthread_key_t key) { return pthread_getspecific(key); }

static void *by_thread_key(void *address) {
  pthread_key_t key;
  pthread_key_create(&key, 0);
  pthread_setspecific(key, address);
  void *found = specific(key);
  pthread_key_delete(key);
  return found;
}

static void *once_from, *once_to;

static void copy_once(void) { once_to = once_from; }

static void *by_once(void *address) {
  pthread_once_t once = PTHREAD_ONCE_INIT;
  once_from = address;
  once_to = 0;
  pthread_once(&once, copy_once);
  return once_to;
}

static void *thrown;

OUTLINED void jump_with(jmp_buf handler, void *address) {
  thrown = address;
  _longjmp(handler, 1);
}

OUTLINED void *by_long_jump(void *address) {
  jmp_buf handler;
  thrown = 0;
  if (!_setjmp(handler))
    jump_with(handler, address);
  return thrown;
}
