// A base's virtual table is there only where something can see it: in a whole base object, or in a call from its constructor.
// RUN: %S/Inputs/check %s %t
// RUN: %S/Inputs/check %s %t andersen
// RUN: %S/Inputs/check %s %t sfs -pta-whole-program
struct Rule {
  int uses = 0;
  virtual int apply() { return 0; }
};
struct Named {
  virtual int name() { return 0; }
};
struct Up : Rule, Named {
  int apply() override { return 1; }
};
struct Higher : Up {
  int apply() override { return 2; }
};

struct Eager;
static int greet(Eager *eager);
struct Eager {
  Eager() { greet(this); }
  virtual int hello() { return 0; }
};
struct Later : Eager {
  int hello() override { return 1; }
};
static int greet(Eager *eager) {
  return eager->hello(); // CALLS: Eager::hello Later::hello
}

int main() {
  Rule *plain = new Rule, *up = new Up, *higher = new Higher;
  int sum = plain->apply(); // CALLS: Rule::apply
  sum += up->apply();       // CALLS: Up::apply
  sum += higher->apply();   // CALLS: Higher::apply
  return sum + greet(new Later);
}
