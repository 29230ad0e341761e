// Outside code may write the fields of a type that it is given or returns.
// RUN: %S/Inputs/check %s %t
struct given {
  int kind;
  void (*run)(void);
};
struct returned {
  long a, b;
  void (*run)(void);
};
void fill(struct given *);
struct returned *make(void);
static void hello(void) {}
int main(void) {
  struct given g;
  g.run = hello;
  fill(&g);
  g.run(); // CALLS: hello <outside>
  struct returned *r = make();
  r->run(); // CALLS: hello <outside>
}
