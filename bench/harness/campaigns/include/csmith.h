// Stands in for Csmith's own header, and adds what generate.py puts into a program.
#define _GNU_SOURCE
#include <stdlib.h>
#include <string.h>

// The programs have no floats, and the checks on them need headers that are slow to read.
#define UNSAFE_FLOAT
#include "probes.h"
#include "random_inc.h"

#define OUTLINED __attribute__((noinline)) static

static uint64_t hash;

static void mix(uint64_t value) { hash = (hash + value) * 0x9E3779B97F4A7C15; }

// Csmith's own checksum, inlined for every variable, takes longer to compile than the program does.
OUTLINED void mix_variable(uint64_t value) { mix(value ^ hash >> 29); }

#define transparent_crc(value, name, is_verbose) mix_variable(value)
#define crc32_context ((uint32_t)(hash >> 32 ^ hash))
#define crc32_gentab()

// Adds a statement's value to the checksum if it is an integer, so that a wrong one shows even if it is overwritten.
#define OBSERVE(...) mix(__builtin_choose_expr(IS_INTEGER((__VA_ARGS__)), (__VA_ARGS__), ((__VA_ARGS__), 0)))
#define IS_INTEGER(value)                                                                                              \
  _Generic(value,                                                                                                      \
      char: 1,                                                                                                         \
      int8_t: 1,                                                                                                       \
      uint8_t: 1,                                                                                                      \
      int16_t: 1,                                                                                                      \
      uint16_t: 1,                                                                                                     \
      int32_t: 1,                                                                                                      \
      uint32_t: 1,                                                                                                     \
      int64_t: 1,                                                                                                      \
      uint64_t: 1,                                                                                                     \
      default: 0)

// A channel gives back the address that it is given, by a way that a pointer analysis can follow and LLVM cannot.
#define PASS(channel, address) ((__typeof__(address))channel((void *)(address)))

// Stays 0, which not even LTO may assume.
__attribute__((used)) int never;

// Puts the address into a cell by one pointer, and takes it out by another. It is lost if the two are said to be apart.
static inline __attribute__((always_inline)) void *through(void *written, void *read, void *address) {
  *(void **)read = 0;
  *(void **)written = address;
  return *(void **)read;
}

// One of the functions in channels/. A reference build defines DIRECT_WAYS, and does without them.
#ifdef DIRECT_WAYS
#define BY_WAY(name, way)                                                                                              \
  static void *name(void *address) { return address; }
#else
#define BY_WAY(name, way)                                                                                              \
  static void *name(void *address) { return way(address); }
#endif

#define BY_BOTH(name, first, second)                                                                                   \
  static void *name(void *address) { return second(first(address)); }

#define BY_RETURN(name)                                                                                                \
  OUTLINED void *name(void *address) { return never ? 0 : address; }

#define BY_GLOBAL(name)                                                                                                \
  static void *name##_cell;                                                                                            \
  OUTLINED void *name##_get(void) { return name##_cell; }                                                              \
  static void *name(void *address) {                                                                                   \
    name##_cell = address;                                                                                             \
    return name##_get();                                                                                               \
  }

#define BY_FIELD(name)                                                                                                 \
  OUTLINED void name##_set(void **field, void *address) { *field = address; }                                          \
  static void *name(void *address) {                                                                                   \
    void *pair[2];                                                                                                     \
    name##_set(&pair[1], address);                                                                                     \
    return pair[1];                                                                                                    \
  }

#define BY_HEAP(name)                                                                                                  \
  OUTLINED void *name##_take(void **box) {                                                                             \
    void *address = *box;                                                                                              \
    free(box);                                                                                                         \
    return address;                                                                                                    \
  }                                                                                                                    \
  static void *name(void *address) { return name##_take(memcpy(malloc(sizeof address), &address, sizeof address)); }

#define BY_INTEGER(name)                                                                                               \
  OUTLINED uintptr_t name##_number(void *address) { return never ? 0 : (uintptr_t)address; }                           \
  static void *name(void *address) { return (void *)name##_number(address); }
