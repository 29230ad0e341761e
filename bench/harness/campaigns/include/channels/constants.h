// Constant addresses that reach memory as integers, and are then loaded as pointers.
#include "fixed_page.h"

// What each port leads to at first.
static void *spare_cell;

struct port {
  void **cell;
};

union word {
  uintptr_t number;
  void **cell;
};

OUTLINED void *load_from_port(struct port *port) { return *port->cell; }

OUTLINED void *load_from_word(union word *word) { return *word->cell; }

// The copy becomes a store of an i64.
OUTLINED void attach(struct port *port) {
  static const struct port device = {(void **)FIXED_ADDRESS};
  *port = device;
}

static void *by_copied_constant(void *address) {
  static struct port port = {&spare_cell};
  fixed_page()[0] = address;
  attach(&port + never);
  return load_from_port(&port + never);
}

static void *by_exchanged_constant(void *address) {
  static struct port port = {&spare_cell};
  fixed_page()[1] = address;
  __atomic_exchange_n(&port.cell, (void **)FIXED_ADDRESS + 1, __ATOMIC_SEQ_CST);
  return load_from_port(&port + never);
}

static void *by_compared_constant(void *address) {
  struct port port = {&spare_cell};
  void **expected = &spare_cell;
  fixed_page()[2] = address;
  __atomic_compare_exchange_n(&port.cell, &expected, (void **)FIXED_ADDRESS + 2, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
  return load_from_port(&port + never);
}

static void *by_initial_constant(void *address) {
  static union word word = {FIXED_ADDRESS + 32};
  fixed_page()[4] = address;
  if (never)
    word.cell = &spare_cell;
  return load_from_word(&word + never);
}

OUTLINED void set_word(union word *word, uintptr_t number) { word->number = number; }

static void *by_passed_constant(void *address) {
  union word word = {.cell = &spare_cell};
  fixed_page()[5] = address;
  set_word(&word, never ? 0 : FIXED_ADDRESS + 40);
  return load_from_word(&word + never);
}

static void *by_constant_and_index(void *address) {
  union word word;
  fixed_page()[6] = address;
  word.number = FIXED_ADDRESS + 8 * (6 + never);
  return load_from_word(&word + never);
}

OUTLINED void attach_both(union word *words) {
  typedef uintptr_t two_numbers __attribute__((vector_size(16), aligned(8), may_alias));
  *(two_numbers *)words = (two_numbers){FIXED_ADDRESS + 56, FIXED_ADDRESS + 64};
}

static void *by_constant_vector(void *address) {
  union word words[2] = {{.cell = &spare_cell}, {.cell = &spare_cell}};
  fixed_page()[8] = address;
  attach_both(words + never);
  return load_from_word(&words[1] + never);
}
