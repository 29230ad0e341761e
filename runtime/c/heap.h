// Heap blocks. The library stands in front of glibc's allocator, so it sees every block come and go, whoever asks.
//
// A block is outside memory until a probe after an allocating call names it. Its *birth* tells whether it is new since
// that call began, and is kept in the shadow of the allocator's own word before the block.
#pragma once

#include "answers.h"

#include <malloc.h>
#include <stdlib.h>

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
void *__libc_memalign(size_t, size_t), *__libc_valloc(size_t), *__libc_pvalloc(size_t);
void __libc_free(void *);

SHARED uint64_t __pta_shared_births;

/// 0 if no block starts there.
static uint64_t birth_of(uintptr_t block) {
  uint64_t *entry = block % GRANULE ? 0 : find_entry(block - GRANULE);
  return entry && *entry >> OFFSET_BITS == RESERVED_NUMBER ? offset_of(*entry) : 0;
}

static void set_birth(void *block, uint64_t birth) {
  *make_entry((uintptr_t)block - GRANULE) = (uint64_t)RESERVED_NUMBER << OFFSET_BITS | birth;
}

static void *begin_block(void *block) {
  if (block)
    set_birth(block, __atomic_add_fetch(&__pta_shared_births, 1, __ATOMIC_RELAXED));
  return block;
}

/// This comes before the allocator gets the block, since another thread may then have it at once.
static void end_block(void *block) {
  if (birth_of((uintptr_t)block))
    unshadow((uintptr_t)block - GRANULE, GRANULE + malloc_usable_size(block));
}

SHARED void *malloc(size_t size) { return begin_block(__libc_malloc(size)); }
SHARED void *calloc(size_t count, size_t size) { return begin_block(__libc_calloc(count, size)); }
SHARED void *memalign(size_t alignment, size_t size) { return begin_block(__libc_memalign(alignment, size)); }
SHARED void *aligned_alloc(size_t alignment, size_t size) { return begin_block(__libc_memalign(alignment, size)); }
SHARED void *valloc(size_t size) { return begin_block(__libc_valloc(size)); }
SHARED void *pvalloc(size_t size) { return begin_block(__libc_pvalloc(size)); }

SHARED int posix_memalign(void **result, size_t alignment, size_t size) {
  if (alignment < sizeof(void *) || alignment & (alignment - 1))
    return EINVAL;
  void *block = begin_block(__libc_memalign(alignment, size));
  if (!block)
    return ENOMEM;
  *result = block;
  return 0;
}

SHARED void free(void *block) {
  end_block(block);
  __libc_free(block);
}

/// A block that stays where it is remains the same object.
SHARED void *realloc(void *old, size_t size) {
  uint64_t birth = birth_of((uintptr_t)old), place = place_of((uintptr_t)old);
  end_block(old);
  void *block = __libc_realloc(old, size);
  int has_failed = !block && size;
  if (!birth || (block != old && !has_failed))
    return begin_block(block);
  set_birth(old, birth);
  if (place)
    shadow((uintptr_t)old, malloc_usable_size(old), place);
  return block;
}

/// Before an allocating call.
PROBE uint64_t __pta_now(void) { return LOAD(__pta_shared_births); }

// In the probes below, `callee` is what was called and `allocator` what the probe is for. They may differ at an
// indirect call.

/// After a call whose model says that it returns a new block of `count * size` bytes. It may come from any pool.
/// If it is new from glibc, the program may use all that `malloc_usable_size` reports.
PROBE void __pta_returned(void *callee, void *allocator, uint64_t object, void *block, uint64_t count, uint64_t size,
                          uint64_t since) {
  const struct Object *owner = object_of(place_of((uintptr_t)block));
  if (!first_number || callee != allocator || !block || (owner && !(owner->classes & HEAP)))
    return;
  uint64_t bytes = birth_of((uintptr_t)block) > since ? malloc_usable_size(block) : count * size;
  name_block((uintptr_t)block, bytes ? bytes : 1, object);
}

/// After a call that may have returned a new block, or something else.
PROBE void __pta_may_have_returned(void *callee, void *allocator, uint64_t object, void *block, uint64_t since) {
  if (first_number && callee == allocator && birth_of((uintptr_t)block) > since)
    name_block((uintptr_t)block, malloc_usable_size(block), object);
}

/// After a call that may have stored the address of a new block at `holder + offset`.
PROBE void __pta_may_have_stored(void *callee, void *allocator, uint64_t object, char *holder, int64_t offset,
                                 uint64_t since) {
  if (callee == allocator && holder && LOAD(__pta_shared_births) > since)
    __pta_may_have_returned(callee, allocator, object, *(void **)(holder + offset), since);
}

static int rename_block(uintptr_t inside, uint64_t object, uint64_t since) {
  uint64_t place = place_of(inside), offset = offset_of(place);
  const struct Object *owner = object_of(place);
  if (!owner || !(owner->classes & HEAP))
    return 0;
  uintptr_t block = inside - offset;
  uint64_t birth = birth_of(block), old = place - offset, *entry;
  if (birth && birth <= since)
    return 0;
  for (offset = 0; (entry = find_entry(block + offset)) && *entry - old - offset < GRANULE; offset += GRANULE)
    *entry += start_of(object) - old;
  name_block(block, 0, object);
  return 1;
}

/// After a call of an allocation wrapper, whose block now takes the name of the call. The result need not lie inside
/// the block: it is `shift` bytes from the start if that is a constant, and may be just past the end.
PROBE void __pta_wrapped(uint64_t object, void *result, int64_t shift, uint64_t since) {
  if (first_number && result && !rename_block((uintptr_t)result - shift, object, since))
    rename_block((uintptr_t)result - 1, object, since);
}
