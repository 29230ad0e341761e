// An ops table in a heap context. Two implementations exist; each is used with one container only.
#include <stdio.h>
#include <stdlib.h>
struct ops {
  unsigned (*hash)(unsigned);
  int (*equal)(unsigned, unsigned);
};
static unsigned mul_hash(unsigned k) { return k * 2654435761u >> 12; }
static unsigned low_hash(unsigned k) { return (k & 0xffff) * 40503u; }
static int same(unsigned a, unsigned b) { return a == b; }
static int same_low(unsigned a, unsigned b) { return (a & 0xffff) == (b & 0xffff); }
const struct ops full_ops = {mul_hash, same}, low_ops = {low_hash, same_low};
struct set {
  const struct ops *ops;
  unsigned mask, count, *slot;
};
struct set *set_new(const struct ops *ops, unsigned size) {
  struct set *s = malloc(sizeof *s);
  s->ops = ops, s->mask = size - 1, s->count = 0, s->slot = calloc(size, sizeof *s->slot);
  return s;
}
#ifdef BY_HAND
#define OPS(s) (&full_ops)
#else
#define OPS(s) (s)->ops
#endif
__attribute__((noinline)) void set_add_all(struct set *s, const unsigned *keys, int n) {
  for (int i = 0; i < n; i++) {
    unsigned at = OPS(s)->hash(keys[i]) & s->mask;
    while (s->slot[at] && !OPS(s)->equal(s->slot[at], keys[i]))
      at = (at + 1) & s->mask;
    if (!s->slot[at])
      s->slot[at] = keys[i], s->count++;
  }
}
__attribute__((noinline)) unsigned set_bucket(const struct set *s, unsigned k) { return s->ops->hash(k) & s->mask; }
int main(int argc, char **argv) {
  int n = 4095 + argc;
  unsigned *keys = malloc(n * sizeof *keys);
  for (int i = 0; i < n; i++)
    keys[i] = i * 7 + 1;
  struct set *big = set_new(&full_ops, 16384), *small = set_new(&low_ops, 64);
  for (int r = 0; r < 100; r++)
    set_add_all(big, keys, n);
  printf("%u %u %u\n", big->count, set_bucket(small, 77), set_bucket(big, 77));
}
