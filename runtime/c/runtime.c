// The run-time library of pta-instrument: checks addresses against the answers that the pass left in the module.
//
// Invariant: no probe takes a lock, allocates from the heap or changes `errno`.
#include "heap.h"
#include "overlaps.h"
#include "stack.h"

#include <stdio.h>

/// Checks made against known and against unknown sets. Threads may lose some of each other's counts.
static uint64_t checks[2];
static uint64_t misses;

static int has_offset(const struct Member *member, int64_t offset) {
  const struct Offsets *offsets = &__pta_offsets[member->offsets];
  return offsets->low <= offset && offset <= offsets->high &&
         (offsets->stride <= 1 || (offset - offsets->phase) % offsets->stride == 0);
}

static int is_named(const struct Answer *answer, const struct Object *owner, uint64_t place, struct SiteState *state) {
  if (!owner || !answer->count)
    return 0;
  const struct Member *members = &__pta_members[answer->first];
  uint32_t object = owner - __pta_objects, found = LOAD(state->member);
  if (members[found].object != object) {
    found = 0;
    for (uint32_t count = answer->count; count > 1; count -= count / 2)
      found += members[found + count / 2].object <= object ? count / 2 : 0;
    STORE(state->member, found);
  }
  return members[found].object == object && has_offset(&members[found], offset_of(place));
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

__attribute__((noinline)) static void report_miss(const struct Site *site, uint64_t place) {
  struct Line line;
  line.length = 0;
  put(&line, __pta_text + site->file);
  for (int i = 0; i < 2 && site->line; ++i) {
    put(&line, ":");
    put_number(&line, i ? site->column : site->line);
  }
  put(&line, ": error: ");
  put(&line, __pta_text + site->action);
  put(&line, " in '");
  put(&line, __pta_text + site->function);
  put(&line, "' reaches ");
  const struct Object *owner = object_of(place);
  put(&line, owner ? __pta_text + owner->name : "outside memory");
  if (owner) {
    put(&line, "+");
    put_number(&line, offset_of(place));
  }
  put(&line, ", but ");
  put(&line, __pta_text + __pta_module.analysis);
  put(&line, " says ");
  put(&line, __pta_text + __pta_answers[site->answer].text);
  put(&line, " [pta-instrument]");
  send_line(&line, 1);
  if (!__pta_module.keeps_going)
    leave_process(MISSED);
  __atomic_add_fetch(&misses, 1, __ATOMIC_RELAXED);
}

__attribute__((noinline)) static void judge(uint64_t index, uintptr_t address, uint64_t place) {
  // An access of the first page reaches nothing: it is the program's own business to crash.
  if (!first_number || address < 4096)
    return;
  const struct Site *site = &__pta_sites[index];
  const struct Answer *answer = &__pta_answers[site->answer];
  struct SiteState *state = &__pta_states[index];
  const struct Object *owner = object_of(place);
  if (answer->classes & (owner ? owner->classes : OUTSIDE))
    STORE(state->passed, ~(place | ANY_OFFSET));
  else if (is_named(answer, owner, place, state))
    STORE(state->passed, ~place);
  else if (!covers_symbol(answer, address) && !__atomic_exchange_n(&state->has_missed, 1, __ATOMIC_RELAXED))
    report_miss(site, place);
}

/// Before an access or an indirect call.
PROBE void __pta_check(uint64_t site, void *address) {
  uint64_t *count = &checks[__pta_answers[__pta_sites[site].answer].is_unknown];
  STORE(*count, LOAD(*count) + 1);
  uint64_t place = place_of((uintptr_t)address), passed = ~LOAD(__pta_states[site].passed);
  if (touched && __pta_sites[site].access)
    note_touch(__pta_sites[site].access, (uintptr_t)address, place);
  if ((place | ANY_OFFSET) != passed && place != passed)
    judge(site, (uintptr_t)address, place);
}

/// Before an access that may be of no bytes, and then may be anywhere.
PROBE void __pta_check_range(uint64_t site, void *address, uint64_t size) {
  if (size)
    __pta_check(site, address);
}

/// In the child of a `fork`, which reports only its own checks.
static void reset_counts(void) {
  checks[0] = checks[1] = misses = 0;
  touched = 0;
}

static int sees_allocations(void) {
  void *block = malloc(1);
  int is_seen = birth_of((uintptr_t)block) != 0;
  free(block);
  return is_seen;
}

// These priorities put the library before every constructor of the program's, and after every destructor.
#pragma clang diagnostic ignored "-Wunknown-warning-option"
#pragma clang diagnostic ignored "-Wprio-ctor-dtor"

__attribute__((constructor(1))) static void start_module(void) {
  find_log();
  uint64_t count = __pta_module.object_count, classes = 0;
  uint64_t first = 1 + __atomic_fetch_add(&__pta_shared_numbers, count, __ATOMIC_RELAXED);
  if (first + count > RESERVED_NUMBER)
    give_up("the program has too many objects");
  if (pthread_key_create(&exit_key, end_thread) || pthread_atfork(0, 0, reset_counts))
    give_up("cannot watch threads and forks");
  first_number = first;
  start_overlaps();
  for (uint64_t i = 0; i < count; ++i) {
    classes |= __pta_objects[i].classes;
    if (__pta_addresses[i] && !(__pta_objects[i].classes & UNSHADOWED))
      shadow(__pta_addresses[i], __pta_objects[i].size, start_of(i));
  }
  if (classes & HEAP && !sees_allocations())
    give_up("malloc is defined outside the instrumented modules, so heap blocks cannot be tracked");
}

__attribute__((destructor(1))) static void end_module(void) {
  if (touched)
    report_overlaps();
  struct Line line;
  line.length = 0;
  put(&line, "pta-instrument: ");
  put_number(&line, LOAD(checks[0]) + LOAD(checks[1]));
  put(&line, " checks, ");
  put_number(&line, LOAD(checks[0]));
  put(&line, " against known sets, ");
  put_number(&line, LOAD(misses));
  put(&line, " missed");
  send_line(&line, LOAD(misses) != 0);
  if (LOAD(misses)) {
    fflush(0);
    leave_process(MISSED);
  }
}
