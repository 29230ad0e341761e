// At -O2 a reversing copy loop and a crossed pair copy become <2 x ptr> loads, shuffles and stores.
// RUN: %S/Inputs/check %s %t

void MAYALIAS(const void *, const void *);
void NOALIAS(const void *, const void *);
struct ends {
  int *head, *tail;
};
static int usual, rare, h, t, decoy, bystander;
static volatile int size = 16;
__attribute__((noinline)) void reverse_into(int **restrict to, int **restrict from, int n) {
  for (int i = 0; i < n; i++)
    to[i] = from[n - 1 - i];
}
__attribute__((noinline)) void flip(struct ends *restrict to, const struct ends *restrict from) {
  to->head = from->tail;
  to->tail = from->head;
}
int main(void) {
  int *from[16], *to[16];
  for (int i = 0; i < 16; i++) {
    from[i] = &usual;
    to[i] = &decoy;
  }
  from[13] = &rare;
  reverse_into(to, from, size);
  MAYALIAS(to[2], &rare);
  struct ends e = {&h, &t}, f = {&decoy, &decoy};
  flip(&f, &e);
  MAYALIAS(f.head, &t);
  MAYALIAS(f.tail, &h);
  NOALIAS(f.tail, &bystander);
  return 0;
}
