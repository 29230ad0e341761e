// Addresses that are computed as numbers, and may end in another object than they began in.
#include "fixed_page.h"

// glibc puts two new blocks of BLOCK_SIZE bytes this far apart.
enum { BLOCK_SIZE = 200, BLOCK_DISTANCE = 208 };

struct neighbours {
  void **first, **second;
};

OUTLINED void find_neighbours(struct neighbours *blocks) {
  while ((uintptr_t)blocks->second - (uintptr_t)blocks->first != BLOCK_DISTANCE) {
    blocks->first = calloc(1, BLOCK_SIZE);
    blocks->second = calloc(1, BLOCK_SIZE);
  }
}

// LLVM puts `guess` in the place of `number`, since they are equal.
OUTLINED void *store_if_next(struct neighbours *blocks, volatile uintptr_t *handle, void *address) {
  uintptr_t guess = (uintptr_t)blocks->first + BLOCK_DISTANCE, number = *handle;
  if (number != guess)
    abort();
  return through((void *)number, blocks->second, address);
}

static void *by_equal_number(void *address) {
  static struct neighbours blocks;
  find_neighbours(&blocks);
  uintptr_t handle = (uintptr_t)blocks.second;
  return store_if_next(&blocks + never, &handle, address);
}

OUTLINED void **next_block(void **block) { return (void **)((uintptr_t)block + BLOCK_DISTANCE); }

static void *by_added_constant(void *address) {
  static struct neighbours blocks;
  find_neighbours(&blocks);
  return through(next_block(blocks.first + never), blocks.second, address);
}

// Only the low bits of the key are left, and they pick a slot of the page.
OUTLINED void **slot_of(void *key) { return (void **)(((uintptr_t)key & 0xF8) | FIXED_ADDRESS); }

static void *by_dropped_bits(void *address) {
  static _Alignas(256) char key[256];
  return through(slot_of(key + 24 + never), fixed_page() + 3, address);
}

OUTLINED void **page_of(void *inside) { return (void **)((uintptr_t)inside & ~(uintptr_t)4095); }

static void *by_rounding(void *address) {
  static _Alignas(4096) void *page[32];
  page[0] = address;
  return *page_of(&page[20 + never]);
}

// InstCombine turns the sum into a GEP on the link, whose index carries the address.
OUTLINED void set_relative(uintptr_t *link, void *target) { *link = (uintptr_t)target - (uintptr_t)link; }

static void *related_cell;

static void store_at_number(uintptr_t number, void *address) {
  if (number)
    *(void **)number = address;
}

OUTLINED void *store_relative(uintptr_t *link, void *address) {
  related_cell = 0;
  store_at_number((uintptr_t)(*link == 0 ? NULL : (void *)((uintptr_t)link + *link)), address);
  return related_cell;
}

static void *by_relative_link(void *address) {
  static uintptr_t links[2];
  set_relative(links + never, &related_cell);
  return store_relative(links + never, address);
}

// C leaves this undefined, but it is a usual way to move pointers to a new buffer.
OUTLINED void rebase(char **cursor, char *from, char *to) { *cursor += to - from; }

static void *by_rebasing(void *address) {
  void **old = calloc(2, sizeof *old), **fresh = calloc(2, sizeof *fresh);
  char *cursor = (char *)&old[1];
  rebase(&cursor, (char *)old, (char *)fresh);
  void *found = through(cursor, &fresh[1], address);
  free(old);
  free(fresh);
  return found;
}

OUTLINED uintptr_t both_links(void *previous, void *next) { return (uintptr_t)previous ^ (uintptr_t)next; }

static void *by_xor_link(void *address) {
  static char previous;
  return (void *)(both_links(&previous, address) ^ (uintptr_t)&previous);
}

OUTLINED uintptr_t tagged(void *address) { return (uintptr_t)address | (uintptr_t)0x7FFA << 48; }

static void *by_high_tag(void *address) { return (void *)(tagged(address) << 16 >> 16); }

OUTLINED void split_address(uint32_t halves[2], void *address) {
  halves[1] = (uintptr_t)address;
  halves[0] = (uintptr_t)address >> 32;
}

static void *by_halves(void *address) {
  uint32_t halves[2];
  split_address(halves, address);
  return (void *)((uintptr_t)halves[0] << 32 | halves[1]);
}

OUTLINED double as_double(void *address) { return (double)(uintptr_t)address; }

static void *by_double(void *address) { return (void *)(uintptr_t)as_double(address); }

OUTLINED char *from_null(uintptr_t number) { return (char *)0 + number; }

static void *by_null_base(void *address) { return from_null((uintptr_t)address + never); }
