// qsort and bsearch call back with pointers the program never passes itself; qsort also moves pointers between
// elements.
// RUN: %S/Inputs/check %s %t

#include <stdlib.h>
void MAYALIAS(const void *, const void *);
struct item {
  int rank;
  int *data;
};
static int low, high, decoy;
static const void *last_key = &decoy;
static int *top_seen = &decoy;
static int by_rank(const void *l, const void *r) {
  const struct item *a = l, *b = r;
  top_seen = a->rank > b->rank ? a->data : b->data;
  return a->rank - b->rank;
}
static int has_rank(const void *key, const void *e) {
  last_key = key;
  return *(const int *)key - ((const struct item *)e)->rank;
}
int main(void) {
  struct item items[2] = {{9, &high}, {4, &low}};
  qsort(items, 2, sizeof *items, by_rank);
  MAYALIAS(items[0].data, &low);
  MAYALIAS(top_seen, &high);
  int wanted = 9;
  struct item *hit = bsearch(&wanted, items, 2, sizeof *items, has_rank);
  MAYALIAS(hit, &items[1]);
  MAYALIAS(last_key, &wanted);
  return 0;
}
