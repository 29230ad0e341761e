// What the pass tells the library about one module. plugin/src/instrument/tables.rs writes these layouts.
#pragma once

#include <stdint.h>

/// A function that the pass calls. Each module has its own copy.
#define PROBE __attribute__((noinline))
/// One for the whole process, however many of its modules are instrumented.
#define SHARED __attribute__((weak))

/// An offset into `__pta_text`.
typedef uint32_t Text;

/// The classes of memory that the library itself tells apart.
enum {
  /// No object of this module.
  OUTSIDE = 1,
  HEAP = 2,
  /// A symbol that may share its bytes with others, and so has no shadow.
  UNSHADOWED = 4,
  /// An allocation that the analysis tells apart by its callers.
  CLONED = 16,
  /// A block of a declared allocator, and one whose size is declared too.
  POOLED = 32,
  SIZED = 64,
  ESCAPED = 1 << 8,
};

struct Module {
  uint32_t object_count;
  uint32_t keeps_going;
  Text analysis;
  /// The number of indirect accesses, and whether the share of them that overlap is wanted.
  uint32_t access_count, reports_share;
  /// How many analyses with fewer assumptions have an answer for each site.
  uint32_t relaxation_count;
};

struct Object {
  Text name;
  uint32_t classes;
  /// Of a global or a function.
  uint64_t size;
  /// A bit for each clone.
  uint64_t escaped_clones;
};

/// The `x` with `low <= x <= high` and `x = phase (mod stride)`.
struct Offsets {
  int64_t low, high, stride, phase;
};

struct Member {
  uint32_t object, offsets;
  uint64_t clones;
};

/// A points-to set: all memory of some classes, and members in the order of their objects.
struct Answer {
  uint32_t classes, first, count, is_unknown;
  Text text;
};

/// A checked operand.
struct Site {
  uint32_t answer;
  Text file, function, action;
  uint32_t line, column;
  /// Its number among the indirect accesses, from 1. Otherwise 0.
  uint32_t access;
};

/// Threads race on these fields, each of which is right or harmless on its own.
struct SiteState {
  /// The complement of the last place that passed, with `ANY_OFFSET` if the whole object would.
  uint64_t passed;
  /// The member that it matched.
  uint32_t member;
  uint32_t has_missed;
};

extern const struct Module __pta_module;
extern const struct Object __pta_objects[];
/// For each object, null unless it is a global or a function.
extern const uintptr_t __pta_addresses[];
extern const struct Offsets __pta_offsets[];
extern const struct Member __pta_members[];
extern const struct Answer __pta_answers[];
extern const struct Site __pta_sites[];
/// For each site, the answer of each relaxation.
extern const uint32_t __pta_relaxed_answers[];
/// For each relaxation, the assumptions that it does without.
extern const Text __pta_blames[];
extern struct SiteState __pta_states[];
extern const char __pta_text[];

#define LOAD(variable) __atomic_load_n(&(variable), __ATOMIC_RELAXED)
#define STORE(variable, value) __atomic_store_n(&(variable), value, __ATOMIC_RELAXED)
