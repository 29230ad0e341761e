// A deflate-style state: the output buffer and tables hang off one heap struct, and come from a pluggable allocator.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
typedef struct {
  void *(*alloc)(size_t);
  uint8_t *out;
  uint16_t *code;
  uint8_t *bits;
  size_t pos;
  uint32_t acc;
  int have;
} Enc;
static void *default_alloc(size_t n) { return calloc(1, n); }
static void *loud_alloc(size_t n) {
  fputs("alloc\n", stderr);
  return calloc(1, n);
}
Enc *enc_new(void *(*alloc)(size_t), size_t room) {
#ifdef PLAIN_MALLOC
  alloc = default_alloc;
#else
  if (!alloc)
    alloc = default_alloc;
#endif
  Enc *e = alloc(sizeof *e);
  e->alloc = alloc, e->out = alloc(room), e->code = alloc(512), e->bits = alloc(256);
  for (int i = 0; i < 256; i++)
    e->bits[i] = 5 + i % 7, e->code[i] = i * 29 & ((1 << e->bits[i]) - 1);
  return e;
}
static void put_bits(Enc *e, unsigned v, int n) {
  e->acc |= v << e->have, e->have += n;
  if (e->have >= 16)
    e->out[e->pos++] = e->acc, e->out[e->pos++] = e->acc >> 8, e->acc >>= 16, e->have -= 16;
}
__attribute__((noinline)) void encode(Enc *e, const uint8_t *in, int n) {
#ifdef BY_HAND
  Enc l = *e;
  for (int i = 0; i < n; i++)
    put_bits(&l, l.code[in[i]], l.bits[in[i]]);
  *e = l;
#else
  for (int i = 0; i < n; i++)
    put_bits(e, e->code[in[i]], e->bits[in[i]]);
#endif
}
int main(int argc, char **argv) {
  int n = 8191 + argc;
  uint8_t *in = malloc(n);
  for (int i = 0; i < n; i++)
    in[i] = i * i >> 3;
  Enc *e = enc_new(argc > 5 ? loud_alloc : NULL, 2 * n);
  unsigned h = 0;
  for (int r = 0; r < 50; r++)
    e->pos = 0, encode(e, in, n), h = h * 31 + e->out[r * 9] + e->pos;
  printf("%u\n", h);
}
