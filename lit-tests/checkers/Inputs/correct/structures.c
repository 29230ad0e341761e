// Everyday C: data structures, callbacks and error paths.
#include "twin.h"
#include <ctype.h>
#include <errno.h>
#include <pthread.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/queue.h>

static void *xmalloc(size_t size) {
  void *block = malloc(size);
  if (!block)
    exit(1);
  return block;
}

struct node {
  struct node *next;
  int value;
};

static struct node *push(struct node *head, int value) {
  struct node *node = xmalloc(sizeof *node);
  *node = (struct node){head, value};
  return node;
}

static void free_list(struct node *head) {
  for (struct node *next; head; head = next) {
    next = head->next;
    free(head);
  }
}

PROGRAM(reversed_list) {
  struct node *head = NULL, *reversed = NULL;
  for (int i = 0; i < n; i++)
    head = push(head, i);
  while (head) {
    struct node *next = head->next;
    head->next = reversed;
    reversed = head;
    head = next;
  }
  if (n > 0)
    show(reversed->value);
  free_list(reversed);
}

PROGRAM(filtered_list) {
  struct node *head = NULL;
  for (int i = 0; i < 6; i++)
    head = push(head, i * n);
  for (struct node **link = &head; *link;) {
    struct node *node = *link;
    if (node->value % 2) {
      *link = node->next;
      free(node);
    } else {
      link = &node->next;
    }
  }
  free_list(head);
}

struct tree {
  struct tree *left, *right;
  int key;
};

static struct tree *insert(struct tree *tree, int key) {
  if (!tree) {
    tree = xmalloc(sizeof *tree);
    *tree = (struct tree){.key = key};
  } else if (key < tree->key) {
    tree->left = insert(tree->left, key);
  } else if (key > tree->key) {
    tree->right = insert(tree->right, key);
  }
  return tree;
}

static void free_tree(struct tree *tree) {
  if (!tree)
    return;
  free_tree(tree->left);
  free_tree(tree->right);
  free(tree);
}

PROGRAM(search_tree) {
  struct tree *root = NULL;
  for (int i = 0; i < 5; i++)
    root = insert(root, (i * 7 + n) % 5);
  show(root->key);
  free_tree(root);
}

struct entry {
  struct entry *next;
  char *key;
  int count;
};

static struct entry **slot_of(struct entry **buckets, const char *key) {
  unsigned hash = 5381;
  for (const char *c = key; *c; c++)
    hash = hash * 33 + *c;
  struct entry **slot = &buckets[hash % 32];
  while (*slot && strcmp((*slot)->key, key))
    slot = &(*slot)->next;
  return slot;
}

PROGRAM(hash_table) {
  struct entry *buckets[32] = {0};
  char key[16];
  for (int i = 0; i < 3; i++) {
    snprintf(key, sizeof key, "k%d", i + n);
    struct entry **slot = slot_of(buckets, key);
    if (!*slot) {
      *slot = xmalloc(sizeof **slot);
      **slot = (struct entry){NULL, strcpy(xmalloc(strlen(key) + 1), key), 0};
    }
    (*slot)->count++;
  }
  show((*slot_of(buckets, key))->count);
  for (int i = 0; i < 32; i++)
    for (struct entry *it = buckets[i], *next; it; it = next) {
      next = it->next;
      free(it->key);
      free(it);
    }
}

struct array {
  char **items;
  size_t size, capacity;
};

static int append(struct array *array, char *item) {
  if (array->size == array->capacity) {
    size_t capacity = array->capacity ? 2 * array->capacity : 2;
    char **items = realloc(array->items, capacity * sizeof *items);
    if (!items)
      return -ENOMEM;
    array->items = items;
    array->capacity = capacity;
  }
  array->items[array->size++] = item;
  return 0;
}

static void clear(struct array *array) {
  while (array->size)
    free(array->items[--array->size]);
  free(array->items);
}

PROGRAM(growing_array) {
  struct array array = {0};
  for (int i = 0; i < n; i++) {
    char *item = strdup("item");
    if (!item || append(&array, item) < 0) {
      free(item);
      break;
    }
  }
  clear(&array);
}

static int by_text(const void *a, const void *b) { return strcmp(*(char *const *)a, *(char *const *)b); }

PROGRAM(sorted_words) {
  char line[] = "pear apple fig", *rest;
  struct array words = {0};
  for (char *word = strtok_r(line, " ", &rest); word; word = strtok_r(NULL, " ", &rest))
    if (append(&words, strcpy(xmalloc(strlen(word) + 1), word)))
      exit(1);
  qsort(words.items, words.size, sizeof *words.items, by_text);
  show(words.items[0][0]);
  clear(&words);
}

PROGRAM(cleanup_labels) {
  char *a = NULL, *b = NULL;
  FILE *file = fopen("/dev/null", "r");
  if (!file)
    return;
  if (!(a = malloc(8)) || n == 2)
    goto out;
  if (!(b = calloc(1, 8)) || n == 3)
    goto out;
  if (fgets(a, 8, file))
    show(a[0] + b[0]);
out:
  free(b);
  free(a);
  fclose(file);
}

PROGRAM(matrix) {
  int **rows = calloc(n + 1, sizeof *rows);
  if (!rows)
    return;
  int made = 0;
  while (made <= n && (rows[made] = calloc(4, sizeof(int))))
    made++;
  if (made > n)
    show(rows[n][3]);
  while (made--)
    free(rows[made]);
  free(rows);
}

struct shared {
  atomic_int references;
  char *name;
};

static void unref(struct shared *it) {
  if (atomic_fetch_sub(&it->references, 1) == 1) {
    free(it->name);
    free(it);
  }
}

PROGRAM(reference_count) {
  struct shared *it = xmalloc(sizeof *it);
  atomic_init(&it->references, 1);
  it->name = xmalloc(4);
  for (int i = 0; i < n; i++)
    atomic_fetch_add(&it->references, 1);
  for (int i = 0; i < n; i++)
    unref(it);
  it->name[0] = 0;
  unref(it);
}

struct ring {
  struct ring *next, *previous;
};

struct job {
  int id;
  struct ring ring;
};

PROGRAM(intrusive_ring) {
  struct ring head = {&head, &head};
  for (int i = 0; i < n; i++) {
    struct job *job = xmalloc(sizeof *job);
    *job = (struct job){i, {&head, head.previous}};
    head.previous = head.previous->next = &job->ring;
  }
  while (head.next != &head) {
    struct ring *first = head.next;
    first->previous->next = first->next;
    first->next->previous = first->previous;
    free((char *)first - offsetof(struct job, ring));
  }
}

struct task {
  TAILQ_ENTRY(task) link;
};

PROGRAM(tail_queue) {
  TAILQ_HEAD(, task) queue = TAILQ_HEAD_INITIALIZER(queue);
  struct task *task;
  for (int i = 0; i < n; i++) {
    task = xmalloc(sizeof *task);
    TAILQ_INSERT_TAIL(&queue, task, link);
  }
  while ((task = TAILQ_FIRST(&queue))) {
    TAILQ_REMOVE(&queue, task, link);
    free(task);
  }
}

struct header {
  size_t length;
  char bytes[];
};

static char *counted_text(const char *text) {
  struct header *header = xmalloc(sizeof *header + strlen(text) + 1);
  header->length = strlen(text);
  return strcpy(header->bytes, text);
}

PROGRAM(hidden_header) {
  char *text = counted_text(n ? "some" : "");
  show(text[0]);
  free(text - sizeof(struct header));
}

PROGRAM(tagged_pointer) {
  uintptr_t word = (uintptr_t)xmalloc(8) | (n & 1);
  show(word & 1);
  free((void *)(word & ~(uintptr_t)1));
}

PROGRAM(small_buffer) {
  char small[8], *buffer = small;
  size_t size = n + 1;
  if (size > sizeof small)
    buffer = xmalloc(size);
  memset(buffer, 0, size);
  if (size > sizeof small)
    free(buffer);
}

static char *formatted(const char *format, ...) {
  va_list args;
  va_start(args, format);
  char *text = xmalloc(64);
  vsnprintf(text, 64, format, args);
  va_end(args);
  return text;
}

static void free_all(int count, ...) {
  va_list args;
  va_start(args, count);
  while (count--)
    free(va_arg(args, void *));
  va_end(args);
}

PROGRAM(variadic_owner) {
  char *a = formatted("%d", n);
  free_all(2, a, formatted("%s!", a));
}

struct handler {
  void (*run)(void *);
  void (*dispose)(void *);
  void *context;
};

static void increment(void *context) { ++*(int *)context; }

PROGRAM(callbacks_with_contexts) {
  struct handler handlers[] = {{increment, free, memset(xmalloc(4), 0, 4)}, {increment, NULL, &n}};
  handlers[n & 1].run(handlers[n & 1].context);
  for (int i = 0; i < 2; i++)
    if (handlers[i].dispose)
      handlers[i].dispose(handlers[i].context);
}

static void *work(void *argument) {
  free(argument);
  return xmalloc(4);
}

PROGRAM(thread_takes_over) {
  pthread_t thread;
  void *argument = xmalloc(4), *result;
  if (pthread_create(&thread, NULL, work, argument)) {
    free(argument);
    return;
  }
  pthread_join(thread, &result);
  free(result);
}

static jmp_buf recovery;

static void fail_if(int condition) {
  if (condition)
    longjmp(recovery, 1);
}

PROGRAM(long_jump) {
  char *volatile block = NULL;
  if (!setjmp(recovery)) {
    block = xmalloc(4);
    fail_if(n == 4);
  }
  free(block);
}

static const char *setting(void) {
  static char *cached;
  if (!cached)
    cached = strcpy(xmalloc(4), "on");
  return cached;
}

PROGRAM(held_until_exit) { show(setting()[0] + setting()[1]); }

static int parse(const char *text, long *number, char **unit) {
  char *end;
  *number = strtol(text, &end, 10);
  if (end == text)
    return -1;
  while (isspace((unsigned char)*end))
    end++;
  return (*unit = strdup(end)) ? 0 : -1;
}

PROGRAM(status_and_result) {
  long number;
  char *unit;
  if (parse(n ? "12 kg" : "none", &number, &unit) == 0) {
    show(number + unit[0]);
    free(unit);
  }
}

struct value {
  enum { NUMBER, TEXT } kind;
  union {
    long number;
    char *text;
  };
};

static struct value make_value(int n) {
  return n % 3 ? (struct value){NUMBER, .number = n} : (struct value){TEXT, .text = xmalloc(2)};
}

PROGRAM(tagged_union) {
  struct value values[3];
  for (int i = 0; i < 3; i++)
    values[i] = make_value(n + i);
  for (int i = 0; i < 3; i++)
    if (values[i].kind == TEXT)
      free(values[i].text);
}

static void free_indirectly(char **text) { free(*text); }

PROGRAM(cleanup_attribute) {
  __attribute__((cleanup(free_indirectly))) char *line = NULL;
  size_t capacity = 0;
  FILE *file = fopen("/dev/null", "r");
  if (!file)
    return;
  while (getline(&line, &capacity, file) > 0)
    show(line[0]);
  fclose(file);
}

PROGRAM(known_separator) {
  char line[32];
  snprintf(line, sizeof line, "key=%d", n);
  char *value = strchr(line, '=');
  *value++ = 0;
  show(atoi(value));
}

PROGRAM(ring_buffer) {
  int *slots[4] = {0};
  for (int i = 0; i < n; i++) {
    free(slots[i % 4]);
    slots[i % 4] = xmalloc(sizeof(int));
    *slots[i % 4] = i;
  }
  for (int i = 0; i < 4; i++)
    free(slots[i]);
}
