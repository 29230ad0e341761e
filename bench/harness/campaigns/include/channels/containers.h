// Small helpers that several callers share, and arrays inside structs.

struct vector {
  void **items;
  size_t count, room;
};

OUTLINED void push(struct vector *vector, void *item) {
  if (vector->count == vector->room)
    vector->items = realloc(vector->items, (vector->room += 2) * sizeof item);
  vector->items[vector->count++] = item;
}

OUTLINED void *pop(struct vector *vector) { return vector->items[--vector->count]; }

OUTLINED void swap_vectors(struct vector *first, struct vector *second) {
  struct vector old = *first;
  *first = *second;
  *second = old;
}

static void *by_swapped_vectors(void *address) {
  struct vector full = {0}, other = {0};
  push(&full, address);
  push(&other, 0);
  swap_vectors(&full, &other);
  push(&other, 0);
  push(&other, 0);
  other.count = 1;
  void *found = pop(&other);
  free(full.items);
  free(other.items);
  return found;
}

struct link {
  struct link *next;
  void *item;
};

OUTLINED void prepend(struct link **list, void *item) {
  struct link *link = malloc(sizeof *link);
  *link = (struct link){*list, item};
  *list = link;
}

OUTLINED void *take_first(struct link **list) {
  struct link first = **list;
  free(*list);
  *list = first.next;
  return first.item;
}

static void *by_spliced_lists(void *address) {
  struct link *front = 0, *back = 0;
  prepend(&back, address);
  prepend(&front, 0);
  front->next = back;
  take_first(&front);
  return take_first(&front);
}

OUTLINED void *exchange(void **cell, void *item) {
  void *old = *cell;
  *cell = item;
  return old;
}

// One call of the helper reads what another wrote.
static void *by_shared_helper(void *address) {
  static void *cell;
  exchange(&cell + never, address);
  return exchange(&cell + never, 0);
}

OUTLINED void *remember(void *item) {
  static void *last;
  return exchange(&last, item);
}

static void *by_helper_with_state(void *address) {
  remember(address);
  return remember(0);
}

struct table {
  void *before;
  void *items[8];
  void *after;
  struct {
    void *key, *value;
  } pairs[6];
  void *grid[3][3];
};

OUTLINED void put_masked(struct table *table, unsigned index, void *item) { table->items[index & 7] = item; }

static void *by_last_element(void *address) {
  struct table table = {0};
  put_masked(&table, 15 + never, address);
  return table.items[7];
}

OUTLINED void put_reduced(struct table *table, int index, void *item) { (table->items + 5)[index % 6] = item; }

static void *by_negative_remainder(void *address) {
  struct table table = {0};
  put_reduced(&table, -11 + never, address);
  return table.items[0];
}

OUTLINED void fill_values(struct table *table, void *item) {
  for (int i = 0; i < 6; i++)
    table->pairs[i].value = never ? 0 : item;
}

static void *by_counted_loop(void *address) {
  struct table table = {0};
  fill_values(&table + never, address);
  return table.pairs[5].value;
}

OUTLINED void put_in_grid(struct table *table, unsigned char cell, void *item) {
  if (cell < 9)
    table->grid[cell / 3][cell % 3] = item;
}

static void *by_grid(void *address) {
  struct table table = {0};
  put_in_grid(&table, 8 + never, address);
  return table.grid[2][2];
}

// Bytes may be counted from the array to any other member.
OUTLINED void **word_from_items(struct table *table, int words) {
  return (void **)((char *)table + __builtin_offsetof(struct table, items) + words * sizeof(void *));
}

static void *by_leaving_array(void *address) {
  struct table table = {0};
  *word_from_items(&table, 8 + never) = address;
  table.before = table.after;
  return *word_from_items(&table, -1 + never);
}

OUTLINED void shift_items(struct table *table, unsigned count) {
  memmove(table->items + 1, table->items, (count & 7) * sizeof(void *));
}

static void *by_shifted_elements(void *address) {
  struct table table = {.items[6] = address};
  shift_items(&table, 7 + never);
  return table.items[7];
}

OUTLINED void copy_bytes(char *to, const char *from, size_t count) {
  while (count--)
    *to++ = *from++;
}

static void *by_bytes_in_text(void *address) {
  struct {
    char text[13];
    int length;
  } message;
  void *found;
  copy_bytes(message.text + 3, (char *)&address, sizeof address + never);
  copy_bytes((char *)&found, message.text + 3, sizeof found + never);
  return found;
}

static void *by_trailing_array(void *address) {
  struct {
    size_t count;
    void *items[];
  } *list = calloc(4, sizeof address);
  list->items[2 + never] = address;
  void *found = list->items[2];
  free(list);
  return found;
}
