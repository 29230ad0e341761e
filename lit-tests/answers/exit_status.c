// A 32-bit exit status that was read beside a pointer must not make that pointer's target escape.
// RUN: %S/Inputs/check %s %t
struct job {
  void (*run)(void);
};
static void hello(void) {}
int main(int argc, char **argv) {
  struct job j = {hello};
  struct {
    int code[2];
    struct job *j;
  } s = {{0, 1}, &j};
  s.j->run(); // CALLS: hello
  return s.code[argc > 1 ? argc - 2 : 0];
}
