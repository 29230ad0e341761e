// Structs of two types in one untyped list keep their own callbacks, although these lie at the same offset.
// RUN: %S/Inputs/check %s %t
// RUN: %S/Inputs/check %s %t sfs
#include <stdlib.h>
struct link {
  void *value;
  struct link *next;
};
struct timer {
  int due;
  void (*fire)(void);
};
struct codec {
  long level;
  void (*flush)(void);
};
static struct link *list;
static void put(void *value) {
  struct link *l = malloc(sizeof *l);
  l->value = value, l->next = list, list = l;
}
static void ring(void) {}
static void drain(void) {}
int main(void) {
  static struct timer t = {1, ring};
  static struct codec c = {2, drain};
  put(&t), put(&c);
  ((struct codec *)list->value)->flush();      // CALLS: drain
  ((struct timer *)list->next->value)->fire(); // CALLS: ring
}
