// Flexible array of structs written at a variable index and read at a constant one; a store to one element must not
// kill another.
// RUN: %S/Inputs/check %s %t

#include <stdlib.h>
void MAYALIAS(const void *, const void *);
void NOALIAS(const void *, const void *);
struct entry {
  int *key, *value;
};
struct table {
  size_t count;
  struct entry rows[];
};
static int k, v, decoy, bystander;
static volatile size_t which = 2;
__attribute__((noinline)) void set(struct table *t, size_t i, int *key, int *value) {
  t->rows[i].key = key;
  t->rows[i].value = value;
}
__attribute__((noinline)) void reset_first(struct entry *e) { e[0].value = &decoy; }
int main(void) {
  struct table *t = malloc(sizeof *t + 3 * sizeof(struct entry));
  if (!t)
    abort();
  t->count = 3;
  set(t, which, &k, &v);
  reset_first(t->rows);
  MAYALIAS(t->rows[2].value, &v);
  MAYALIAS(&t->rows[which].key, &t->rows[2].key);
  NOALIAS(t->rows[2].key, &bystander);
  struct entry local[3];
  local[which].value = &v;
  reset_first(local);
  MAYALIAS(local[2].value, &v);
  free(t);
  return 0;
}
