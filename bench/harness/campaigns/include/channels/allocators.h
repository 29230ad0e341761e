// The program's own allocators. Each looks as if every call gave a block of its own that nothing else leads to.

static void *free_list;

OUTLINED void *take_from_pool(void) {
  void **block = free_list;
  if (!block)
    return calloc(2, sizeof *block);
  free_list = block[0];
  return block;
}

OUTLINED void return_to_pool(void **block) {
  block[0] = free_list;
  free_list = block;
}

// A block keeps its second word while it is in the pool.
static void *by_recycled_block(void *address) {
  void **first = take_from_pool();
  first[1] = address;
  return_to_pool(first);
  void **second = take_from_pool();
  void *found = second[1];
  return_to_pool(second);
  return found;
}

struct arena {
  char *start, *next;
};

OUTLINED void *take_from_arena(struct arena *arena, size_t size) { return (arena->next += size) - size; }

static void *by_reset_arena(void *address) {
  struct arena arena = {malloc(64)};
  arena.next = arena.start;
  void *first = take_from_arena(&arena, 16);
  arena.next = arena.start;
  void *found = through(first, take_from_arena(&arena, 8), address);
  free(arena.start);
  return found;
}

static void *fresh_block(size_t size) { return malloc(size); }

static void *same_block(size_t size) {
  static void *block;
  return block ? block : (block = malloc(size));
}

static void *(*allocation_hook)(size_t) = fresh_block;

OUTLINED void *allocate_by_hook(size_t size) { return allocation_hook(size); }

OUTLINED void set_hook(void *(*hook)(size_t)) { allocation_hook = hook; }

static void *by_replaced_hook(void *address) {
  set_hook(never ? fresh_block : same_block);
  return through(allocate_by_hook(8), allocate_by_hook(8), address);
}

struct heap {
  void *(*allocate)(size_t);
  void (*release)(void *);
};

OUTLINED void *allocate_on(struct heap *heap, size_t size) { return heap->allocate(size); }

// The hook is itself kept in a block that the hook gave.
static void *by_hook_in_block(void *address) {
  struct heap plain = {never ? malloc : fresh_block, free};
  struct heap *copy = allocate_on(&plain, sizeof *copy);
  copy->allocate = same_block;
  void *found = through(allocate_on(copy, 8), allocate_on(copy, 8), address);
  plain.release(copy);
  return found;
}

OUTLINED int allocate_into(void **result, void **also) {
  *result = malloc(8);
  if (also)
    *also = *result;
  return *result == 0;
}

static void *by_out_parameters(void *address) {
  void *block, *again, *other;
  if (allocate_into(&block, &again) || allocate_into(&other, 0))
    abort();
  void *found = through(block, again, address);
  free(block);
  free(other);
  return found;
}

OUTLINED void ensure_block(void **block) {
  if (!*block && posix_memalign(block, 32, 32))
    abort();
}

static void *by_kept_out_parameter(void *address) {
  void *block = 0;
  ensure_block(&block);
  void *again = block;
  ensure_block(&again);
  void *found = through(block, again, address);
  free(block);
  return found;
}

struct object {
  struct object *parent, *child;
  void **inner, **self;
  void *held;
};

OUTLINED struct object *new_object(struct object *parent, void *held) {
  struct object *object = calloc(1, sizeof *object);
  object->inner = malloc(sizeof held);
  *object->inner = held;
  object->self = &object->held;
  object->parent = parent;
  if (parent)
    parent->child = object;
  return object;
}

OUTLINED void delete_object(struct object *object) {
  free(object->inner);
  free(object);
}

static void *by_constructor(void *address) {
  struct object *object = new_object(0, address);
  *object->self = *object->inner;
  void *found = object->held;
  delete_object(object);
  return found;
}

static void *by_adopting_constructor(void *address) {
  struct object *parent = new_object(0, 0), *child = new_object(parent, 0);
  void *found = through(child->inner, parent->child->inner, address);
  delete_object(child);
  delete_object(parent);
  return found;
}

struct header {
  struct header *next;
  size_t size;
};

static struct header *all_blocks;

OUTLINED void *allocate_listed(size_t size) {
  struct header *header = malloc(sizeof *header + size);
  *header = (struct header){all_blocks, size};
  all_blocks = header;
  return header + 1;
}

OUTLINED void free_listed(void) {
  for (struct header *next; all_blocks; all_blocks = next) {
    next = all_blocks->next;
    free(all_blocks);
  }
}

static void *by_list_of_blocks(void *address) {
  void *block = allocate_listed(8);
  void *found = through(block, all_blocks + 1, address);
  free_listed();
  return found;
}

static void *by_block_header(void *address) {
  void *older = allocate_listed(8);
  struct header *newer = (struct header *)allocate_listed(8) - 1;
  void *found = through(newer->next + 1, older, address);
  free_listed();
  return found;
}

OUTLINED void *resize(void *block, size_t size) {
  void *resized = block ? realloc(block, size) : malloc(size);
  if (!resized)
    abort();
  return resized;
}

static void *by_resizing(void *address) {
  void **small = resize(0, 16);
  small[1] = address;
  void **large = resize(small, 400);
  void *found = large[1];
  free(large);
  return found;
}

OUTLINED void *duplicate(const void *bytes, size_t size) { return memcpy(malloc(size), bytes, size); }

static void *by_duplicating(void *address) {
  void *pair[2] = {0, address};
  void **copy = duplicate(pair, sizeof pair + never);
  void *found = copy[1];
  free(copy);
  return found;
}
