// A two-word struct returned in registers (insertvalue/extractvalue) and a large one passed byval and returned through
// sret.
// RUN: %S/Inputs/check %s %t

#include <stddef.h>
void MAYALIAS(const void *, const void *);
void NOALIAS(const void *, const void *);
struct span {
  char *begin, *end;
};
struct big {
  char *a, *b, *c, *d;
};
static char text[8], x, y, decoy, bystander;
__attribute__((noinline)) struct span make_span(char *p, size_t n) { return (struct span){p, p + n}; }
__attribute__((noinline)) struct big rotate(struct big in) { return (struct big){in.d, in.a, in.b, in.c}; }
int main(void) {
  struct span s = make_span(text, 5);
  MAYALIAS(s.begin, text);
  MAYALIAS(s.end, &text[5]);
  struct big before = {&x, &decoy, &decoy, &y};
  struct big after = rotate(before);
  MAYALIAS(after.a, &y);
  MAYALIAS(after.b, &x);
  NOALIAS(after.c, &bystander);
  return 0;
}
