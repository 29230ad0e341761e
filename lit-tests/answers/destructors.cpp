// The table that a destructor leaves in a dead object gives no callee, unless the destructor makes a call on it.
// RUN: %S/Inputs/check %s %t andersen
struct Quiet {
  virtual int run() { return 0; }
  virtual ~Quiet() {}
};
struct Quick : Quiet {
  int run() override { return 1; }
};
struct Loud;
static void say(Loud *loud);
struct Loud {
  virtual void last_words() {}
  virtual ~Loud() { say(this); }
};
struct Louder : Loud {
  void last_words() override {}
};
static void say(Loud *loud) {
  loud->last_words(); // CALLS: Loud::last_words Louder::last_words
}

int main() {
  int sum = 0;
  for (int i = 0; i < 2; i++) {
    Quiet *quiet = new Quick;
    sum += quiet->run(); // CALLS: Quick::run
    delete quiet;
  }
  Loud *loud = new Louder;
  say(loud);
  delete loud;
  return sum;
}
