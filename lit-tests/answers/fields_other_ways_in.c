// Every way to fill a field that the assumption allows still reaches the call, also where the memory is unknown.
// RUN: %S/Inputs/check %s %t andersen
// RUN: %S/Inputs/check %s %t
#include <string.h>
typedef void (*hook)(void);
struct base {
  short kind;
  hook run;
};
struct more {
  short kind;
  hook run;
  int extra;
};
struct twin {
  char kind[2];
  hook run;
};
struct other {
  float weight;
  hook run;
};
struct apart {
  long a, b;
  hook run;
};
union either {
  struct base base;
  struct other other;
};
void keep(void *);
void *fetch(void);
static void by_prefix(void) {}
static void by_address(void) {}
static void by_accessor(void) {}
static void by_copy(void) {}
static void by_cast(void) {}
static void by_start(void) {}
static void by_global(void) {}
static void never(void) {}
static struct base first = {1, by_start}, second;
static void hand_over(void *it) { keep(it); }
static void set(hook *place, hook to) { *place = to; }
static hook *place_in(struct base *b) { return &b->run; }
static void run(struct base *b) {
  b->run(); // CALLS: by_prefix by_address by_accessor by_copy by_cast by_start by_global
}
int main(void) {
  struct more m;
  struct base a, b, c, d;
  struct twin t;
  struct apart unrelated;
  m.run = by_prefix;
  set(&a.run, by_address);
  *place_in(&b) = by_accessor;
  t.run = by_copy;
  memcpy(&c, &t, sizeof c);
  ((hook *)&d)[1] = by_cast;
  second.run = by_global;
  unrelated.run = never;
  hand_over(&m), hand_over(&a), hand_over(&b), hand_over(&c), hand_over(&d);
  hand_over(&first), hand_over(&second), hand_over(&unrelated);
  run(fetch());
}
