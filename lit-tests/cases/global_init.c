// Nested static initialisers with interior addresses, a constructor that runs before main, a symbol alias and a thread-
// local.
// RUN: %S/Inputs/check %s %t

void MAYALIAS(const void *, const void *);
void NOALIAS(const void *, const void *);
struct point {
  int x, y;
};
struct point origin;
static int decoy, early, renamed, local_target, bystander;
struct route {
  char tag;
  struct {
    int *to[2];
  } hops;
} routes[2] = {{'a', {{&decoy, &decoy}}}, {'b', {{&decoy, &origin.y}}}};
int *volatile prepared = &decoy;
int *volatile real_name = &decoy;
extern int *volatile other_name __attribute__((alias("real_name")));
_Thread_local int *per_thread = &local_target;
__attribute__((constructor)) static void prepare(void) { prepared = &early; }
__attribute__((noinline)) void rebind(void) { other_name = &renamed; }
int main(void) {
  MAYALIAS(prepared, &early);
  MAYALIAS(routes[1].hops.to[1], &origin.y);
  rebind();
  MAYALIAS(real_name, &renamed);
  MAYALIAS(per_thread, &local_target);
  NOALIAS(real_name, &bystander);
  return 0;
}
