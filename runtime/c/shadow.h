// Maps each address to its *place*: the number of its object above its offset, or 0 for outside memory.
//
// Every 8 bytes have one entry, which is the place of the last of them that the object owns. Invariant: an object
// starts on a multiple of 8, and only whoever creates or ends it writes its entries. So nothing here needs a lock.
#pragma once

#include "report.h"
#include "tables.h"

#include <sys/mman.h>

enum { GRANULE = 8, OFFSET_BITS = 40, ADDRESS_BITS = 48, LEAF_BITS = 26 };
/// No module has this object number. heap.h gives it a use.
enum { RESERVED_NUMBER = (1 << (64 - OFFSET_BITS)) - 1 };
#define ANY_OFFSET (((uint64_t)1 << OFFSET_BITS) - 1)
#define LEAF_SPAN ((uintptr_t)1 << LEAF_BITS)

SHARED uint64_t *__pta_shared_leaves[1 << (ADDRESS_BITS - LEAF_BITS)];
SHARED uint64_t __pta_shared_numbers;

/// The number of this module's first object, or 0 until the module has started.
static uint64_t first_number;

static uint64_t start_of(uint64_t object) { return (first_number + object) << OFFSET_BITS; }
static uint64_t offset_of(uint64_t place) { return place & ANY_OFFSET; }

/// Null if the place is in no object of this module.
static const struct Object *object_of(uint64_t place) {
  uint64_t object = (place >> OFFSET_BITS) - first_number;
  return object < __pta_module.object_count ? &__pta_objects[object] : 0;
}

static void *reserve(uint64_t size) {
  long start = syscall(SYS_mmap, 0L, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0L);
  if (start == -1)
    give_up("out of address space");
  return (void *)start;
}

static uint64_t **leaf_of(uintptr_t address) {
  return &__pta_shared_leaves[(address >> LEAF_BITS) % (1 << (ADDRESS_BITS - LEAF_BITS))];
}

/// Null if nothing near the address ever had a place.
static uint64_t *find_entry(uintptr_t address) {
  uint64_t *leaf = LOAD(*leaf_of(address));
  return leaf ? leaf + address % LEAF_SPAN / GRANULE : 0;
}

static uint64_t *make_leaf(uint64_t **slot) {
  if (!LOAD(*slot)) {
    uint64_t *none = 0, *leaf = reserve(LEAF_SPAN);
    if (!__atomic_compare_exchange_n(slot, &none, leaf, 0, __ATOMIC_RELAXED, __ATOMIC_RELAXED))
      syscall(SYS_munmap, leaf, LEAF_SPAN);
  }
  return LOAD(*slot);
}

static uint64_t *make_entry(uintptr_t address) { return make_leaf(leaf_of(address)) + address % LEAF_SPAN / GRANULE; }

static uint64_t place_of(uintptr_t address) {
  uint64_t *leaf = LOAD(*leaf_of(address));
  if (!leaf)
    return 0;
  uint64_t last = LOAD(leaf[address % LEAF_SPAN / GRANULE]), byte = address % GRANULE;
  return byte <= last % GRANULE ? last - last % GRANULE + byte : 0;
}

/// How many of `size` bytes from `address` share its leaf.
static uint64_t within_leaf(uintptr_t address, uint64_t size) {
  uint64_t room = LEAF_SPAN - address % LEAF_SPAN;
  return size < room ? size : room;
}

static void shadow(uintptr_t address, uint64_t size, uint64_t place) {
  if (address % GRANULE)
    return;
  for (uint64_t part; size; address += part, place += part, size -= part) {
    uint64_t *entries = make_entry(address);
    part = within_leaf(address, size);
    for (uint64_t i = 0; i < part / GRANULE; ++i)
      entries[i] = place + i * GRANULE + GRANULE - 1;
    if (part % GRANULE)
      entries[part / GRANULE] = place + part - 1;
  }
}

static void unshadow(uintptr_t address, uint64_t size) {
  for (uint64_t part; size; address += part, size -= part) {
    uint64_t *entries = find_entry(address);
    part = within_leaf(address, size);
    for (uint64_t i = 0; entries && i < (part + GRANULE - 1) / GRANULE; ++i)
      entries[i] = 0;
  }
}
