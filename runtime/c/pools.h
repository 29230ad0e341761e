// The blocks of declared allocators. They lie inside other objects, at any alignment, so they have a map of their own.
//
// A block takes the name of the last call that returned its bytes. A pool that reuses only what is no longer used is
// then never noticed, while one that hands out a live block again makes the older pointer miss. Of a block whose size
// is not declared, only the first byte is known. Invariant: an access misses only on evidence of another block.
#pragma once

#include "answers.h"

/// An entry for each byte makes a leaf as large as one of the shadow's.
enum { POOL_LEAF_BITS = LEAF_BITS - 3 };
/// How far before its start a block may have a header, and how far from it an index is followed without a size.
enum { MAX_HEADER = 64, MAX_REACH = 4096 };
#define POOL_LEAF_SPAN ((uintptr_t)1 << POOL_LEAF_BITS)

/// Each entry is a place. Null if the module has no pool.
static uint64_t **pool_leaves;
/// For each object and then for outside memory, the classes of the blocks that were carved from it.
static uint32_t *carved_classes;
/// For each pool block, the start of its latest instance.
static uintptr_t *latest_starts;

static void start_pools(void) {
  carved_classes = reserve((__pta_module.object_count + 1) * sizeof *carved_classes);
  latest_starts = reserve(__pta_module.object_count * sizeof *latest_starts);
  pool_leaves = reserve(sizeof *pool_leaves << (ADDRESS_BITS - POOL_LEAF_BITS));
}

static uint64_t **pool_leaf_of(uintptr_t address) {
  return &pool_leaves[(address >> POOL_LEAF_BITS) % (1 << (ADDRESS_BITS - POOL_LEAF_BITS))];
}

static uint64_t pool_place_of(uintptr_t address) {
  uint64_t *leaf = pool_leaves ? LOAD(*pool_leaf_of(address)) : 0;
  return leaf ? LOAD(leaf[address % POOL_LEAF_SPAN]) : 0;
}

static uint32_t *carved_from(const struct Object *chunk) {
  return &carved_classes[chunk ? chunk - __pta_objects : __pta_module.object_count];
}

/// After a call of a declared allocator. `count * size` is 0 if it is not known.
PROBE void __pta_carved(uint64_t object, void *block, uint64_t count, uint64_t size) {
  if (!first_number || !block)
    return;
  uintptr_t start = (uintptr_t)block;
  __atomic_fetch_or(carved_from(object_of(place_of(start))), __pta_objects[object].classes, __ATOMIC_RELAXED);
  // A block of no bytes may start where the next one does.
  uint64_t bytes = __pta_objects[object].classes & SIZED ? count * size : 1;
  if (bytes)
    STORE(latest_starts[object], start);
  for (uint64_t offset = 0; offset < bytes; ++offset) {
    uint64_t *leaf = make_leaf(pool_leaf_of(start + offset));
    STORE(leaf[(start + offset) % POOL_LEAF_SPAN], start_of(object) + offset);
  }
}

/// Whether an instance of the member's block starts in `first..=last`, at a distance from `address` that it allows.
static int starts_within(const struct Member *member, uintptr_t address, uintptr_t first, uintptr_t last) {
  for (uintptr_t start = first; start <= last; ++start)
    if (pool_place_of(start) == start_of(member->object) && has_offset(member, address - start))
      return 1;
  return 0;
}

/// The place that shows the address not to be where the member says, or 0.
static uint64_t refute(const struct Member *member, uintptr_t address) {
  const struct Offsets *offsets = &__pta_offsets[member->offsets];
  const struct Object *block = &__pta_objects[member->object];
  uint64_t place = pool_place_of(address);
  if (block->classes & SIZED) {
    if (object_of(place) == block && has_offset(member, offset_of(place)))
      return 0;
    return offsets->low < 0 && starts_within(member, address, address, address + MAX_HEADER) ? 0 : place;
  }
  uintptr_t start = offsets->low == offsets->high ? address - offsets->low : LOAD(latest_starts[member->object]);
  uint64_t first = pool_place_of(start);
  if (!first || first == start_of(member->object) || address - start >= MAX_REACH)
    return 0;
  // An instance that starts earlier would overlap the latest one, so only a later start can hold the address.
  return starts_within(member, address, start, address + MAX_HEADER) ? 0 : first + (address - start);
}

/// Whether the address may be in a pool's block that the answer covers. If not, `other` may get the place that it is.
static int covers_pool_block(const struct Answer *answer, uintptr_t address, const struct Object *chunk,
                             uint64_t *other) {
  uint32_t carved = pool_leaves ? LOAD(*carved_from(chunk)) : 0;
  if (!carved)
    return 0;
  if (answer->classes & carved)
    return 1;
  for (uint32_t i = 0; i < answer->count; ++i) {
    const struct Member *member = &__pta_members[answer->first + i];
    if (!(__pta_objects[member->object].classes & POOLED) || !LOAD(latest_starts[member->object]))
      continue;
    *other = refute(member, address);
    if (!*other)
      return 1;
  }
  return 0;
}
