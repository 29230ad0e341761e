// A growable byte buffer: each char store may clobber buf->len, buf->cap and buf->data.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
typedef struct {
  unsigned char *data;
  size_t len, cap;
} Buf;
Buf *buf_new(void) {
  Buf *b = calloc(1, sizeof *b);
  if (!b)
    abort();
  return b;
}
__attribute__((noinline)) void buf_reserve(Buf *b, size_t more) {
  if (b->len + more <= b->cap)
    return;
  b->cap = 2 * (b->len + more);
  if (!(b->data = realloc(b->data, b->cap)))
    abort();
}
static void put(Buf *b, unsigned char c) { b->data[b->len++] = c; }
#ifdef BY_HAND
#define R restrict
#else
#define R
#endif
__attribute__((noinline)) void put_words(Buf *R b, const uint32_t *R w, int n) {
  for (int i = 0; i < n; i++)
    put(b, w[i] >> 24), put(b, w[i] >> 16), put(b, w[i] >> 8), put(b, w[i]);
}
int main(int argc, char **argv) {
  int n = 4095 + argc;
  uint32_t *w = malloc(n * sizeof *w), h = 0;
  for (int i = 0; i < n; i++)
    w[i] = i * 2654435761u;
  Buf *b = buf_new();
  for (int r = 0; r < 100; r++) {
    b->len = 0;
    w[r] ^= r;
    buf_reserve(b, 4 * n);
    put_words(b, w, n);
    h = h * 31 + b->data[r * 5];
  }
#ifdef TO_FILE // What a real writer does with its bytes.
  FILE *f = fopen("/dev/null", "wb");
  fwrite(b->data, 1, b->len, f);
  fclose(f);
#endif
  printf("%u\n", h);
}
