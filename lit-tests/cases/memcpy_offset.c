// memcpy of one struct's tail onto another's head, and a variable-length copy behind void pointers.
// RUN: %S/Inputs/check %s %t

#include <stddef.h>
#include <string.h>
void MAYALIAS(const void *, const void *);
void NOALIAS(const void *, const void *);
struct wide {
  int id, flags;
  int *first, *second, *third;
};
struct pair {
  int *x, *y;
};
static int a, b, c, decoy, bystander;
static volatile size_t whole = sizeof(struct wide);
__attribute__((noinline)) void take_tail(struct pair *to, const struct wide *from) {
  memcpy(to, (const char *)from + offsetof(struct wide, second), sizeof *to);
}
__attribute__((noinline)) void blit(void *to, const void *from, size_t n) { memcpy(to, from, n); }
int main(void) {
  struct wide w = {1, 2, &a, &b, &c};
  struct pair p = {&decoy, &decoy};
  take_tail(&p, &w);
  MAYALIAS(p.x, &b);
  MAYALIAS(p.y, &c);
  struct wide twin = {0, 0, &decoy, &decoy, &decoy};
  blit(&twin, &w, whole);
  MAYALIAS(twin.third, &c);
  NOALIAS(twin.first, &bystander);
  return 0;
}
