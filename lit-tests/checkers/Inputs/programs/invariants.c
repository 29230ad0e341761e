// Paths that only the invariants of a program's data rule out get no finding. Their neighbours, which are bugs, do.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct item { struct item *next; char *name; int key; };
struct table { struct item *first; size_t count; void (*fail)(void); };

static int precaution(struct item *item) {
  if (item->name && item->name[0] == '-') return 0;
  return strlen(item->name);
}
static int expects_null(struct item *item) {
  if (!item->name) puts("no name");
  return strlen(item->name); // BUG: null-dereference
}
int names(struct item *a, struct item *b) { return precaution(a) + expects_null(b); }

static int insert(struct table *table, struct item *item) {
  if (table->first && table->first->key == item->key) return -1;
  item->next = table->first;
  table->first = item;
  return 0;
}
void add_new_key(struct table *table, int key) {
  struct item *item = calloc(1, sizeof *item);
  if (!item) return;
  item->key = key;
  insert(table, item);
}
void add_any_key(struct table *table, int key) {
  struct item *item = calloc(1, sizeof *item); // BUG: leak
  if (!item) return;
  item->key = key;
  if (insert(table, item) < 0) puts("duplicate");
}

void handler_does_not_return(struct table *table, char *name) {
  if (!name) table->fail();
  name[0] = 0;
}

static void *resize(void *block, size_t size) {
  if (size == 0) { free(block); return NULL; }
  return realloc(block, size);
}
void never_resized_to_nothing(struct table *table) {
  struct item *items = resize(table->first, table->count * sizeof *items);
  if (items) table->first = items;
  else table->first->key = 0;
}

struct reader { char buffer[4000]; char *state; char is_open; };
void flag_after_buffer(FILE *file, size_t size) {
  struct reader reader;
  reader.state = malloc(8);
  reader.is_open = 1;
  fread(reader.buffer, 1, size, file);
  if (reader.is_open) free(reader.state);
}

void rows_share_one_block(struct table *table) {
  char *names = malloc(table->count * 8);
  for (size_t i = 0; i < table->count; i++) table->first[i].name = names + 8 * i;
}

static struct item *new_item(struct table *table) {
  struct item *item = calloc(1, sizeof *item);
  if (item && table->count < 100) table->first = item;
  return item;
}
void constructor_enrols(struct table *table) { new_item(table); }
