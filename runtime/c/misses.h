// Tells of a miss, and of the assumption that the program has broken, if that explains it.
#pragma once

#include "answers.h"

static uint64_t misses;

/// For each object, the first site that made a pointer to it which its answer does not name. Null without assumptions.
static const struct Site **first_astray;

static void start_misses(void) {
  if (__pta_module.relaxation_count)
    first_astray = reserve((__pta_module.object_count + 1) * sizeof *first_astray);
}

static void put_location(struct Line *line, const struct Site *site) {
  put(line, __pta_text + site->file);
  for (int i = 0; i < 2 && site->line; ++i) {
    put(line, ":");
    put_number(line, i ? site->column : site->line);
  }
}

static void put_action(struct Line *line, const struct Site *site) {
  put(line, __pta_text + site->action);
  put(line, " in '");
  put(line, __pta_text + site->function);
  put(line, "'");
}

/// Names each of the relaxations `first..end` that covers the place, and returns whether there is any.
static int put_relaxations(struct Line *line, const struct Site *site, uintptr_t address, uint64_t place,
                           uint32_t first, uint32_t end, int is_class_enough) {
  const uint32_t *answers = &__pta_relaxed_answers[(site - __pta_sites) * __pta_module.relaxation_count];
  int found = 0;
  for (uint32_t i = first; i < end; ++i) {
    const struct Answer *answer = &__pta_answers[answers[i]];
    if (covers_by_name(answer, address, place) || (is_class_enough && covers_class(answer, object_of(place)))) {
      put(line, found++ ? " or " : "; the program breaks ");
      put(line, __pta_text + __pta_blames[i]);
    }
  }
  return found;
}

/// Without one assumption much may become unknown, which covers any miss. So an answer that names the place says more.
static void put_broken_assumption(struct Line *line, const struct Site *site, uintptr_t address, uint64_t place) {
  uint32_t count = __pta_module.relaxation_count, single = count > 1 ? count - 1 : count;
  if (!put_relaxations(line, site, address, place, 0, single, 0) &&
      !put_relaxations(line, site, address, place, 0, single, 1) &&
      !put_relaxations(line, site, address, place, single, count, 1))
    return;
  const struct Object *owner = object_of(place);
  const struct Site *origin = owner ? LOAD(first_astray[owner - __pta_objects]) : 0;
  if (origin) {
    put(line, ", first seen in ");
    put_action(line, origin);
    put(line, " at ");
    put_location(line, origin);
  }
}

enum Miss {
  OTHER_PLACE,
  /// The answer names the object, but only as clones that earlier accesses have ruled out.
  OTHER_CLONE,
  /// The answer names a pool's block, whose bytes are another's.
  OTHER_BLOCK,
};

__attribute__((noinline)) static void report_miss(const struct Site *site, uintptr_t address, uint64_t place,
                                                  enum Miss miss) {
  if (__atomic_exchange_n(&__pta_states[site - __pta_sites].has_missed, 1, __ATOMIC_RELAXED))
    return;
  struct Line line;
  line.length = 0;
  put_location(&line, site);
  put(&line, ": error: ");
  put_action(&line, site);
  put(&line, " reaches ");
  const struct Object *owner = object_of(place);
  put(&line, owner ? __pta_text + owner->name : "outside memory");
  if (owner) {
    put(&line, "+");
    put_number(&line, offset_of(place));
  }
  put(&line, miss == OTHER_CLONE ? " as allocated for another caller, but " : ", but ");
  put(&line, __pta_text + __pta_module.analysis);
  put(&line, " says ");
  put(&line, __pta_text + __pta_answers[site->answer].text);
  if (miss == OTHER_BLOCK)
    put(&line, "; a declared allocator has returned bytes that are still in use");
  if (miss == OTHER_PLACE)
    put_broken_assumption(&line, site, address, place);
  put(&line, " [pta-instrument]");
  send_line(&line, 1);
  if (!__pta_module.keeps_going)
    leave_process(MISSED);
  __atomic_add_fetch(&misses, 1, __ATOMIC_RELAXED);
}

/// After a pointer is loaded or made from a number. It may dangle or lie past an end, so this alone is no miss.
PROBE void __pta_trace(uint64_t index, void *pointer) {
  const struct Object *owner = first_number ? object_of(place_of((uintptr_t)pointer)) : 0;
  if (!owner || LOAD(first_astray[owner - __pta_objects]))
    return;
  const struct Site *site = &__pta_sites[index];
  const struct Answer *answer = &__pta_answers[site->answer];
  if (!covers_class(answer, owner) && !member_for(answer, owner, &__pta_states[index].member))
    STORE(first_astray[owner - __pta_objects], site);
}
