// A load from unknown memory yields what is stored in its field, and not every function that escaped.
// RUN: %S/Inputs/check %s %t
// RUN: %S/Inputs/check %s %t andersen
struct timer {
  int due;
  void (*fire)(void);
};
struct codec {
  long level;
  long rate;
  void (*flush)(void);
};
void keep(void *);
void *fetch(void);
static void ring(void) {}
static void drain(void) {}
static void hand_over(void *it) { keep(it); }
static void fire(struct timer *t) {
  t->fire(); // CALLS: ring
}
int main(void) {
  struct timer t = {1, ring};
  struct codec c;
  c.flush = drain;
  hand_over(&t), hand_over(&c);
  fire(fetch());
}
