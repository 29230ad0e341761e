// Stands in for Csmith's own header, and adds what generate.py puts into a program.
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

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
#define OBSERVE(...)                                                                                                   \
  mix(__builtin_choose_expr(__builtin_classify_type((__VA_ARGS__)) == __builtin_classify_type(0), (__VA_ARGS__),       \
                            ((__VA_ARGS__), 0)))

// A channel gives back the address that it is given, by a way that a pointer analysis can follow and LLVM cannot.
#define PASS(channel, address) ((__typeof__(address))channel((void *)(address)))

// Stays 0, which not even LTO may assume.
__attribute__((used)) int never;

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
