// Unions and structs that are passed and returned by value. The ABI gives an address in one another type.
#include <stdarg.h>

union small {
  long number;
  void *address;
};

OUTLINED union small same_small(union small value) { return never ? (union small){0} : value; }

static void *by_small_union(void *address) { return same_small((union small){.address = address}).address; }

struct variant {
  int kind;
  union {
    double real;
    char bytes[8];
    void *address;
  };
};

OUTLINED struct variant retagged(struct variant value) {
  value.kind += never;
  return value;
}

static void *by_variant(void *address) { return retagged((struct variant){1, .address = address}).address; }

union large {
  char bytes[40];
  void *addresses[5];
};

OUTLINED union large moved_up(union large value) {
  value.addresses[3] = value.addresses[1];
  return value;
}

static void *by_large_union(void *address) { return moved_up((union large){.addresses[1] = address}).addresses[3]; }

union wide {
  unsigned __int128 number;
  void *addresses[2];
};

OUTLINED union wide rotated(union wide value) { return (union wide){value.number << 64 | value.number >> 64}; }

static void *by_wide_union(void *address) { return rotated((union wide){.addresses = {address}}).addresses[1]; }

OUTLINED void *last_variant(int count, ...) {
  va_list list;
  struct variant last = {0};
  va_start(list, count);
  while (count--)
    last = va_arg(list, struct variant);
  va_end(list);
  return last.address;
}

static void *by_variadic_union(void *address) {
  struct variant empty = {0};
  return last_variant(4, empty, empty, empty, (struct variant){1, .address = address});
}
