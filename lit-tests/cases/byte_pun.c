// Records exchanged by a byte-wise loop; a pointer written through one union member and read through another of
// different layout.
// RUN: %S/Inputs/check %s %t

#include <stddef.h>
void MAYALIAS(const void *, const void *);
struct rec {
  int key;
  int *val;
};
union view {
  struct {
    int a, b;
    int *p;
  } narrow;
  struct {
    long long ab;
    int *q;
  } wide;
};
static int left, right, decoy, punned;
__attribute__((noinline)) void exchange(void *x, void *y, size_t n) {
  unsigned char *s = x, *t = y;
  while (n--) {
    unsigned char c = *s;
    *s++ = *t;
    *t++ = c;
  }
}
__attribute__((noinline)) void put(union view *u, int *p) { u->narrow.p = p; }
__attribute__((noinline)) int *get(union view *u) { return u->wide.q; }
int main(void) {
  struct rec r = {1, &left}, s = {2, &right};
  exchange(&r, &s, sizeof r);
  MAYALIAS(r.val, &right);
  MAYALIAS(s.val, &left);
  union view u = {.wide = {0, &decoy}};
  put(&u, &punned);
  MAYALIAS(get(&u), &punned);
  return 0;
}
