// A command-line string in a shared container must not make the container's other contents unknown.
// RUN: %S/Inputs/check %s %t
#include <stdlib.h>
struct entry {
  void *value;
  struct entry *next;
};
struct action {
  void (*run)(void);
  struct action *owner;
};
static struct entry *table;
static void put(void *value) {
  struct entry *e = malloc(sizeof *e);
  e->value = value, e->next = table, table = e;
}
static void hello(void) {}
int main(int argc, char **argv) {
  struct action a = {hello};
  put(argv[0]), put(&a);
  struct action *found = table->value;
  found->owner = &a;
  found->run(); // CALLS: hello
}
