// A table of functions erased to void(*)(void) and cast back to their own types at the call.
// RUN: %S/Inputs/check %s %t

void MAYALIAS(const void *, const void *);
void NOALIAS(const void *, const void *);
typedef void (*erased)(void);
struct command {
  int arity;
  erased code;
};
static int a, b, fallback, bystander;
static int *nullary(void) { return &fallback; }
static int *unary(int *p) { return p; }
static int *binary(int *p, int *q) {
  (void)p;
  return q;
}
struct command commands[] = {{0, (erased)nullary}, {1, (erased)unary}, {2, (erased)binary}};
__attribute__((noinline)) int *dispatch(int i, int *p, int *q) {
  const struct command *c = &commands[i];
  if (c->arity == 0)
    return ((int *(*)(void))c->code)();
  if (c->arity == 1)
    return ((int *(*)(int *))c->code)(p);
  return ((int *(*)(int *, int *))c->code)(p, q);
}
int main(void) {
  MAYALIAS(dispatch(0, &a, &b), &fallback);
  MAYALIAS(dispatch(1, &a, &b), &a);
  MAYALIAS(dispatch(2, &a, &b), &b);
  NOALIAS(dispatch(2, &a, &b), &bystander);
  return 0;
}
