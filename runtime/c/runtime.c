// The run-time library of pta-instrument: checks addresses against the answers that the pass left in the module.
//
// Invariant: no probe takes a lock, allocates from the heap or changes `errno`.
#include "heap.h"
#include "misses.h"
#include "overlaps.h"
#include "pools.h"
#include "stack.h"

#include <stdio.h>

/// Checks made against known and against unknown sets. Threads may lose some of each other's counts.
static uint64_t checks[2];

/// The address may yet be in a symbol or in a pool's block, neither of which is in the shadow.
static void judge_unshadowed(const struct Site *site, uintptr_t address, uint64_t place, enum Miss miss) {
  const struct Answer *answer = &__pta_answers[site->answer];
  uint64_t block = 0;
  if (!covers_pool_block(answer, address, object_of(place), &block) && !covers_symbol(answer, address))
    report_miss(site, address, block ? block : place, block ? OTHER_BLOCK : miss);
}

/// A block of an allocation that has clones must be the same one of them at every access.
static void judge_clone(const struct Site *site, uintptr_t address, uint64_t place, const struct Member *member) {
  uint64_t allowed = clones_allowed(&__pta_answers[site->answer], object_of(place), member);
  uint64_t *ruled_out = clones_ruled_out(address - offset_of(place));
  if (allowed & ~LOAD(*ruled_out))
    STORE(*ruled_out, LOAD(*ruled_out) | ~allowed);
  else
    judge_unshadowed(site, address, place, allowed ? OTHER_CLONE : OTHER_PLACE);
}

__attribute__((noinline)) static void judge(uint64_t index, uintptr_t address, uint64_t place) {
  // An access of the first page reaches nothing: it is the program's own business to crash.
  if (!first_number || address < 4096)
    return;
  const struct Site *site = &__pta_sites[index];
  const struct Answer *answer = &__pta_answers[site->answer];
  struct SiteState *state = &__pta_states[index];
  const struct Object *owner = object_of(place);
  int is_cloned = owner && owner->classes & CLONED;
  if (!is_cloned && covers_class(answer, owner)) {
    STORE(state->passed, ~(place | ANY_OFFSET));
    return;
  }
  const struct Member *member = member_for(answer, owner, &state->member);
  if (member && !has_offset(member, offset_of(place)))
    member = 0;
  if (is_cloned)
    judge_clone(site, address, place, member);
  else if (member)
    STORE(state->passed, ~place);
  else
    judge_unshadowed(site, address, place, OTHER_PLACE);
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
  start_misses();
  start_overlaps();
  for (uint64_t i = 0; i < count; ++i)
    classes |= __pta_objects[i].classes;
  if (classes & POOLED)
    start_pools();
  first_number = first;
  for (uint64_t i = 0; i < count; ++i)
    if (__pta_addresses[i] && !(__pta_objects[i].classes & UNSHADOWED))
      shadow(__pta_addresses[i], __pta_objects[i].size, start_of(i));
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
