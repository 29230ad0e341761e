// Whether an answer covers an address.
#pragma once

#include "shadow.h"

#define ALL_CLONES (~(uint64_t)0)

static int has_offset(const struct Member *member, int64_t offset) {
  const struct Offsets *offsets = &__pta_offsets[member->offsets];
  return offsets->low <= offset && offset <= offsets->high &&
         (offsets->stride <= 1 || (offset - offsets->phase) % offsets->stride == 0);
}

/// The answer's member for `owner`, or null. `guess` is the index to try first, and receives the one that was found.
static const struct Member *member_for(const struct Answer *answer, const struct Object *owner, uint32_t *guess) {
  if (!owner || !answer->count)
    return 0;
  const struct Member *members = &__pta_members[answer->first];
  uint32_t object = owner - __pta_objects, found = LOAD(*guess);
  if (members[found].object != object) {
    found = 0;
    for (uint32_t count = answer->count; count > 1; count -= count / 2)
      found += members[found + count / 2].object <= object ? count / 2 : 0;
    STORE(*guess, found);
  }
  return members[found].object == object ? &members[found] : 0;
}

static int covers_class(const struct Answer *answer, const struct Object *owner) {
  return answer->classes & (owner ? owner->classes : OUTSIDE);
}

/// For a symbol that has no shadow, or has that of another module which defines it too.
static int covers_symbol(const struct Answer *answer, uintptr_t address) {
  for (uint32_t i = 0; i < answer->count; ++i) {
    const struct Member *member = &__pta_members[answer->first + i];
    uintptr_t start = __pta_addresses[member->object];
    if (start && address - start < __pta_objects[member->object].size && has_offset(member, address - start))
      return 1;
  }
  return 0;
}

static int covers_by_name(const struct Answer *answer, uintptr_t address, uint64_t place) {
  uint32_t guess = 0;
  const struct Member *member = member_for(answer, object_of(place), &guess);
  return (member && has_offset(member, offset_of(place))) || covers_symbol(answer, address);
}

/// The clones of `owner` that a block may be, given that the answer is right about it. `member` may be null.
static uint64_t clones_allowed(const struct Answer *answer, const struct Object *owner, const struct Member *member) {
  uint32_t common = answer->classes & owner->classes;
  if (common & ~ESCAPED)
    return ALL_CLONES;
  return (common ? owner->escaped_clones : 0) | (member ? member->clones : 0);
}

/// Where the clones that a block has been shown not to be are kept. This is the shadow of an address that is never
/// used.
static uint64_t *clones_ruled_out(uintptr_t block) { return make_entry(block ^ (uintptr_t)1 << (ADDRESS_BITS - 1)); }

/// Gives the block the name of an object, or of any of its clones.
static void name_block(uintptr_t block, uint64_t size, uint64_t object) {
  shadow(block, size, start_of(object));
  if (__pta_objects[object].classes & CLONED)
    STORE(*clones_ruled_out(block), 0);
}
